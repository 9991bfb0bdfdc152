//! One host for the tests that need no more than accounts and addresses of their own.

use std::sync::{Mutex, OnceLock, PoisonError};

use serde_json::Value;
use tarbac_testbed::{Host, Session, Ssh, password_of, skip};

/// Everyone is an operator from 0.5, which a trusted user reaches from anywhere, and a keeper from
/// 0.8, which takes a familiar origin as well.
pub const POLICY: &str = r#"
version = 1

[host]
mode = "enforcing"
gate = ["sudo", "su", "webmail"]

[roles.operator]
members = ["*"]
groups = ["ops"]
min_trust = 0.5
permissions = { sudo = ["run"], su = ["*"] }

[roles.keeper]
members = ["*"]
groups = ["vault"]
min_trust = 0.8
permissions = { webmail = ["login"] }
"#;

/// Ctrl-C after a moment. sudo misses one that comes between its prompt and its read.
pub const INTERRUPTED: &str = "timeout --foreground -s INT -k 5 1";

const PREPARE: &str = r#"
printf '@include common-auth\n@include common-account\n' >/etc/pam.d/webmail
printf 'Match User two-*\nAuthenticationMethods publickey,password\n' >>/etc/ssh/sshd_config
systemctl reload ssh
# `systemd-run --user --pipe --wait`, on a host that has no session bus.
cat >/usr/local/bin/as-job <<'END'
#!/bin/sh -e
cd $(mktemp -d)
systemd-run --user --quiet --same-dir --property=Type=oneshot \
    sh -c '"$$@" >out 2>&1; echo $$? >end' - "$@"
cat out; exit $(cat end)
END
chmod 755 /usr/local/bin/as-job"#;

/// The host goes when the test process ends.
fn host() -> Option<&'static Host> {
    static HOST: OnceLock<Option<Host>> = OnceLock::new();
    let boot = || Host::builder().prepare(PREPARE).policy(POLICY).boot();
    let host = HOST.get_or_init(boot).as_ref();
    if host.is_none() {
        skip("there is no container engine for the shared host");
    }
    host
}

/// An account with a /16 to itself, of which `home` and `office` are familiar.
pub struct Person {
    pub host: &'static Host,
    pub name: String,
    network: u8,
}

impl Person {
    pub fn trusted(name: &str) -> Option<Self> {
        Self::with_trust(name, 0.9)
    }

    pub fn with_trust(name: &str, trust: f64) -> Option<Self> {
        static LAST_NETWORK: Mutex<u8> = Mutex::new(0);
        let host = host()?;
        let mut last = LAST_NETWORK.lock().unwrap_or_else(PoisonError::into_inner);
        *last += 1;
        let network = *last;
        host.add_user(name);
        host.root(&format!(
            "mkdir -p /etc/tarbac/policy.d; cd /etc/tarbac/policy.d
             echo '[users.{name}]
             initial_trust = {trust}
             familiar_origins = [\"127.{network}.0.0/23\"]' >.new; mv .new {name}.toml"
        ))
        .ok();
        let name = name.to_owned();
        Some(Self {
            host,
            name,
            network,
        })
    }

    /// An address in the person's `origin`th /24. The first two are familiar.
    pub fn address(&self, origin: u8) -> String {
        format!("127.{}.{origin}.1", self.network)
    }

    pub fn home(&self) -> Ssh<'static> {
        self.from(0)
    }

    pub fn office(&self) -> Ssh<'static> {
        self.from(1)
    }

    pub fn away(&self) -> Ssh<'static> {
        self.from(2)
    }

    pub fn from(&self, origin: u8) -> Ssh<'static> {
        self.host.ssh(&self.name).from(&self.address(origin))
    }

    /// A session that was opened with the right password after ten wrong ones.
    pub fn guessed(&self) -> Session<'static> {
        self.away().guess(10);
        self.away().open()
    }

    pub fn password(&self) -> String {
        password_of(&self.name)
    }

    pub fn status(&self) -> Value {
        status(self.host, &self.name)
    }

    pub fn standing(&self) -> f64 {
        self.status()["standing"][0].as_f64().expect("an opinion")
    }

    /// Lets the person use sudo without a password.
    pub fn nopasswd(&self) {
        let line = format!("{} ALL=(ALL) NOPASSWD: ALL", self.name);
        self.host.sudoers(&line);
    }
}

pub fn status(host: &Host, user: &str) -> Value {
    host.root(&format!("tarbac status {user} --json")).json()
}

/// Which of the two role groups a login gets.
#[track_caller]
pub fn roles(login: &Ssh) -> String {
    let groups = login.run("id -Gn").ok();
    let held = ["ops", "vault"].map(|name| groups.split(' ').find(|held| *held == name));
    held.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// A shell loop that runs `command` `count` times.
pub fn times(count: u32, command: &str) -> String {
    format!("for _ in $(seq {count}); do {command}; done")
}
