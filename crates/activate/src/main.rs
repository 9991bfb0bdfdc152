//! The setuid helper behind `tarbac activate`, `drop`, `prove` and `enrol`. The first two run so:
//!
//! ```text
//! invoker ── front (the user)         forwards signals and returns the command's status
//!              └─ supervisor (root)   holds the roles for as long as anything below it lives
//!                   └─ command        the user, with the roles' groups
//! ```
#![cfg_attr(
    not(test),
    deny(
        clippy::unwrap_used,
        clippy::expect_used,
        clippy::panic,
        clippy::indexing_slicing,
        clippy::print_stdout,
        clippy::print_stderr
    )
)]

mod credentials;
mod descendants;
mod enrol;
mod failure;
mod front;
mod grant;
mod invoker;
mod limits;
mod pam;
mod progress;
mod prompt;
mod proof;
mod request;
mod selection;
mod signals;
mod supervisor;
mod sys;
mod told;

use std::process::ExitCode;

use nix::sys::signal::SigSet;
use nix::unistd::{ForkResult, getuid};
use tarbac_host::log;

use crate::failure::{Context, Result};
use crate::grant::Situation;
use crate::invoker::Invoker;
use crate::proof::Shown;
use crate::request::{Action, Request};

fn run() -> Result<ExitCode> {
    let words = Vec::from_iter(std::env::args_os().skip(1));
    let command = match words.as_slice() {
        [only] if only == "prove" => proof::run,
        [only] if only == "enrol" => enrol::run,
        [only] if only == "told" => told::run,
        _ => return change_roles(&Request::parse(words.into_iter())?),
    };
    command(&Invoker::set_aside()?).map(|()| ExitCode::SUCCESS)
}

fn change_roles(request: &Request) -> Result<ExitCode> {
    let invoker = Invoker::set_aside()?;

    // Nobody types a password in vain. The supervisor decides again, afterwards.
    let situation = Situation::now(&invoker, request, false)?;
    let wants_proof = situation.check_unless_proof_helps(&invoker, request)?;
    let plain = situation.plain_credentials(&invoker)?;
    let shown = match request.action {
        Action::Activate => proof::authenticate(&invoker, wants_proof)?,
        Action::Drop => Shown::default(),
    };

    // From here on the user can neither stop nor kill the process that becomes the supervisor.
    (SigSet::all().thread_block()).context("cannot block signals")?;
    credentials::become_root()?;
    let (listener, announcer) = progress::channel()?;
    match sys::fork().context("cannot start the supervisor")? {
        ForkResult::Parent { child } => {
            drop(announcer);
            plain.assume()?;
            front::attend(child, listener)
        }
        ForkResult::Child => {
            drop(listener);
            supervisor::run(&invoker, request, shown, announcer)
        }
    }
}

fn main() -> ExitCode {
    log::name_program("tarbac-activate");
    let invoker = getuid();
    run().unwrap_or_else(|failure| failure.tell(invoker))
}
