//! The end of an account: a later one of the same name inherits nothing.

use serde::{Deserialize, Serialize};
use tarbac_model::Time;
use tarbac_model::trust::{Account, Profile};

use crate::{Database, Result};

/// A point among events. Ids begin with the nanosecond of their making, which orders one second.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Moment {
    pub time: Time,
    pub id: String,
}

impl Moment {
    /// After every event.
    pub(crate) const LAST: Self = Self {
        time: Time::MAX,
        id: String::new(),
    };

    pub fn new(time: Time, nanoseconds: u32) -> Self {
        let whole = time.saturating_mul(1_000_000_000).max(0);
        let id = format!("{:016x}", whole.saturating_add(nanoseconds.into()));
        Self { time, id }
    }

    pub(crate) fn from_row(row: &rusqlite::Row) -> rusqlite::Result<Self> {
        let (time, id) = (row.get(0)?, row.get(1)?);
        Ok(Self { time, id })
    }
}

impl Database {
    /// For an account that was deleted: sets aside all that came before `at`, and keeps what came
    /// after. Says if there was any of the former.
    pub fn reset(&self, user: &str, at: &Moment, profile: &Profile) -> Result<bool> {
        self.note_reset(user, at)?;
        if self.checkpoint_time(user)? > Some(at.time) {
            return Ok(false);
        }
        let past = self.past_before(user, at, profile)?;
        if past.reaches.is_none() {
            return Ok(false);
        }
        let is_aside_already = past.events == 0
            && past.account.restrictions(profile) == past.account
            && !self.former_records(Some(user))?.is_empty();
        if !is_aside_already {
            self.set_record_aside(user, at, at)?;
        }
        self.mark_former_records_deleted(user)?;
        self.start_from(user, &Account::default(), None, profile)?;
        Ok(true)
    }

    /// Whether this host itself saw the name in use before `at`. Imported events do not count, nor
    /// do those that came with the database: they may be from the host that the account has moved from.
    pub fn was_in_use(&self, user: &str, at: &Moment) -> Result<bool> {
        let sql = "SELECT 1 FROM events
                   WHERE user = ?1 AND NOT imported AND (time, id) < (?2, ?3) AND id >= ?4 LIMIT 1";
        let values = (user, at.time, &at.id, self.arrival()?.events_since);
        Ok((self.row(sql, values, |_| Ok(()))?).is_some())
    }

    /// When the name last ceased to be an account, or may have. Earlier events are somebody else's.
    pub fn last_end(&self, user: &str) -> Result<Option<Moment>> {
        let withdrawn = self
            .former_records(Some(user))?
            .into_iter()
            .map(|f| f.ended);
        Ok(withdrawn.max().max(self.last_reset(user)?))
    }

    pub(crate) fn note_reset(&self, user: &str, at: &Moment) -> Result<()> {
        if self.last_reset(user)?.as_ref() < Some(at) {
            let sql = "REPLACE INTO resets VALUES (?1, ?2, ?3)";
            self.execute(sql, (user, at.time, &at.id))?;
        }
        Ok(())
    }

    fn last_reset(&self, user: &str) -> Result<Option<Moment>> {
        let sql = "SELECT time, id FROM resets WHERE user = ?1";
        self.row(sql, [user], Moment::from_row)
    }

    pub fn resets(&self) -> Result<Vec<(String, Moment)>> {
        let mut query = (self.connection).prepare("SELECT time, id, user FROM resets")?;
        let rows = query.query_map([], |row| Ok((row.get(2)?, Moment::from_row(row)?)))?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }
}
