//! The setuid helper behind `tarbac activate` and `tarbac drop`.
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
mod failure;
mod front;
mod grant;
mod invoker;
mod limits;
mod pam;
mod progress;
mod prompt;
mod request;
mod selection;
mod signals;
mod supervisor;
mod sys;

use std::process::ExitCode;

use nix::sys::signal::SigSet;
use nix::unistd::{ForkResult, getuid};
use tarbac_host::log;

use crate::failure::{Context, Result};
use crate::grant::Situation;
use crate::invoker::Invoker;
use crate::request::{Action, Request};

fn run() -> Result<ExitCode> {
    let request = Request::parse(std::env::args_os().skip(1))?;
    let invoker = Invoker::set_aside()?;

    // Nobody types a password in vain. The supervisor decides again, afterwards.
    let situation = Situation::now(&invoker, &request)?;
    situation.check(&request)?;
    let plain = situation.plain_credentials(&invoker)?;
    let gave_secret = match request.action {
        Action::Activate => pam::authenticate(&invoker.who)?,
        Action::Drop => false,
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
            supervisor::run(&invoker, &request, gave_secret, announcer)
        }
    }
}

fn main() -> ExitCode {
    log::name_program("tarbac-activate");
    let invoker = getuid();
    run().unwrap_or_else(|failure| failure.tell(invoker))
}
