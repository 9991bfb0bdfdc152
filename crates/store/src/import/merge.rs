//! Takes a staged history into the database, a short transaction at a time.

use std::collections::BTreeSet;

use rusqlite::{Connection, OpenFlags};
use tarbac_host::Paths;
use tarbac_host::spool::OriginEvent;
use tarbac_model::text::fingerprint;
use tarbac_model::trust::{Event, Fact, Login, Profile};
use tarbac_model::{MINUTE, Method, Origin, Time};

use super::known::{Known, NEAR};
use super::staging_file::{FORMAT, directory};
use super::summary::Summary;
use crate::database::json;
use crate::{Database, Error, Key, Moment, Profiles, Result};

const ROWS_PER_STEP: usize = 5_000;
/// What beginning an account or an origin costs, in rows.
const ROWS_PER_SUBJECT: usize = 20;
const CLOCK_SKEW: Time = 5 * MINUTE;

/// The records whose snapshots are now out of date.
#[derive(Debug, Default)]
pub struct Changed {
    pub users: BTreeSet<String>,
    pub origins: BTreeSet<Origin>,
}

/// Stopping half way does no harm: the same import again adds the rest.
pub struct Merge {
    file: Database,
    /// Makes the ids of this import's events its own.
    tag: u32,
    ids: u64,
    forgeable_until: Time,
    has_own_pids: bool,
    account: Option<InAccount>,
    last_user: String,
    origin: Option<InOrigin>,
    last_origin: String,
    pub summary: Summary,
}

struct InAccount {
    uid: u32,
    seq: i64,
    known: Known,
    checkpoint_time: Option<Time>,
    has_gained: bool,
}

struct InOrigin {
    seq: i64,
    imported_before: Option<(Time, Time)>,
}

/// What one step works with.
struct Step<'a> {
    database: &'a Database,
    profiles: &'a Profiles,
    now: Time,
    live_since: Time,
    changed: Changed,
}

impl Merge {
    pub fn open(paths: &Paths, name: &str) -> Result<Self> {
        let path = directory(paths).join(name).join("history.db");
        let connection = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        let file = Database { connection };
        if file.column::<u32>("PRAGMA user_version", [])? != [FORMAT] {
            return Err(Error::at(&path, "another release of tarbac wrote it"));
        }
        let about = file.row("SELECT * FROM about", [], |row| row.try_into())?;
        let (forgeable_until, has_own_pids) =
            about.ok_or_else(|| Error::at(&path, "unfinished"))?;
        Ok(Self {
            tag: fingerprint(name.as_bytes()) as u32,
            ids: 0,
            account: None,
            last_user: String::new(),
            origin: None,
            last_origin: String::new(),
            summary: Summary::default(),
            file,
            forgeable_until,
            has_own_pids,
        })
    }

    /// Call it inside a transaction, and not again if that fails. `None` when all is merged.
    pub fn step(
        &mut self,
        database: &Database,
        profiles: &Profiles,
        now: Time,
    ) -> Result<Option<Changed>> {
        let mut step = Step {
            live_since: database.get(Key::LiveSince)?.unwrap_or(now),
            changed: Changed::default(),
            database,
            profiles,
            now,
        };
        let mut work = 0;
        while work < ROWS_PER_STEP {
            let rows = match self.next_events(&mut step)? {
                None => self.next_attempts(&mut step)?,
                rows => rows,
            };
            let Some(rows) = rows else { break };
            work += rows + ROWS_PER_SUBJECT;
        }
        Ok((work > 0).then_some(step.changed))
    }

    fn begin_account(&mut self, step: &mut Step) -> Result<Option<InAccount>> {
        let sql = "SELECT * FROM users WHERE user > ?1 ORDER BY user LIMIT 1";
        let next = (self.file).row(sql, [&self.last_user], |row| row.try_into())?;
        let Some((user, uid, ended)): Option<(String, u32, Option<Time>)> = next else {
            return Ok(None);
        };
        let database = step.database;
        if database.uid_of(&user)? != Some(uid) {
            database.enter(&user, uid, &step.profiles.of(&user)?.profile(&user))?;
            step.changed.users.insert(user.clone());
        }
        // Later ends the daemon sees for itself, and a forged one must not wipe a record.
        if let Some(time) = ended.filter(|time| *time < step.live_since) {
            let policy = step.profiles.of(&user)?;
            if database.reset(&user, &Moment::new(time, 0), &policy.profile(&user))? {
                step.changed.users.insert(user.clone());
            }
        }
        let account = InAccount {
            known: Known::of(database, &user)?,
            checkpoint_time: database.checkpoint_time(&user)?,
            has_gained: false,
            seq: 0,
            uid,
        };
        self.last_user = user;
        Ok(Some(account))
    }

    /// Merges some of one account's events and says how many. `None` after the last account.
    fn next_events(&mut self, step: &mut Step) -> Result<Option<usize>> {
        if self.account.is_none() {
            self.account = self.begin_account(step)?;
        }
        let Some(mut account) = self.account.take() else {
            return Ok(None);
        };
        let (database, user) = (step.database, self.last_user.clone());
        if database.uid_of(&user)? != Some(account.uid) {
            return Ok(Some(0));
        }
        let rows = self.staged_events(&user, account.seq)?;
        let (count, reset) = (rows.len(), database.last_end(&user)?);
        let policy = step.profiles.of(&user)?;
        let profile: Profile = policy.profile(&user);
        database.begin_profile(&user, &profile)?;
        let record = database.account(&user)?;
        let can_prove = record
            .map(|record| record.account)
            .unwrap_or_default()
            .can_prove(&profile);
        let mut added = 0;
        for (seq, pid, mut event) in rows {
            account.seq = seq;
            let at = self.moment_of(event.time, reset.as_ref());
            let is_live = event.time >= step.live_since;
            if event.time > step.now + CLOCK_SKEW {
                self.summary.too_new += 1;
            } else if Some(event.time) <= account.checkpoint_time || Some(&at) < reset.as_ref() {
                self.summary.too_old += 1;
            } else if account.known.has(&event, pid) || (is_live && needs_witness(&event.fact)) {
                self.summary.already_known += 1;
            } else {
                if let Fact::Login(login) = &mut event.fact {
                    let is_forgeable = event.time < self.forgeable_until;
                    let may_be_unproven = can_prove || passes_for_proof(login, &profile);
                    login.hearsay = is_live && (is_forgeable || may_be_unproven);
                    self.summary.hearsay += u64::from(login.hearsay);
                }
                added += u32::from(database.insert(&user, &at.id, &event, at.time, Some(pid))?);
            }
        }
        if added > 0 {
            self.summary.added += u64::from(added);
            self.summary.accounts += u64::from(!account.has_gained);
            account.has_gained = true;
            database.save(&user, &database.refolded(&user, &profile)?, added, &profile)?;
            step.changed.users.insert(user);
        }
        self.account = (count == ROWS_PER_STEP).then_some(account);
        Ok(Some(count))
    }

    /// Ids rise as they are stored, which keeps their index cheap however long the history. They
    /// also order events within a second, which matters only in the second of a reset.
    fn moment_of(&mut self, time: Time, reset: Option<&Moment>) -> Moment {
        let mut at = Moment::new(time, 0);
        if reset.is_none_or(|reset| reset.time != time) {
            at.id = "0".into();
        }
        self.ids += 1;
        at.id += &format!("-i{:x}-{:010x}", self.tag, self.ids);
        at
    }

    fn staged_events(&self, user: &str, after: i64) -> Result<Vec<(i64, Option<u32>, Event)>> {
        let mut query = self.file.connection.prepare_cached(
            "SELECT seq, pid, time, fact FROM events WHERE user = ?1 AND seq > ?2
             ORDER BY seq LIMIT ?3",
        )?;
        let rows = query.query_map((user, after, ROWS_PER_STEP as u32), |row| {
            let pid = row.get::<_, Option<u32>>(1)?.filter(|_| !self.has_own_pids);
            let (time, fact) = (row.get(2)?, json(row, 3)?);
            Ok((row.get(0)?, pid, Event { time, fact }))
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    fn begin_origin(&mut self, database: &Database) -> Result<Option<InOrigin>> {
        let sql = "SELECT origin FROM attempts WHERE origin > ?1 ORDER BY origin LIMIT 1";
        let Some(origin) = self.file.row(sql, [&self.last_origin], |row| row.get(0))? else {
            return Ok(None);
        };
        self.last_origin = origin;
        let sql = "SELECT imported_from, imported_until FROM sources
                   WHERE origin = ?1 AND imported_from IS NOT NULL";
        Ok(Some(InOrigin {
            imported_before: database.row(sql, [&self.last_origin], |row| row.try_into())?,
            seq: 0,
        }))
    }

    /// As `next_events`, for one origin. Its attempts are not stored, only the period they span.
    fn next_attempts(&mut self, step: &mut Step) -> Result<Option<usize>> {
        if self.origin.is_none() {
            self.origin = self.begin_origin(step.database)?;
        }
        let Some(mut progress) = self.origin.take() else {
            return Ok(None);
        };
        let name = &self.last_origin;
        let origin = Origin::try_from(name.clone()).map_err(|e| Error::Other(e.to_string()))?;
        let mut query = self.file.connection.prepare_cached(
            "SELECT seq, time, mark, is_right FROM attempts WHERE origin = ?1 AND seq > ?2
             ORDER BY seq LIMIT ?3",
        )?;
        let mut rows = query.query((name, progress.seq, ROWS_PER_STEP as u32))?;
        let settings = step.profiles.settings();
        let mut record = step.database.origin_record(origin)?.unwrap_or_default();
        let (mut count, mut from, mut until) = (0, Time::MAX, Time::MIN);
        while let Some(row) = rows.next()? {
            let (seq, time, hash, is_right): (i64, Time, u32, bool) = row.try_into()?;
            (progress.seq, count) = (seq, count + 1);
            let covers = |(from, until)| (from - NEAR..=until + NEAR).contains(&time);
            let is_new = time < step.live_since && !progress.imported_before.is_some_and(covers);
            if is_new && (!is_right || record.has_failures_of(hash)) {
                OriginEvent(origin, time, hash, is_right).apply_to(&mut record, &settings);
                (from, until) = (from.min(time), until.max(time));
            }
        }
        if from <= until {
            (step.database).save_origin(origin, &record, step.now, &settings)?;
            step.database.execute(
                "UPDATE sources SET imported_from = min(?2, coalesce(imported_from, ?2)),
                 imported_until = max(?3, coalesce(imported_until, ?3)) WHERE origin = ?1",
                (name, from, until),
            )?;
            step.changed.origins.insert(origin);
        }
        self.origin = (count == ROWS_PER_STEP).then_some(progress);
        Ok(Some(count))
    }
}

/// Once the module is live, only it or the journal may lift a suspicion or cost standing.
fn needs_witness(fact: &Fact) -> bool {
    !matches!(fact, Fact::Login(_) | Fact::Failure { .. })
}

/// Two methods count as a proof, but sshd logs keyboard-interactive even when PAM asked nothing.
fn passes_for_proof(login: &Login, profile: &Profile) -> bool {
    profile.proof.is_some() && login.method == Method::Multiple
}
