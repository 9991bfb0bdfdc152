//! Records that were set aside when their account ended or vanished, and bringing them back.

use tarbac_model::Time;
use tarbac_model::trust::{Account, Profile};

use crate::past_profiles::in_force_at;
use crate::{Database, Error, Moment, Result};

const EVENT_COLUMNS: &str = "id, time, turn, fact, imported, pid";

#[derive(Clone, Debug, PartialEq)]
pub struct FormerRecord {
    number: i64,
    pub user: String,
    pub uid: u32,
    pub ended: Moment,
    /// The account is known to have been deleted, and did not merely vanish.
    pub was_deleted: bool,
}

/// What an account was at some moment.
pub(crate) struct Past {
    pub account: Account,
    pub events: usize,
    /// The time of the last event in it, its checkpoint's included.
    pub reaches: Option<Time>,
}

impl Database {
    /// For an account that may have a new owner: sets aside what came before `at`, but leaves its
    /// restrictions in force. Says if that changed anything.
    pub fn withdraw(&self, user: &str, at: &Moment, profile: &Profile) -> Result<bool> {
        if self.checkpoint_time(user)? > Some(at.time) {
            return Ok(false);
        }
        self.withdraw_before(user, at, at, profile)
    }

    /// `ended` is the moment that goes on record.
    pub(crate) fn withdraw_before(
        &self,
        user: &str,
        before: &Moment,
        ended: &Moment,
        profile: &Profile,
    ) -> Result<bool> {
        let past = self.past_before(user, before, profile)?;
        let restrictions = past.account.restrictions(profile);
        if past.events == 0 && restrictions == past.account {
            return Ok(false);
        }
        self.set_record_aside(user, before, ended)?;
        self.start_from(user, &restrictions, past.reaches, profile)?;
        Ok(true)
    }

    pub(crate) fn past_before(&self, user: &str, at: &Moment, profile: &Profile) -> Result<Past> {
        let mut past = Past {
            account: self.checkpoint(user)?,
            events: 0,
            reaches: self.checkpoint_time(user)?,
        };
        self.each_event(user, |row| {
            let event = &row.stored.event;
            if (event.time, &row.stored.id) < (at.time, &at.id) {
                row.apply_to(&mut past.account, profile);
                past.events += 1;
                past.reaches = past.reaches.max(Some(event.time));
            }
        })?;
        Ok(past)
    }

    /// Copies the checkpoint, and moves the events from before `before`.
    pub(crate) fn set_record_aside(
        &self,
        user: &str,
        before: &Moment,
        ended: &Moment,
    ) -> Result<()> {
        self.connection.execute_batch(include_str!("former.sql"))?;
        self.execute(
            "INSERT INTO former_accounts_1 (user, uid, time, id, deleted, checkpoint, checkpoint_time)
             SELECT user, uid, ?2, ?3, 0, checkpoint, checkpoint_time FROM accounts WHERE user = ?1",
            (user, ended.time, &ended.id),
        )?;
        self.move_events(user, before, self.connection.last_insert_rowid())
    }

    fn move_events(&self, user: &str, before: &Moment, to: i64) -> Result<()> {
        let rows = "FROM events WHERE user = ?1 AND (time, id) < (?2, ?3)";
        let list = format!("SELECT seq {rows} ORDER BY turn, seq");
        let copy = format!(
            "INSERT INTO former_events_1 SELECT ?2, {EVENT_COLUMNS}, ?3 FROM events WHERE seq = ?1"
        );
        let (profiles, mut last) = (self.profile_texts(user)?, None);
        for seq in self.column::<i64>(&list, (user, before.time, &before.id))? {
            let profile = in_force_at(&profiles, seq);
            self.execute(&copy, (seq, to, profile.filter(|_| profile != last)))?;
            last = profile;
        }
        (self.execute(&format!("DELETE {rows}"), (user, before.time, &before.id))).map(drop)
    }

    /// Replaces the checkpoint, and folds the stored events onto it.
    pub(crate) fn start_from(
        &self,
        user: &str,
        checkpoint: &Account,
        reaches: Option<Time>,
        profile: &Profile,
    ) -> Result<()> {
        self.execute(
            "UPDATE accounts SET checkpoint = ?2, checkpoint_time = ?3 WHERE user = ?1",
            (user, serde_json::to_string(checkpoint)?, reaches),
        )?;
        self.save(user, &self.refolded(user, profile)?, 0, profile)
    }

    fn has_former_tables(&self) -> Result<bool> {
        let sql = "SELECT 1 FROM sqlite_schema WHERE name = 'former_accounts_1'";
        Ok(self.row(sql, [], |_| Ok(()))?.is_some())
    }

    /// Those of one name or of all, oldest first.
    pub fn former_records(&self, user: Option<&str>) -> Result<Vec<FormerRecord>> {
        if !self.has_former_tables()? {
            return Ok(Vec::new());
        }
        let which = if user.is_some() {
            "user = ?1"
        } else {
            "?1 IS NULL"
        };
        let mut query = self.connection.prepare_cached(&format!(
            "SELECT time, id, number, user, uid, deleted FROM former_accounts_1
             WHERE {which} ORDER BY number"
        ))?;
        let rows = query.query_map([user], |row| {
            Ok(FormerRecord {
                ended: Moment::from_row(row)?,
                number: row.get(2)?,
                user: row.get(3)?,
                uid: row.get(4)?,
                was_deleted: row.get(5)?,
            })
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    pub(crate) fn mark_former_records_deleted(&self, user: &str) -> Result<()> {
        if self.has_former_tables()? {
            self.execute(
                "UPDATE former_accounts_1 SET deleted = 1 WHERE user = ?1",
                [user],
            )?;
        }
        Ok(())
    }

    /// For an account that has turned out to be the same person's, under `new_uid`. `withdrawn` is
    /// when it was set aside for having vanished. Says if that changed anything.
    pub fn give_back(
        &self,
        user: &str,
        (old_uid, new_uid): (u32, u32),
        withdrawn: Option<&Moment>,
        profile: &Profile,
    ) -> Result<bool> {
        let (has_moved, stored_uid) = (old_uid != new_uid, self.uid_of(user)?);
        // An event under the new uid sets the record aside too.
        let is_this_one = |former: &FormerRecord| {
            (withdrawn == Some(&former.ended) || (has_moved && stored_uid == Some(new_uid)))
                && former.uid == old_uid
                && !former.was_deleted
        };
        let former = self.former_records(Some(user))?.pop().filter(is_this_one);
        let is_back = former.map_or(Ok(false), |former| self.put_back(&former, profile))?;
        let follows = has_moved && stored_uid == Some(old_uid);
        if follows {
            self.set_uid(user, new_uid)?;
        }
        Ok(is_back || follows)
    }

    /// On an admin's word: the name's record under another uid, or else the last that was set aside.
    pub fn bring_back(&self, user: &str, uid: u32, profile: &Profile) -> Result<()> {
        let other = self.account(user)?.filter(|record| record.uid != uid);
        let has_credit = |account: &Account| account.restrictions(profile) != *account;
        let is_enough = other
            .as_ref()
            .is_some_and(|other| has_credit(&other.account));
        match self
            .former_records(Some(user))?
            .pop()
            .filter(|_| !is_enough)
        {
            Some(former) if !self.put_back(&former, profile)? => {
                let why = "too much has happened to the account since its record was set aside";
                Err(Error::Other(why.into()))
            }
            None if other.is_none() => Err(Error::Other(format!("{user} has no record set aside"))),
            _ => self.set_uid(user, uid),
        }
    }

    pub(crate) fn set_uid(&self, user: &str, uid: u32) -> Result<()> {
        (self.execute("UPDATE accounts SET uid = ?2 WHERE user = ?1", (user, uid))).map(drop)
    }

    /// What has happened since applies on top. False if some of that is no longer stored.
    fn put_back(&self, former: &FormerRecord, profile: &Profile) -> Result<bool> {
        let FormerRecord { number, user, .. } = former;
        if self.checkpoint_time(user)? > Some(former.ended.time) {
            return Ok(false);
        }
        // All are stored anew, so that within one second the later ones stay later.
        self.move_events(user, &Moment::LAST, *number)?;
        self.copy_back(user, *number)?;
        self.execute(
            "UPDATE accounts SET (checkpoint, checkpoint_time) =
             (SELECT checkpoint, checkpoint_time FROM former_accounts_1 WHERE number = ?2)
             WHERE user = ?1",
            (user, number),
        )?;
        if former.was_deleted {
            self.execute("DELETE FROM resets WHERE user = ?1", [user])?;
        }
        self.erase(former)?;
        self.save(user, &self.refolded(user, profile)?, 0, profile)?;
        Ok(true)
    }

    fn copy_back(&self, user: &str, number: i64) -> Result<()> {
        let list = "SELECT rowid, profile FROM former_events_1 WHERE account = ?1 ORDER BY rowid";
        let copy = format!(
            "INSERT OR IGNORE INTO events (user, {EVENT_COLUMNS})
             SELECT ?1, {EVENT_COLUMNS} FROM former_events_1 WHERE rowid = ?2"
        );
        let mut query = self.connection.prepare(list)?;
        for row in query.query_map([number], |row| row.try_into())? {
            let (rowid, profile): (i64, Option<String>) = row?;
            profile.map_or(Ok(()), |text| self.begin_profile_text(user, text))?;
            self.execute(&copy, (user, rowid))?;
        }
        Ok(())
    }

    pub(crate) fn erase(&self, former: &FormerRecord) -> Result<()> {
        self.execute(
            "DELETE FROM former_events_1 WHERE account = ?1",
            [former.number],
        )?;
        (self.execute(
            "DELETE FROM former_accounts_1 WHERE number = ?1",
            [former.number],
        ))
        .map(drop)
    }
}
