//! Trial transactions through the real libpam.
//!
//! They ask only the account stack, for root: trying a password would count as a failure with
//! pam_faillock, and opening a session would count as a login.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::path::Path;
use std::{fmt, fs};

use anyhow::{bail, ensure};
use nix::sys::signal::Signal;
use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::{ForkResult, alarm, fork};
use tarbac_libpam::{Answer, Conversation, Error, Transaction, sys};

use crate::pam::{DIRECTORY, MODULE};

const PATIENCE_SECONDS: u32 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Allowed,
    Refused(c_int),
    Killed(Signal),
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Allowed => f.write_str("allowed"),
            Self::Refused(code) => write!(f, "refused with PAM code {code}"),
            Self::Killed(Signal::SIGALRM) => write!(f, "no answer in {PATIENCE_SECONDS} s"),
            Self::Killed(signal) => write!(f, "killed by {signal}"),
        }
    }
}

/// Fails unless libpam can load and call the module, which the real stacks would pass over
/// in silence.
pub(crate) fn prove_module_loads() -> anyhow::Result<()> {
    let directory = tempfile::tempdir()?;
    let stack = format!(
        "account [module_unknown=die default=ignore] {MODULE}\naccount required pam_permit.so\n"
    );
    for service in ["tarbac", "other"] {
        fs::write(directory.path().join(service), &stack)?;
    }
    let outcome = ask("tarbac", Some(directory.path()))?;
    ensure!(
        outcome == Outcome::Allowed,
        "PAM cannot load {MODULE} ({outcome}); the auth log says why. Install it again"
    );
    Ok(())
}

/// How each service treats root now, to compare with after the change.
pub(crate) struct Baseline(Vec<(String, Outcome)>);

impl Baseline {
    pub(crate) fn take(services: impl IntoIterator<Item = String>) -> anyhow::Result<Self> {
        let outcomes = services
            .into_iter()
            .map(|name| Ok((name.clone(), ask(&name, None)?)));
        outcomes.collect::<anyhow::Result<_>>().map(Self)
    }

    pub(crate) fn prove_unchanged(&self) -> anyhow::Result<()> {
        for (service, before) in &self.0 {
            let after = ask(service, None)?;
            ensure!(
                after == *before,
                "the trial of {DIRECTORY}/{service} for root failed: {after}, and before: {before}"
            );
        }
        Ok(())
    }
}

fn ask(service: &str, directory: Option<&Path>) -> anyhow::Result<Outcome> {
    in_child(|| transact(service, directory))
}

/// So that a module that crashes or hangs leaves someone to roll back.
pub(crate) fn in_child(transact: impl FnOnce() -> Result<(), Error>) -> anyhow::Result<Outcome> {
    // SAFETY: the command line runs one thread, so the child finds no lock held.
    match unsafe { fork() }? {
        ForkResult::Child => {
            alarm::set(PATIENCE_SECONDS);
            let status = transact().map_or_else(|cause| cause.0, |()| sys::SUCCESS);
            // SAFETY: ends the child without running the parent's destructors or flushing for it.
            unsafe { libc::_exit(status) }
        }
        ForkResult::Parent { child } => match waitpid(child, None)? {
            WaitStatus::Exited(_, sys::SUCCESS) => Ok(Outcome::Allowed),
            WaitStatus::Exited(_, code) => Ok(Outcome::Refused(code)),
            WaitStatus::Signaled(_, signal, _) => Ok(Outcome::Killed(signal)),
            other => bail!("the trial transaction did not end: {other:?}"),
        },
    }
}

struct NobodyThere;

impl Conversation for NobodyThere {
    fn ask(&self, _: &str, _: bool) -> Option<Answer> {
        None
    }

    fn tell(&self, _: &str) {}
}

fn transact(service: &str, directory: Option<&Path>) -> Result<(), Error> {
    let transaction = match directory {
        Some(directory) => Transaction::start_in(directory, service, "root", &NobodyThere)?,
        None => Transaction::start(service, "root", &NobodyThere)?,
    };
    transaction.check_account(sys::SILENT)
}
