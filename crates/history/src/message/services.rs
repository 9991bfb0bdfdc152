//! Which of the other PAM services take logins, and from where.

use super::interpreter::Unrecognised;
use super::pam_attempt::Attempt;
use crate::record::Place;

/// They ask someone who is logged in already.
#[rustfmt::skip]
const IN_SESSION: &[&str] = &[
    "chfn", "chsh", "passwd", "newgrp", "doas", "polkit-1", "systemd-user", "runuser", "runuser-l",
    "kde", "kcheckpass", "unity", "config-util",
];
const LOCAL: [&str; 8] = ["gdm", "gdm3", "greetd", "kdm", "lxdm", "ly", "slim", "xdm"];

/// Where a wrong password at `service` came from, or `None` if it was no attempt to log in.
pub(super) fn place(service: &str, attempt: &Attempt) -> Result<Option<Place>, Unrecognised> {
    let is_screen_lock = service.ends_with("lock") || service.contains("screen");
    if is_screen_lock || IN_SESSION.contains(&service) {
        Ok(None)
    } else if matches!(service, "sudo" | "sudo-i" | "su" | "su-l") {
        Err(Unrecognised)
    } else if !attempt.rhost.is_empty() || service == "cockpit" {
        Ok(Some(Place::from_remote_host(&attempt.rhost)))
    } else if attempt.uid.is_some_and(|uid| uid != 0) {
        // Nobody's client, and not root's: either a user's own program or a server.
        Err(Unrecognised)
    } else if LOCAL.contains(&service) {
        Ok(Some(Place::Local))
    } else {
        Ok(Some(Place::Unknown))
    }
}
