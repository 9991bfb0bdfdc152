//! Reads logs into a staging file: names resolved, and each record made an account's event.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::PathBuf;

use rusqlite::Connection;
use tarbac_history::{Format, History, Kind, Options, Record, Report, Source};
use tarbac_host::{Identity, Paths, State, clock, stored};
use tarbac_model::trust::{self, Account, Fact, Ledger, Login, Observation, Profile};
use tarbac_model::{Policy, PolicyParts, Time};

use super::staging_file::{FORMAT, directory};
use crate::{Database, Error, Profiles, Result};

/// Strangers choose names, so answers about names that are no account cannot all be kept.
const REMEMBERED_NAMES: usize = 100_000;

const SCHEMA: &str = "
    PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
    CREATE TABLE users (user TEXT PRIMARY KEY, uid INTEGER, ended INTEGER);
    CREATE TABLE events (user TEXT, seq INTEGER, time INTEGER, pid INTEGER, fact TEXT,
        PRIMARY KEY (user, seq)) WITHOUT ROWID;
    CREATE TABLE attempts (origin TEXT, seq INTEGER, time INTEGER, mark INTEGER, is_right INTEGER,
        PRIMARY KEY (origin, seq)) WITHOUT ROWID;
    CREATE TABLE about (forgeable_until INTEGER, has_own_pids INTEGER)";

/// A history that waits to be merged. Its file goes when this does.
#[derive(Debug)]
pub struct Staged {
    pub name: String,
    pub report: Report,
    /// Records about names that are no account on this host.
    pub strangers: u64,
    path: PathBuf,
    /// Tells the daemon that the file has not been abandoned.
    _lock: File,
}

impl Drop for Staged {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.path);
    }
}

/// For logs whose accounts are this host's.
pub fn options(year: Option<i16>) -> Options {
    Options {
        year,
        uid_of: Some(|name| Some(Identity::by_name(name).ok()??.uid)),
        ..Options::default()
    }
}

/// Reads all of `history`, which was opened on `sources`.
pub fn stage(paths: &Paths, sources: &[Source], mut history: History) -> Result<Staged> {
    let name = clock::unique_id();
    let path = directory(paths).join(&name);
    let locked = stored::create_directory(&path).and_then(|()| {
        let lock = File::open(&path)?;
        lock.lock_shared().map(|()| lock)
    });
    let mut staged = Staged {
        _lock: locked.map_err(|cause| Error::at(&path, cause))?,
        report: Report::default(),
        strangers: 0,
        name,
        path,
    };
    let connection = Connection::open(staged.path.join("history.db"))?;
    connection.execute_batch(SCHEMA)?;
    connection.pragma_update(None, "user_version", FORMAT)?;
    let file = Database { connection };
    let mut reader = Reader::new(paths, &file)?;
    file.transaction(|| {
        let unreadable = |cause: tarbac_history::Error| Error::Other(cause.to_string());
        while let Some(record) = history.next_record().map_err(unreadable)? {
            reader.add(record)?;
        }
        staged.report = history.report();
        describe(&file, sources, &staged.report)
    })?;
    staged.strangers = reader.strangers;
    Ok(staged)
}

/// Records do not say which source told of them, so the least trusted source speaks for all.
fn describe(file: &Database, sources: &[Source], report: &Report) -> Result<()> {
    let formats = || report.sources.iter().map(|source| source.format);
    // Users can write to text logs with logger, and to wtmp with utempter.
    let is_forgeable = |format| !matches!(format, Format::Journal | Format::Empty);
    let forgeable = (sources.iter().zip(formats())).filter(|(_, format)| is_forgeable(*format));
    let forgeable_until = forgeable.map(|(source, _)| source.before.unwrap_or(Time::MAX));
    let has_own_pids = formats().any(|format| matches!(format, Format::Utmp | Format::Wtmpdb));
    let values = (forgeable_until.max().unwrap_or(Time::MIN), has_own_pids);
    (file.execute("INSERT INTO about VALUES (?1, ?2)", values)).map(drop)
}

struct Reader<'a> {
    file: &'a Database,
    profiles: Profiles,
    /// `None` with no usable policy.
    state: Option<State>,
    identities: HashMap<String, Option<Identity>>,
    policies: HashMap<String, Policy>,
    for_strangers: Policy,
    ledger: Ledger,
    /// Older attempts no longer count against their origin.
    horizon: Time,
    seq: i64,
    strangers: u64,
}

impl<'a> Reader<'a> {
    fn new(paths: &Paths, file: &'a Database) -> Result<Self> {
        let profiles = Profiles::open(paths);
        Ok(Self {
            horizon: profiles.settings().guessing_horizon(clock::now(paths)),
            for_strangers: without_roles(profiles.of("")?)?,
            state: State::open(paths).ok(),
            identities: HashMap::new(),
            policies: HashMap::new(),
            ledger: Ledger::default(),
            seq: 0,
            strangers: 0,
            profiles,
            file,
        })
    }

    /// The account's one true name, if there is such an account.
    fn resolve(&mut self, record: &Record) -> Result<Option<String>> {
        if let Kind::WrongPassword {
            unknown_account: true,
            ..
        } = record.kind
        {
            return Ok(None);
        }
        if !self.identities.contains_key(&record.user) {
            if self.identities.len() >= REMEMBERED_NAMES {
                self.identities.clear();
            }
            let who = Identity::by_name(&record.user)?;
            if let Some(found @ Identity { name, uid, .. }) = &who {
                // The account may not have logged in since the module was enabled.
                (self.state.iter()).try_for_each(|state| state.refresh_membership(found))?;
                let sql = "INSERT OR IGNORE INTO users VALUES (?1, ?2, NULL)";
                self.file.execute(sql, (name, uid))?;
                let policy = without_roles(self.profiles.of(name)?)?;
                self.policies.insert(name.clone(), policy);
            }
            self.identities.insert(record.user.clone(), who);
        }
        let who = self.identities.get(&record.user).and_then(Option::as_ref);
        Ok(who.map(|who| who.name.clone()))
    }

    fn add(&mut self, mut record: Record) -> Result<()> {
        let user = self.resolve(&record)?;
        let is_reset = matches!(record.kind, Kind::UserAdded | Kind::UserDeleted);
        match (&user, &mut record.kind) {
            // Removing a second name for a uid does not end the account.
            (Some(name), _) if is_reset && *name != record.user => return Ok(()),
            (Some(name), _) => record.user.clone_from(name),
            (
                None,
                Kind::WrongPassword {
                    unknown_account, ..
                },
            ) => {
                self.strangers += 1;
                *unknown_account = true;
            }
            (None, kind) => {
                self.strangers += u64::from(*kind != Kind::Logout);
                return Ok(());
            }
        }
        for mut seen in record.observations() {
            self.seq += 1;
            self.note_attempt(record.time, user.as_deref(), &seen)?;
            let policy = user.as_ref().and_then(|name| self.policies.get(name));
            let policy = policy.unwrap_or(&self.for_strangers);
            if let Observation::Login { login, .. } = &mut seen
                && let Some(account) = self.ledger.account(&record.user)
                && key_may_be_planted(account, login, record.time, &policy.profile(&record.user))
            {
                login.key = None;
            }
            match self.ledger.observe(policy, record.time, &record.user, seen) {
                Some(entry) if entry.event.fact == Fact::Reset => self.end_account(&record)?,
                Some(entry) => {
                    let fact = serde_json::to_string(&entry.event.fact)?;
                    self.file.execute(
                        "INSERT INTO events VALUES (?1, ?2, ?3, ?4, ?5)",
                        (&record.user, self.seq, record.time, record.pid, fact),
                    )?;
                }
                None => {}
            }
        }
        Ok(())
    }

    /// A name that is merely added ends nothing, unless it was in use before.
    fn end_account(&self, record: &Record) -> Result<()> {
        let earlier = (self.file).execute("DELETE FROM events WHERE user = ?1", [&record.user])?;
        if earlier > 0 || record.kind == Kind::UserDeleted {
            let sql = "UPDATE users SET ended = ?2 WHERE user = ?1";
            self.file.execute(sql, (&record.user, record.time))?;
        }
        Ok(())
    }

    fn note_attempt(&self, time: Time, user: Option<&str>, seen: &Observation) -> Result<()> {
        let (place, is_right) = match seen {
            _ if time <= self.horizon => return Ok(()),
            Observation::Failure { place, .. } => (*place, false),
            Observation::Login { login, .. } if login.method.involves_password() => {
                (login.place, true)
            }
            _ => return Ok(()),
        };
        let (origin, hash) = (
            place.origin().to_string(),
            trust::OriginFailures::user_hash(user),
        );
        let sql = "INSERT INTO attempts VALUES (?1, ?2, ?3, ?4, ?5)";
        (self
            .file
            .execute(sql, (origin, self.seq, time, hash, is_right)))
        .map(drop)
    }
}

/// A guesser can add a key of their own, and a log does not say when `authorized_keys` changed.
/// Such a key must not turn familiar, or the module would no longer look.
fn key_may_be_planted(account: &Account, login: &Login, time: Time, profile: &Profile) -> bool {
    account.suspicion().is_some_and(|suspicion| {
        let credential = profile.credential(login.method, login.key.as_ref());
        let doubts = account.doubts(login.place, credential.as_ref(), time, profile);
        doubts.credential && (doubts.origin || suspicion.origins.contains(&login.place.origin()))
    })
}

/// The fold needs no roles, and one policy is kept for each user.
fn without_roles(policy: Policy) -> Result<Policy> {
    let parts = PolicyParts {
        roles: Default::default(),
        separations: Vec::new(),
        ..policy.into_parts()
    };
    Policy::new(parts).map_err(|cause| Error::Other(cause.to_string()))
}
