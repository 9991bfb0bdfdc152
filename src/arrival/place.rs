//! Where a login comes from.

use pam::items::{RHost, Tty};
use pam::module::PamHandle;
use tarbac_host::{Identity, Paths};
use tarbac_model::Place;
use tarbac_model::text::clipped;

use super::is_console;
use super::local_client::{self, Owner};
use crate::ffi;

pub fn tty(pamh: &PamHandle) -> Option<String> {
    let name = pamh.get_item::<Tty>().ok()??.0.to_str().ok()?;
    Some(clipped(name.strip_prefix("/dev/").unwrap_or(name), 64).into())
}

pub fn remote_host(pamh: &PamHandle) -> Option<String> {
    let host = pamh.get_item::<RHost>().ok()??.to_string_lossy();
    (!host.is_empty()).then(|| host.into_owned())
}

pub fn is_ssh(pamh: &PamHandle, service: &str) -> bool {
    service == "sshd" || ffi::environment(pamh, c"SSH_CONNECTION").is_some()
}

pub(super) fn stated_place(pamh: &PamHandle, service: &str) -> Place {
    match remote_host(pamh).map(|host| Place::from_remote_host(&host)) {
        // With `UseDNS yes` the host is a name, and the address is only in sshd's environment.
        Some(Place::Unknown) => client(pamh).map_or(Place::Unknown, |(place, _)| place),
        Some(address) => address,
        None if is_console(pamh, service) => Place::Local,
        None => Place::Unknown,
    }
}

fn client(pamh: &PamHandle) -> Option<(Place, u16)> {
    let connection = ffi::environment(pamh, c"SSH_CONNECTION")?;
    let mut words = connection.split(' ');
    let place = Place::from_remote_host(words.next()?);
    Some((place, words.next()?.parse().ok()?))
}

/// The uid of a person on this host who is behind the connection, as in `ssh localhost`.
pub(super) fn insider(pamh: &PamHandle, paths: &Paths, who: Option<&Identity>) -> Option<u32> {
    let (Place::Address(address), port) = client(pamh)? else {
        return None;
    };
    let own = who.map(|who| who.uid);
    match local_client::local_owner(address, port)? {
        Owner::Uid(0) => None,
        Owner::Uid(uid) => {
            (Some(uid) == own || local_client::is_logged_in(paths, uid)).then_some(uid)
        }
        Owner::Gone => own,
    }
}

/// Where a password came from. An insider's failures must land where their login would.
pub fn place(pamh: &PamHandle, paths: &Paths, service: &str, who: Option<&Identity>) -> Place {
    insider(pamh, paths, who).map_or_else(|| stated_place(pamh, service), |_| Place::Unknown)
}
