//! Whether someone is at this machine. Many remote logins name no remote host either.

use std::fs;
use std::os::unix::process::parent_id;

use pam::module::PamHandle;
use tarbac_host::process::ancestry;

use super::place::{remote_host, tty};

/// Their services' names begin so. Each names the remote host of a display that is not local.
const DISPLAY_MANAGERS: [&str; 6] = ["gdm-", "lightdm", "sddm", "plasmalogin", "lxdm", "xdm"];

pub fn is_console(pamh: &PamHandle, service: &str) -> bool {
    remote_host(pamh).is_none()
        && (is_at_device(pamh, service) || (service == "login" && !is_started_by_a_server()))
}

/// Without this, only a password makes a login the console's: Tailscale SSH runs `login -f`.
pub(super) fn is_at_device(pamh: &PamHandle, service: &str) -> bool {
    tty(pamh).is_some_and(|tty| is_device(&tty, service))
}

fn is_device(tty: &str, service: &str) -> bool {
    let begins = |text: &str, starts: &[&str]| starts.iter().any(|start| text.starts_with(start));
    match tty.strip_prefix(':') {
        // xrdp and VNC servers give their display too.
        Some("0" | "0.0") => !service.starts_with("xrdp"),
        Some(_) => begins(service, &DISPLAY_MANAGERS),
        None => begins(tty, &["tty", "hvc", "console"]),
    }
}

/// As by a web terminal. A container's console is a pseudo-terminal too, but there login is the
/// child of init, or comes from outside and does not descend from it.
fn is_started_by_a_server() -> bool {
    let parent = parent_id();
    let name = fs::read_to_string(format!("/proc/{parent}/comm")).unwrap_or_default();
    let is_console_emulator = name.trim_end() == "kmscon";
    parent != 1 && !is_console_emulator && ancestry(parent).any(|above| above.pid == 1)
}

#[cfg(test)]
mod tests {
    use super::is_device;

    #[test]
    fn a_display_is_local_if_it_is_the_first_or_a_display_managers() {
        for (tty, service) in [(":0", "slim"), (":1", "lightdm"), ("ttyS0", "login")] {
            assert!(is_device(tty, service), "{service} on {tty}");
        }
        for (tty, service) in [
            (":10", "xrdp-sesman"),
            (":0", "xrdp-sesman"),
            (":10", "gdm"),
            (":1", "tigervnc"),
            ("pts/0", "login"),
        ] {
            assert!(!is_device(tty, service), "{service} on {tty}");
        }
    }
}
