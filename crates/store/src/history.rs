//! One account's past.

use std::sync::Arc;

use tarbac_model::Time;
use tarbac_model::trust::{Account, Event, Fact, Login, Profile};

use crate::database::json;
use crate::{Database, Result, StoredProfile};

/// Applying `events` to `checkpoint`, in order, gives the account.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AccountHistory {
    /// All that came before the first of `events`.
    pub checkpoint: Account,
    pub events: Vec<StoredEvent>,
    /// For each of `events`, what it was folded by.
    pub profiles: Vec<Option<Arc<StoredProfile>>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct StoredEvent {
    /// The id of the note that brought it, which may still be in the spool.
    pub id: String,
    pub event: Event,
    /// It was read from a log, and not reported as it happened.
    pub imported: bool,
}

/// A stored event, with the columns that only this crate needs.
pub(crate) struct Row {
    pub seq: i64,
    pub pid: Option<u32>,
    pub stored: StoredEvent,
    profile: Option<Arc<StoredProfile>>,
}

impl Row {
    /// As it was when the event was stored.
    pub fn profile<'a>(&'a self, present: &Profile<'a>) -> Profile<'a> {
        StoredProfile::or(self.profile.as_ref(), present)
    }

    pub fn apply_to(&self, account: &mut Account, present: &Profile) {
        account.apply(&self.stored.event, &self.profile(present));
    }
}

impl Database {
    /// Empty when nothing is recorded under this name and uid.
    pub fn history(&self, user: &str, uid: u32) -> Result<AccountHistory> {
        self.transaction(|| {
            let mut history = AccountHistory::default();
            if self.uid_of(user)? == Some(uid) {
                history.checkpoint = self.checkpoint(user)?;
                self.each_event(user, |row| {
                    history.events.push(row.stored);
                    history.profiles.push(row.profile);
                })?;
            }
            Ok(history)
        })
    }

    /// Up to a thousand of those since `from`.
    pub fn newest_logins(&self, user: &str, from: Time) -> Result<Vec<Login>> {
        let sql = r#"SELECT fact FROM events WHERE user = ?1 AND turn >= ?2
            AND fact GLOB '{"login":*' ORDER BY turn DESC LIMIT 1000"#;
        let facts: Vec<String> = self.column(sql, (user, from))?;
        let login = |fact: &String| match serde_json::from_str(fact) {
            Ok(Fact::Login(login)) => Some(login),
            _ => None,
        };
        Ok(facts.iter().filter_map(login).collect())
    }

    pub(crate) fn checkpoint(&self, user: &str) -> Result<Account> {
        let sql = "SELECT checkpoint FROM accounts WHERE user = ?1";
        let checkpoint = self.row(sql, [user], |row| json(row, 0))?;
        Ok(checkpoint.unwrap_or_default())
    }

    /// In the order in which they apply.
    pub(crate) fn each_event(&self, user: &str, mut visit: impl FnMut(Row)) -> Result<()> {
        let mut query = self.connection.prepare_cached(
            "SELECT seq, pid, id, time, fact, imported FROM events
             WHERE user = ?1 ORDER BY turn, seq",
        )?;
        let profiles = self.past_profiles(user)?;
        let mut rows = query.query([user])?;
        while let Some(row) = rows.next()? {
            let (time, fact) = (row.get(3)?, json(row, 4)?);
            visit(Row {
                seq: row.get(0)?,
                profile: profiles.at(row.get(0)?).cloned(),
                pid: row.get(1)?,
                stored: StoredEvent {
                    id: row.get(2)?,
                    event: Event { time, fact },
                    imported: row.get(5)?,
                },
            });
        }
        Ok(())
    }
}
