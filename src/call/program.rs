//! What kind of program is calling.

use tarbac_model::base_service;

use super::privilege;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Program {
    /// It lets people in from outside.
    Login,
    /// It acts for someone who is already in: su, sudo, any setuid program.
    Nested,
    /// It starts jobs with nobody there. One user manager serves all of a user's sessions, and
    /// cron resets groups, so neither is given roles.
    Background,
}

impl Program {
    pub fn of(service: &str) -> Self {
        match base_service(service) {
            "cron" | "crond" | "atd" | "systemd-user" => Self::Background,
            "su" | "sudo" | "runuser" | "runuser-l" | "polkit-1" | "doas" | "ksu" | "tarbac" => {
                Self::Nested
            }
            _ if privilege::real_uid() != 0 => Self::Nested,
            _ => Self::Login,
        }
    }
}
