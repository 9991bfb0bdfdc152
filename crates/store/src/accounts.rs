//! Adding events to an account.

use tarbac_host::records::AccountRecord;
use tarbac_model::Time;
use tarbac_model::trust::{Account, Event, Fact, Profile};

use crate::database::json;
use crate::{Database, Key, Moment, Result, StoredEvent};

impl Database {
    pub fn account(&self, user: &str) -> Result<Option<AccountRecord>> {
        let sql = "SELECT uid, account FROM accounts WHERE user = ?1";
        self.row(sql, [user], |row| {
            Ok(AccountRecord {
                user: user.into(),
                uid: row.get(0)?,
                account: json(row, 1)?,
            })
        })
    }

    pub fn users(&self) -> Result<Vec<String>> {
        self.column("SELECT user FROM accounts", [])
    }

    pub fn uid_of(&self, user: &str) -> Result<Option<u32>> {
        let sql = "SELECT uid FROM accounts WHERE user = ?1";
        self.row(sql, [user], |row| row.get(0))
    }

    /// Takes an account as its snapshot has it at `now`, without the events that made it.
    pub fn adopt_account(&self, record: &AccountRecord, now: Time) -> Result<()> {
        self.start_account(record, Some(now))
    }

    fn start_account(&self, record: &AccountRecord, reaches: Option<Time>) -> Result<()> {
        let account = serde_json::to_string(&record.account)?;
        self.execute("DELETE FROM events WHERE user = ?1", [&record.user])?;
        self.execute(
            "REPLACE INTO accounts (user, uid, account, checkpoint, checkpoint_time)
             VALUES (?1, ?2, ?3, ?3, ?4)",
            (&record.user, record.uid, account, reaches),
        )?;
        Ok(())
    }

    /// The record of this name and uid. One of the same name and another uid makes way for it, and
    /// leaves it its restrictions.
    pub(crate) fn enter(&self, user: &str, uid: u32, profile: &Profile) -> Result<Account> {
        match self.account(user)? {
            Some(record) if record.uid == uid => Ok(record.account),
            Some(record) => {
                let sql = "SELECT time, id, imported FROM events WHERE user = ?1
                           ORDER BY time DESC, seq DESC LIMIT 1";
                // An imported event has no place within its second.
                let end = |row: &rusqlite::Row| match row.get(2)? {
                    true => Ok(Moment::new(row.get(0)?, 999_999_999)),
                    false => Moment::from_row(row),
                };
                let checkpoint = Moment::new(self.checkpoint_time(user)?.unwrap_or(0), 0);
                let ended = self
                    .row(sql, [user], end)?
                    .into_iter()
                    .fold(checkpoint, Ord::max);
                self.withdraw_before(user, &Moment::LAST, &ended, profile)?;
                self.set_uid(user, uid)?;
                Ok(record.account.restrictions(profile))
            }
            None => {
                let (user, account) = (user.into(), Account::default());
                let record = AccountRecord { user, uid, account };
                self.start_account(&record, None)?;
                Ok(record.account)
            }
        }
    }

    /// Applies events on top of all that is stored, as logins have been doing from the spool.
    pub fn append<'a>(
        &self,
        user: &str,
        uid: u32,
        events: impl IntoIterator<Item = (&'a str, &'a Event)>,
        profile: &Profile,
    ) -> Result<()> {
        let mut account = self.enter(user, uid, profile)?;
        self.begin_profile(user, profile)?;
        let mut turn = self.last_turn(user)?;
        let (mut added, mut earliest) = (0, Time::MAX);
        for (id, event) in events {
            if event.fact == Fact::Reset {
                let (time, id) = (event.time, id.into());
                self.reset(user, &Moment { time, id }, profile)?;
                account = self.enter(user, uid, profile)?;
                self.begin_profile(user, profile)?;
                continue;
            }
            turn = turn.max(event.time);
            if self.insert(user, id, event, turn, None)? {
                account.apply(event, profile);
                added += 1;
                earliest = earliest.min(event.time);
            }
        }
        // The module can be at work before the daemon's first start.
        if self
            .get(Key::LiveSince)?
            .is_some_and(|t: Time| earliest < t)
        {
            self.set(Key::LiveSince, &earliest)?;
        }
        self.save(user, &account, added, profile)
    }

    /// Puts an event that was heard of late in its place in time, unless it is there already.
    pub fn insert_late(
        &self,
        user: &str,
        uid: u32,
        late: &StoredEvent,
        profile: &Profile,
    ) -> Result<()> {
        let StoredEvent { id, event, .. } = late;
        let mut account = self.enter(user, uid, profile)?;
        self.begin_profile(user, profile)?;
        let is_newest = self.last_turn(user)? <= event.time;
        if self.is_before_record(user, event.time, id)?
            || !self.insert(user, id, event, event.time, None)?
        {
            return Ok(());
        }
        if is_newest {
            account.apply(event, profile);
        } else {
            account = self.refolded(user, profile)?;
        }
        self.save(user, &account, 1, profile)
    }

    /// Puts events that later ones have overtaken in their place in time, or as near to it as the
    /// checkpoint allows. They come oldest first. Those of the name's former owner are left out.
    pub fn backfill(
        &self,
        user: &str,
        uid: u32,
        events: &[(&str, &Event)],
        profile: &Profile,
    ) -> Result<()> {
        let newest = events.last().map(|(_, event)| event.time);
        let reaches = Some(self.last_turn(user)?).max(self.checkpoint_time(user)?);
        if self.uid_of(user)?.is_some_and(|owner| owner != uid) && newest <= reaches {
            return Ok(());
        }
        self.enter(user, uid, profile)?;
        self.begin_profile(user, profile)?;
        let mut added = 0;
        for &(id, event) in events {
            let at = Moment {
                time: event.time,
                id: id.into(),
            };
            if event.fact == Fact::Reset {
                self.reset(user, &at, profile)?;
            } else if self.last_end(user)? < Some(at) {
                added += u32::from(self.insert(user, id, event, event.time, None)?);
            }
        }
        self.save(user, &self.refolded(user, profile)?, added, profile)
    }

    fn is_before_record(&self, user: &str, time: Time, id: &str) -> Result<bool> {
        let is_older = |reset: Moment| (time, id) < (reset.time, &reset.id);
        Ok(self.last_end(user)?.is_some_and(is_older) || self.checkpoint_time(user)? > Some(time))
    }

    pub(crate) fn checkpoint_time(&self, user: &str) -> Result<Option<Time>> {
        let sql = "SELECT checkpoint_time FROM accounts WHERE user = ?1";
        Ok(self.row(sql, [user], |row| row.get(0))?.flatten())
    }

    /// Whether one of tarbac's gates refused this user within a period.
    pub fn was_refused(&self, user: &str, from: Time, until: Time) -> Result<bool> {
        let sql = "SELECT fact FROM events WHERE user = ?1 AND turn BETWEEN ?2 AND ?3";
        let facts: Vec<String> = self.column(sql, (user, from, until))?;
        let is_refusal = |fact: &String| {
            matches!(serde_json::from_str(fact),
                Ok(Fact::Gate(gate)) if gate.enforcing && gate.refusal.is_some())
        };
        Ok(facts.iter().any(is_refusal))
    }

    fn last_turn(&self, user: &str) -> Result<Time> {
        let sql = "SELECT max(turn) FROM events WHERE user = ?1";
        let last: Option<Option<Time>> = self.row(sql, [user], |row| row.get(0))?;
        Ok(last.flatten().unwrap_or(Time::MIN))
    }

    /// False if the id is stored already. `logged_by` is given for an imported event.
    pub(crate) fn insert(
        &self,
        user: &str,
        id: &str,
        event: &Event,
        turn: Time,
        logged_by: Option<Option<u32>>,
    ) -> Result<bool> {
        let fact = serde_json::to_string(&event.fact)?;
        let (imported, pid) = (logged_by.is_some(), logged_by.flatten());
        let added = self.execute(
            "INSERT OR IGNORE INTO events (id, user, time, turn, fact, imported, pid)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
            (id, user, event.time, turn, fact, imported, pid),
        )?;
        Ok(added > 0)
    }

    pub(crate) fn refolded(&self, user: &str, profile: &Profile) -> Result<Account> {
        let mut account = self.checkpoint(user)?;
        self.each_event(user, |row| row.apply_to(&mut account, profile))?;
        Ok(account)
    }

    pub(crate) fn save(
        &self,
        user: &str,
        account: &Account,
        added: u32,
        profile: &Profile,
    ) -> Result<()> {
        let untidy = self.row(
            "UPDATE accounts SET account = ?2, untidy = untidy + ?3 WHERE user = ?1
             RETURNING untidy",
            (user, serde_json::to_string(account)?, added),
            |row| row.get(0),
        )?;
        self.tidy_if_due(user, untidy.unwrap_or(0), profile)
    }
}
