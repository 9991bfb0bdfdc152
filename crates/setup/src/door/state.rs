//! Whether the door is up.

use std::fs;

use super::config::{Config, DROP_IN};
use super::mode::Mode;
use super::{listener, probe};
use crate::pam::{self, Kind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum State {
    /// Neither the PAM lines nor the drop-in.
    Absent,
    /// A part is missing or misplaced, and which.
    Partial(String),
    /// sshd's configuration has changed since, and what is wrong now.
    Stale(String),
    Up(Mode),
}

/// The door by the files that are in place. Unless it is absent this runs sshd, and takes root.
pub fn state(pam_files: &pam::Config) -> anyhow::Result<State> {
    let has_lines = !pam::door::services(pam_files).is_empty();
    let Ok(text) = fs::read_to_string(DROP_IN) else {
        let partial = || State::Partial(format!("{DROP_IN} is missing"));
        return Ok(if has_lines { partial() } else { State::Absent });
    };
    let with = Config::load(&text)?;
    let mut modes = Vec::new();
    for service in probe::pam_services(&with)? {
        let missing = |kind: Kind| {
            let what = format!("PAM service {service} lacks the door's {kind} line in its place");
            Ok(State::Partial(what))
        };
        let Some(mode) = pam::door::mode(pam_files, &service).and_then(|name| Mode::named(&name))
        else {
            return missing(Kind::Auth);
        };
        if !pam::door::holds(pam_files, &service) {
            return missing(Kind::Session);
        }
        modes.push(mode);
    }
    modes.dedup();
    let [mode] = modes[..] else {
        return Ok(State::Partial(
            "sshd's PAM services differ in `door=`".into(),
        ));
    };
    if let Err(cause) = listener::check_arguments() {
        return Ok(State::Stale(cause.to_string()));
    }
    let flaw = probe::first_flaw(&Config::load("")?, &with, mode)?;
    Ok(flaw.map_or(State::Up(mode), State::Stale))
}
