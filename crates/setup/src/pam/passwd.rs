//! A second password line for passwd, where a directory's module ends the stack before the first.

use super::insert::insert;
use super::stack::Stack;
use super::{Config, Kind, MODULE};

const SERVICE: &str = "passwd";

/// Debian gives pam_sss the control `sufficient`. Red Hat's substack ends only itself.
fn is_reached(stack: &Stack, _: Kind) -> bool {
    let ends_early = stack
        .0
        .iter()
        .any(|entry| entry.rule.control == "sufficient" && !entry.rule.is("pam_unix.so"));
    !ends_early || stack.0.first().is_some_and(|entry| entry.rule.is(MODULE))
}

/// Whether passwd can change a directory user's password without running the module.
pub fn misses_directory_passwords(config: &Config) -> bool {
    config.is_editable(SERVICE)
        && !is_reached(&config.stack(SERVICE, Kind::Password), Kind::Password)
}

pub(crate) fn notice_directory_passwords(config: &mut Config) {
    let kind = Kind::Password;
    if misses_directory_passwords(config)
        && let Some(edited) = insert(config, SERVICE, kind, kind.control(), is_reached)
    {
        *config = edited;
    }
}
