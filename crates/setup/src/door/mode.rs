//! What the module does with a keyboard-interactive client.

use super::settings::{INTERACTIVE, PASSWORD, Settings};

/// The value of `door=` on the auth line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Ask everyone for a code, and never reach the password modules.
    Always,
    /// Keep the ordinary password login, and ask first only after a login was held.
    Held,
    /// Ask when the login looks in doubt, and never reach the password modules.
    Doubt,
}

impl Mode {
    pub fn name(self) -> &'static str {
        match self {
            Self::Always => "always",
            Self::Held => "held",
            Self::Doubt => "doubt",
        }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        [Self::Always, Self::Held, Self::Doubt]
            .into_iter()
            .find(|mode| mode.name() == name)
    }

    /// The mode for a host that has these settings, in its various contexts, without the door.
    pub(super) fn fitting(contexts: &[Settings]) -> Self {
        if contexts.iter().any(|each| each.uses(INTERACTIVE)) {
            Self::Held
        } else if !contexts.iter().any(|each| each.uses(PASSWORD)) {
            Self::Always
        } else {
            // Not `Held`: passwords that are turned off later would go on by keyboard-interactive.
            Self::Doubt
        }
    }
}
