//! Who is asking and from where, as the kernel tells it, and whose record they may touch.

use tarbac_host::process::{Process, login_uid};
use tarbac_host::{Error, Identity, Paths, Principal, Result, SessionContext, State, log};
use tarbac_model::text::{clipped, printable};
use tarbac_model::trust::{Change, Fact, ManualChange};

use crate::Caller;
use crate::turn::{Party, Turn};

const LONGEST_REASON: usize = 200;
const LONGEST_QUOTE: usize = 64;

pub struct Asker<'a> {
    pub state: &'a State,
    pub who: Identity,
    pub process: Process,
}

impl<'a> Asker<'a> {
    pub fn new(state: &'a State, caller: Caller) -> Result<Self> {
        let who = Identity::by_uid(caller.uid)?
            .ok_or_else(|| Error::new(format!("uid {} has no account", caller.uid)))?;
        // A pid that has passed to someone else's process must not lend that process's session.
        let process = Process::of(caller.pid)
            .filter(|process| caller.uid == 0 || process.uid == caller.uid)
            .ok_or_else(|| Error::new("the calling process cannot be found"))?;
        Ok(Self {
            state,
            who,
            process,
        })
    }

    pub fn is_root(&self) -> bool {
        self.who.uid == 0
    }

    pub fn take_turn(&self) -> Turn {
        Party::Giver(self.who.uid).take_turn()
    }

    pub fn context(&self) -> Result<SessionContext> {
        let State { paths, now, .. } = self.state;
        let context = SessionContext::of_process(paths, self.process.id.pid, &self.who, *now)?;
        if !self.process.id.is_alive() {
            return Err(Error::new("the calling process has ended"));
        }
        Ok(context)
    }

    pub fn principal(&self) -> Result<Principal> {
        self.state.principal(&self.who, self.context()?)
    }

    /// Who logged in, when sudo or su has made the caller someone else.
    pub fn behind(&self) -> Option<Identity> {
        let pid = self.process.id.pid;
        let session = self.state.sessions().of_process(pid).ok().flatten();
        let uids = session.map(|s| s.uid).into_iter().chain(login_uid(pid));
        (uids.filter(|uid| ![self.who.uid, u32::MAX].contains(uid)))
            .find_map(|uid| Identity::by_uid(uid).ok()?)
    }

    /// Whether this is the caller, under their present name or the one they logged in with.
    pub fn is_also(&self, other: &Identity) -> bool {
        self.who.uid == other.uid || self.behind().is_some_and(|login| login.uid == other.uid)
    }

    /// The user whose record is asked for, if the caller may see it.
    pub fn subject(&self, user: Option<&str>) -> Result<Identity> {
        let who = user.map_or_else(|| Ok(self.who.clone()), account)?;
        if !self.is_root() && who.uid != self.who.uid {
            return Err(Error::new("only root may see another user's record"));
        }
        Ok(who)
    }

    /// Records the caller's change to each of these accounts in turn, and logs it once.
    pub fn record(
        &self,
        accounts: &[&Identity],
        change: Change,
        reason: &str,
        logged: &[(&str, &str)],
    ) -> Result<()> {
        let by = match self.behind() {
            Some(login) => format!("{} as {}", login.name, self.who.name),
            None => self.who.name.clone(),
        };
        let reason = tidy(reason);
        let line = log::fields(&[logged, &[("by", &by), ("reason", &reason)]].concat());
        let manual = ManualChange { by, reason, change };
        for (index, who) in accounts.iter().enumerate() {
            self.state.report(who, Fact::Word(manual.clone()))?;
            // State under another root directory is not what this host's log is about.
            if index == 0 && self.state.paths == Paths::system() {
                log::info(&line);
            }
        }
        Ok(())
    }
}

pub fn account(name: &str) -> Result<Identity> {
    Identity::by_name(name)?.ok_or_else(|| Error::new(format!("no such user: {}", quoted(name))))
}

/// A reason as it is stored: short, and harmless wherever it is shown.
pub fn tidy(reason: &str) -> String {
    clipped(&printable(reason.trim()), LONGEST_REASON).to_owned()
}

/// A name from the request, fit to be said back.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", printable(clipped(name, LONGEST_QUOTE)))
}
