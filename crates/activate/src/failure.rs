//! Why no command is run, and how the user hears of it.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use nix::unistd::{Uid, setresuid};
use tarbac_host::log;
use tarbac_model::text::printable;

#[derive(Debug, PartialEq, Eq)]
pub enum Failure {
    Refused(String),
    /// A refusal, and the quickest way to a yes if there is one.
    Advised(String, Option<String>),
    /// Bad input, or a fault of the host.
    Error(String),
}

pub type Result<T> = std::result::Result<T, Failure>;

pub trait Context<T> {
    fn context(self, what: &str) -> Result<T>;
}

impl<T, E: Display> Context<T> for std::result::Result<T, E> {
    fn context(self, what: &str) -> Result<T> {
        self.map_err(|cause| Failure::Error(format!("{what}: {cause}")))
    }
}

impl From<tarbac_host::Error> for Failure {
    fn from(cause: tarbac_host::Error) -> Self {
        log::error(&cause.to_string());
        Self::Error(cause.to_string())
    }
}

impl Failure {
    /// The invoker chose both the descriptor and part of the text, so root does not write it.
    pub fn tell(self, invoker: Uid) -> ExitCode {
        let (message, advice, status) = match self {
            Self::Refused(message) => (message, None, 1),
            Self::Advised(message, advice) => (message, advice, 1),
            Self::Error(message) => (message, None, 2),
        };
        if setresuid(invoker, invoker, invoker).is_ok() {
            [message]
                .into_iter()
                .chain(advice)
                .for_each(|line| say(&line));
        }
        ExitCode::from(status)
    }
}

pub fn say(message: &str) {
    let _ = io::stderr().write_all(format!("tarbac: {}\n", printable(message)).as_bytes());
}
