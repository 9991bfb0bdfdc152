//! The door, where sshd holds a login in doubt until it gives a code.

use tarbac_model::Host;
use tarbac_setup::door::{self, State};
use tarbac_setup::pam::Config;

use super::diagnosis::Diagnosis;

const FIX: &str = "tarbac enable --door";

pub(super) fn check(config: &Config, _host: &Host, found: &mut Diagnosis) -> anyhow::Result<()> {
    let state = match door::state(config) {
        // The check of sshd has a note for an sshd that has not started yet.
        Err(cause) if cause.to_string().contains("privilege separation directory") => return Ok(()),
        state => state?,
    };
    match state {
        State::Partial(what) => {
            found.finding(
                "door-partial",
                format!("the door is half set up: {what}"),
                FIX,
            );
        }
        State::Stale(what) => {
            let message = format!("sshd's configuration no longer fits the door: {what}");
            found.finding("door-stale", message, FIX);
        }
        State::Absent | State::Up(_) => {}
    }
    Ok(())
}
