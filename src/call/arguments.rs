//! The arguments on the module's line.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use tarbac_host::{Paths, log};

pub struct Arguments {
    pub paths: Paths,
    /// The line is one of the two that `tarbac enable --door` adds.
    pub door: Option<Door>,
}

/// When keyboard-interactive begins by asking for a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Door {
    /// It serves nothing else, and passwords are off.
    Always,
    /// It serves nothing else, and clients try it on their way to a password.
    InDoubt,
    /// It takes passwords, so only just after a login from there was held.
    AfterHold,
}

impl Arguments {
    pub fn parse(arguments: &[&CStr]) -> Self {
        let (mut root, mut door) = (Path::new("/"), None);
        for argument in arguments {
            match argument.to_bytes() {
                b"door=always" => door = Some(Door::Always),
                b"door=doubt" => door = Some(Door::InDoubt),
                b"door=held" | b"door" => door = Some(Door::AfterHold),
                other => match other.strip_prefix(b"root=") {
                    Some(path @ [b'/', ..]) => root = Path::new(OsStr::from_bytes(path)),
                    _ => log::warning(&format!("unknown module argument {argument:?} is ignored")),
                },
            }
        }
        let paths = Paths::under(root);
        Self { paths, door }
    }
}
