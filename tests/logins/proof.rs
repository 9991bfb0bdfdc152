//! Hosts and people for the tests of proof.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU8, Ordering};

use tarbac_testbed::{Host, Session, Ssh, password_of, skip};

/// Everyone has sudo from 0.5. `vault` is manual, and `signer` wants a fresh proof.
pub const POLICY: &str = r#"
version = 1

[host]
mode = "enforcing"
gate = ["sudo", "su", "doas"]

[proof]
methods = ["code", "pam"]
pam_users = ["%tokens"]
hold = "unfamiliar"

[roles.operator]
members = ["*"]
groups = ["ops"]
min_trust = 0.5
permissions = { sudo = ["run"], su = ["*"], doas = ["login"] }

[roles.vault]
members = ["*"]
groups = ["vault"]
activation = "manual"
min_trust = 0.8

[roles.signer]
members = ["*"]
groups = ["signing"]
activation = "manual"
proof_within = "3s"
"#;

pub const PREPARE: &str = "groupadd tokens";

/// Without a door, so that a login in doubt has a shell. It goes when the test process ends.
pub fn shared_host() -> Option<&'static Host> {
    static HOST: OnceLock<Option<Host>> = OnceLock::new();
    let boot = || Host::builder().prepare(PREPARE).policy(POLICY).boot();
    let host = HOST.get_or_init(boot).as_ref();
    if host.is_none() {
        skip("there is no container engine for the shared host");
    }
    host
}

/// A trusted account with a /16 to itself, whose first /24 is familiar.
pub struct Owner<'host> {
    pub host: &'host Host,
    pub name: String,
    pub secret: String,
    pub recovery_codes: Vec<String>,
    network: u8,
    last_step: Cell<i64>,
}

impl Owner<'static> {
    pub fn enrolled(name: &str) -> Option<Self> {
        Some(Self::new(shared_host()?, name).enrol())
    }
}

impl<'host> Owner<'host> {
    pub fn new(host: &'host Host, name: &str) -> Self {
        static LAST_NETWORK: AtomicU8 = AtomicU8::new(0);
        let network = LAST_NETWORK.fetch_add(1, Ordering::Relaxed) + 1;
        host.add_user(name);
        host.root(&format!(
            "mkdir -p /etc/tarbac/policy.d; cd /etc/tarbac/policy.d
             echo '[users.{name}]
             initial_trust = 0.9
             familiar_origins = [\"127.{network}.0.0/24\"]' >.{name}; mv .{name} {name}.toml"
        ))
        .ok();
        Self {
            host,
            name: name.into(),
            secret: String::new(),
            recovery_codes: Vec::new(),
            network,
            last_step: Cell::new(0),
        }
    }

    pub fn enrol(mut self) -> Self {
        let offer = self.root("tarbac enrol USER --json").json();
        self.secret = secret_in(offer["uri"].as_str().unwrap());
        self.recovery_codes = serde_json::from_value(offer["recovery_codes"].clone()).unwrap();
        self
    }

    /// As root, with the person's name in place of `USER`.
    pub fn root(&self, script: &str) -> tarbac_testbed::Output {
        self.host.root(&script.replace("USER", &self.name))
    }

    pub fn home(&self) -> Ssh<'host> {
        self.from(0)
    }

    pub fn from(&self, origin: u8) -> Ssh<'host> {
        let address = format!("127.{}.{origin}.1", self.network);
        self.host.ssh(&self.name).from(&address)
    }

    pub fn password(&self) -> String {
        password_of(&self.name)
    }

    /// By oathtool: the present code, or the next if that has been given out. There are two in
    /// half a minute.
    pub fn code(&self) -> String {
        let now: i64 = self.host.root("date +%s").ok().parse().unwrap();
        self.last_step.set((now / 30).max(self.last_step.get() + 1));
        assert!(self.last_step.get() <= now / 30 + 1, "use a recovery code");
        self.code_at(self.last_step.get() * 30)
    }

    pub fn code_at(&self, time: i64) -> String {
        self.host
            .root(&format!("oathtool --totp -b -N @{time} {}", self.secret))
            .ok()
    }

    pub fn recovery_code(&mut self) -> String {
        self.recovery_codes.pop().unwrap()
    }

    /// sudo with the password, and then these codes.
    pub fn sudo(&self, session: &mut Session, codes: &[&str]) -> tarbac_testbed::Output {
        session.answer("sudo -k id -un", &[&[&*self.password()], codes].concat())
    }
}

pub fn secret_in(text: &str) -> String {
    let after = text.split_once("secret=").expect("an otpauth URI").1;
    after.split('&').next().unwrap().into()
}

#[track_caller]
pub fn prove(session: &mut Session, code: &str) {
    session.answer("tarbac prove", &[code]).says("Proved").ok();
}
