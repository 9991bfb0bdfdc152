//! From where and by what method a login arrives, according to the program that lets it in.

use pam::items::{RHost, Tty};
use pam::module::PamHandle;
use tarbac_host::{Identity, Paths, Result, has_suspect_session, records};
use tarbac_model::text::clipped;
use tarbac_model::trust::{Login, Settings, Source};
use tarbac_model::{Method, Place, Time};

use crate::call::Call;
use crate::ffi;
use crate::peer::{self, Owner};

/// How far the login has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// sshd has not yet listed the last method.
    Account,
    Session,
}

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

/// `login`, or a display manager: those name a virtual terminal or a local display.
pub fn is_console(pamh: &PamHandle, service: &str) -> bool {
    let is_local = |tty: String| {
        ["tty", "hvc", "console", ":"]
            .iter()
            .any(|s| tty.starts_with(s))
    };
    remote_host(pamh).is_none() && (service == "login" || tty(pamh).is_some_and(is_local))
}

fn stated_place(pamh: &PamHandle, service: &str) -> Place {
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
fn insider(pamh: &PamHandle, paths: &Paths, who: Option<&Identity>) -> Option<u32> {
    let (Place::Address(address), port) = client(pamh)? else {
        return None;
    };
    let own = who.map(|who| who.uid);
    match peer::local_owner(address, port)? {
        Owner::Uid(0) => None,
        Owner::Uid(uid) => (Some(uid) == own || peer::is_logged_in(paths, uid)).then_some(uid),
        Owner::Gone => own,
    }
}

/// Where a password came from. An insider's failures must land where their login would.
pub fn place(pamh: &PamHandle, paths: &Paths, service: &str, who: Option<&Identity>) -> Place {
    insider(pamh, paths, who).map_or_else(|| stated_place(pamh, service), |_| Place::Unknown)
}

fn listed_methods(pamh: &PamHandle) -> Vec<Method> {
    let listed = ffi::environment(pamh, c"SSH_AUTH_INFO_0").unwrap_or_default();
    listed.lines().map(ssh_method).collect()
}

/// The method of a login whose keyboard-interactive step has just succeeded.
pub fn interactive_method(pamh: &PamHandle) -> Method {
    combined(&[listed_methods(pamh), vec![Method::KeyboardInteractive]].concat())
}

fn method(call: &Call, stage: Stage) -> Method {
    let authenticated = call.memory.get().authenticated;
    let mut methods = listed_methods(call.pamh);
    if stage == Stage::Account && is_ssh(call.pamh, &call.service) {
        let password_is_last = authenticated && !methods.iter().any(|m| m.is_guessable());
        methods.push(match (password_is_last, call.memory.get().is_interactive) {
            (true, true) => Method::KeyboardInteractive,
            (true, false) => Method::Password,
            (false, _) => Method::Publickey,
        });
    } else if methods.is_empty() && authenticated {
        methods.push(Method::Password);
    }
    combined(&methods)
}

fn ssh_method(line: &str) -> Method {
    match line.split([' ', '/']).next().unwrap_or_default() {
        "password" => Method::Password,
        "keyboard-interactive" => Method::KeyboardInteractive,
        name if name.starts_with("publickey") => Method::Publickey,
        "hostbased" | "gssapi-with-mic" | "gssapi-keyex" => Method::Other,
        _ => Method::Unknown,
    }
}

/// A password and keyboard-interactive go through one PAM stack, so together they are one secret.
fn combined(methods: &[Method]) -> Method {
    let known = || methods.iter().copied().filter(|m| *m != Method::Unknown);
    match known().find(|method| !method.is_guessable()) {
        Some(strong) if known().any(|other| other != strong) => Method::Multiple,
        Some(strong) => strong,
        None => known().next_back().unwrap_or(Method::Unknown),
    }
}

/// The login as the program describes it, with nothing read from the records yet.
pub fn login(call: &Call, who: &Identity, stage: Stage) -> Login {
    let place = stated_place(call.pamh, &call.service);
    let mut login = Login::new(place, method(call, stage), clipped(&call.service, 64));
    // Whoever is already in must not borrow this host's own address, or shed a suspect session.
    if let Some(uid) = insider(call.pamh, &call.paths, Some(who)) {
        login.place = Place::Unknown;
        login.from_suspect_session = has_suspect_session(&call.paths, uid).unwrap_or(true);
    }
    login
}

/// Adds what the login's origin has been up to, and returns that origin's tally.
pub fn with_source(
    login: &mut Login,
    paths: &Paths,
    settings: &Settings,
    now: Time,
) -> Result<Source> {
    let source = records::source(paths, login.place.origin(), settings)?;
    source.inform(login, now, settings);
    Ok(source)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(auth_info: &str) -> Method {
        combined(&auth_info.lines().map(ssh_method).collect::<Vec<_>>())
    }

    #[test]
    fn a_key_and_a_password_are_two_methods() {
        assert_eq!(
            read("publickey ssh-ed25519 AAAA\npassword\n"),
            Method::Multiple
        );
        assert_eq!(
            read("keyboard-interactive/pam\npublickey ssh-rsa A\n"),
            Method::Multiple
        );
    }

    #[test]
    fn no_mutation_of_one_methods_line_makes_it_two() {
        let fragments = ["password", "publickey", " ", "/", "\r"];
        for mutant in tarbac_fuzz::mutants("publickey ssh-ed25519 AAAA", &fragments, 2000) {
            let line = String::from_utf8_lossy(&mutant).replace('\n', " ");
            assert_ne!(read(&line), Method::Multiple, "{line:?}");
        }
    }

    #[test]
    fn the_same_kind_of_secret_twice_is_one_method() {
        assert_eq!(read("publickey a\npublickey b\n"), Method::Publickey);
        assert_eq!(
            read("password\nkeyboard-interactive/pam\n"),
            Method::KeyboardInteractive
        );
        assert_eq!(read("none\n"), Method::Unknown);
    }
}
