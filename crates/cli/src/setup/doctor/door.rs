//! The door, where sshd holds a login in doubt until it gives a code.

use tarbac_model::{HoldLogins, Host};
use tarbac_setup::door::{self, State};
use tarbac_setup::pam::Config;
use tarbac_setup::tool;

use super::diagnosis::Diagnosis;

const FIX: &str = "tarbac enable --door";

pub(super) fn check(config: &Config, host: &Host, found: &mut Diagnosis) -> anyhow::Result<()> {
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
        State::Absent if holds_logins(host) && has_sshd() => found.finding(
            "door-open",
            "the policy holds logins, but sshd has no door: an ssh login in doubt gets no roles \
             but has a shell, and can plant a start-up file that runs in the owner's next \
             trusted session",
            FIX,
        ),
        State::Absent | State::Up(_) => {}
    }
    Ok(())
}

fn holds_logins(host: &Host) -> bool {
    (host.proof.as_ref()).is_some_and(|proof| proof.hold != HoldLogins::None)
}

fn has_sshd() -> bool {
    tool("sshd").arg("-t").output().is_ok()
}
