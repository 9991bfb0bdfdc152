//! Tries a gate through the real libpam, as a setuid program of a user with no trust would.

use std::cell::Cell;
use std::ffi::c_int;

use anyhow::{Context, bail};
use nix::unistd::{Uid, User, setresuid};
use tarbac_libpam::{Answer, Conversation, Error, Transaction, probe, sys};

use crate::trial::{Outcome, in_child};

/// An account that every host has, and that never logs in.
pub const PROBE_USER: &str = "nobody";

/// Exit statuses of the child, above any of PAM's.
const SHUT: c_int = 100;
const OPEN_TO_ALL: c_int = 101;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gate {
    /// The module refused, and the stack did as it said.
    Shut,
    /// The policy asks for no trust there.
    OpenToAll,
    /// The stack said yes, without the module or in spite of it.
    Bypassed,
    /// The stack said no before the module had decided.
    NotReached,
}

struct Listener(Cell<Option<c_int>>);

impl Conversation for Listener {
    fn ask(&self, _: &str, _: bool) -> Option<Answer> {
        None
    }

    fn tell(&self, text: &str) {
        match text {
            probe::WOULD_REFUSE => self.0.set(Some(SHUT)),
            probe::WOULD_ALLOW => self.0.set(Some(OPEN_TO_ALL)),
            _ => {}
        }
    }
}

/// It asks only the account stack, so no password is tried. The caller must have one thread.
pub fn probe_gate(service: &str) -> anyhow::Result<Gate> {
    let user = User::from_name(PROBE_USER)?;
    let user = user.with_context(|| format!("there is no account {PROBE_USER} to try it with"))?;
    Ok(match in_child(|| transact(service, user.uid))? {
        Outcome::Allowed => Gate::Bypassed,
        Outcome::Refused(SHUT) => Gate::Shut,
        Outcome::Refused(OPEN_TO_ALL) => Gate::OpenToAll,
        Outcome::Refused(_) => Gate::NotReached,
        killed @ Outcome::Killed(_) => bail!("PAM service {service}: {killed}"),
    })
}

fn transact(service: &str, invoker: Uid) -> Result<(), Error> {
    let root = Uid::from_raw(0);
    setresuid(invoker, root, root).map_err(|_| Error(sys::PERM_DENIED))?;
    let user = match service {
        "su" | "su-l" | "ksu" => "root",
        _ => PROBE_USER,
    };
    let listener = Listener(Cell::new(None));
    let transaction = Transaction::start(service, user, &listener)?;
    transaction.set_variable(probe::VARIABLE, "1")?;
    (transaction.check_account(0)).map_err(|refusal| listener.0.get().map_or(refusal, Error))
}
