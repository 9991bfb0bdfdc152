//! Who runs `tarbac init`, and from where.

use std::fs;

use tarbac_host::Paths;
use tarbac_host::process::ancestry;
use tarbac_host::sessions::Sessions;
use tarbac_model::{Origin, Place};

use crate::system::lockout;

pub struct Invoker {
    pub name: String,
    pub origin: Option<Origin>,
}

/// `None` when root itself logged in.
pub fn find(paths: &Paths) -> Option<Invoker> {
    let name = lockout::caller(paths).ok()??.name;
    let session = Sessions(paths)
        .of_process(std::process::id())
        .ok()
        .flatten();
    let place = session
        .map(|session| session.facts.place)
        .or_else(ssh_client);
    let origin = (place.map(Place::origin)).filter(|origin| *origin != Origin::Unknown);
    Some(Invoker { name, origin })
}

/// No session is on record before `tarbac enable`, and sudo does not pass this variable on.
fn ssh_client() -> Option<Place> {
    ancestry(std::process::id()).find_map(|process| {
        let variables = fs::read(format!("/proc/{}/environ", process.pid)).ok()?;
        let mut variables = variables.split(|byte| *byte == 0);
        let value = variables.find_map(|variable| variable.strip_prefix(b"SSH_CONNECTION="))?;
        let address = str::from_utf8(value).ok()?.split(' ').next()?;
        Some(Place::from_remote_host(address))
    })
}
