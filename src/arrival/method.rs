//! How a login was authenticated.

use pam::module::PamHandle;
use tarbac_host::ssh_keys;
use tarbac_model::{Key, Method};

use super::is_ssh;
use crate::call::Call;
use crate::ffi;

/// How far the login has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// sshd has not yet listed the last method.
    Account,
    Session,
}

fn listed_methods(pamh: &PamHandle) -> Vec<Method> {
    let listed = ffi::environment(pamh, c"SSH_AUTH_INFO_0").unwrap_or_default();
    listed.lines().map(ssh_method).collect()
}

/// Whether sshd has not yet accepted any method on this connection.
pub fn is_first_method(pamh: &PamHandle) -> bool {
    listed_methods(pamh).is_empty()
}

/// The last key that sshd has accepted.
pub(super) fn key(pamh: &PamHandle) -> Option<Key> {
    let listed = ffi::environment(pamh, c"SSH_AUTH_INFO_0")?;
    let line = listed
        .lines()
        .rfind(|line| ssh_method(line) == Method::Publickey)?;
    Some(ssh_keys::parse(line.split(' ').nth(2).unwrap_or_default()))
}

/// The method of a login whose keyboard-interactive step has just succeeded.
pub fn interactive_method(pamh: &PamHandle) -> Method {
    combined(&[listed_methods(pamh), vec![Method::KeyboardInteractive]].concat())
}

pub(super) fn method(call: &Call, stage: Stage) -> Method {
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
    // sshd lists a step that PAM passed without a question. Beside a key it is no second method.
    if combined(&methods) == Method::Multiple && !has_given_secret(call.pamh) {
        methods.retain(|method| !method.is_guessable());
    }
    combined(&methods)
}

/// PAM's environment is all that comes back from sshd's child for keyboard-interactive.
pub fn note_secret(pamh: &PamHandle) {
    ffi::set_environment(pamh, c"TARBAC_ANSWERED=1");
}

fn has_given_secret(pamh: &PamHandle) -> bool {
    ffi::environment(pamh, c"TARBAC_ANSWERED").is_some()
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
