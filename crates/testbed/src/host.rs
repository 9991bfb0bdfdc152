//! A booted host, and what an administrator does on it.

use std::thread;
use std::time::{Duration, Instant};

use crate::account::add_user_script;
use crate::container::Container;
use crate::{Debian, Output, quote};

/// Up to here a file's content travels in the command itself, which is quicker.
const SHORT_TEXT_BYTES: usize = 8192;

/// Polls until `condition` holds; panics, naming `what`, after 30 seconds.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(30);
    let mut pause = Duration::from_millis(20);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(300));
    }
}

/// A throw-away Debian host. It can be shared between threads, and goes when it is dropped.
pub struct Host {
    pub(crate) container: Container,
    pub(crate) debian: Debian,
    pub(crate) await_boot: &'static str,
}

impl Host {
    pub fn debian(&self) -> Debian {
        self.debian
    }

    /// Runs a bash script as root, outside any login.
    pub fn root(&self, script: &str) -> Output {
        self.container.exec(script)
    }

    /// Runs a bash script with `user`'s ids and groups, outside any login and without PAM.
    pub fn as_user(&self, user: &str, script: &str) -> Output {
        self.root(&format!(
            "cd /; setpriv --reuid {0} --regid \"$(id -g {0})\" --init-groups --reset-env \
             bash -c {1}",
            quote(user),
            quote(script)
        ))
    }

    /// Adds an account with the password [`password_of`], an authorised key (whose private half
    /// is in its `~/.ssh`), and `ALL=(ALL:ALL) ALL` in `/etc/sudoers.d/10-users`.
    #[track_caller]
    pub fn add_user(&self, name: &str) {
        self.root(&format!("set -e\n{}", add_user_script(name)))
            .ok();
    }

    /// Writes a file as root, making its directory if need be.
    #[track_caller]
    pub fn write_file(&self, path: &str, content: impl AsRef<[u8]>) {
        let script = format!("mkdir -p \"$(dirname {0})\" && cat >{0}", quote(path));
        match str::from_utf8(content.as_ref()) {
            Ok(text) if text.len() < SHORT_TEXT_BYTES && !text.contains('\0') => self
                .root(&format!("printf %s {} | ({script})", quote(text)))
                .ok(),
            _ => self
                .container
                .exec_with_input(&script, content.as_ref())
                .ok(),
        };
    }

    #[track_caller]
    pub fn read_file(&self, path: &str) -> String {
        let output = self.root(&format!("cat {}", quote(path)));
        output.ok();
        output.stdout
    }

    /// Replaces the policy. Groups of new roles need another `tarbac enable`.
    #[track_caller]
    pub fn write_policy(&self, toml: &str) {
        self.write_file("/etc/tarbac/policy.toml", toml);
    }

    /// Adds lines to sudoers, after those of [`Host::add_user`].
    #[track_caller]
    pub fn sudoers(&self, lines: &str) {
        let script = format!(
            "echo {} >>/etc/sudoers.d/20-test && chmod 440 /etc/sudoers.d/* && visudo -cq",
            quote(lines)
        );
        self.root(&script).ok();
    }

    /// `/var/log/auth.log` as it is now. Lines arrive a moment late: see [`Host::wait_for_log`].
    pub fn auth_log(&self) -> String {
        self.root("cat /var/log/auth.log").stdout
    }

    /// The first line of the auth log that holds all the `needles`, once there is one.
    #[track_caller]
    pub fn wait_for_log(&self, needles: &[&str]) -> String {
        let mut found = None;
        wait_until(&format!("the auth log has a line with {needles:?}"), || {
            let log = self.auth_log();
            let matches = |line: &&str| needles.iter().all(|needle| line.contains(needle));
            found = log.lines().find(matches).map(str::to_owned);
            found.is_some()
        });
        found.unwrap_or_default()
    }

    /// Cuts the power and boots again.
    pub fn reboot(&self) {
        self.container.restart();
        self.root(self.await_boot).ok();
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        if thread::panicking() {
            let log = self.root("tail -n 40 /var/log/auth.log; journalctl -qn 15 -u tarbacd");
            eprintln!("--- the host's last log lines ---\n{}", log.stdout);
        }
    }
}
