//! The log: syslog, and standard error too when someone is watching it.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use tarbac_host::log as syslog;
use tarbac_model::text::printable;

fn write(to_syslog: fn(&str), message: &str) {
    to_syslog(message);
    if io::stderr().is_terminal() {
        let _ = writeln!(io::stderr(), "tarbacd: {}", printable(message));
    }
}

pub fn error(message: &str) {
    write(syslog::error, message);
}

pub fn warning(message: &str) {
    write(syslog::warning, message);
}

pub fn info(message: &str) {
    write(syslog::info, message);
}

/// A fault that is met again and again, and logged only when it changes.
#[derive(Default)]
pub struct LogOnce(Option<String>);

impl LogOnce {
    pub fn error(&mut self, what: &str, cause: impl Display) {
        let message = format!("{what}: {cause}");
        // A draft's name, in the middle, differs at every try.
        let gist = format!("{what}{}", message.rsplit(':').next().unwrap_or_default());
        if self.0.as_ref() != Some(&gist) {
            error(&message);
            self.0 = Some(gist);
        }
    }

    /// Says if there was any.
    pub fn clear(&mut self) -> bool {
        self.0.take().is_some()
    }
}
