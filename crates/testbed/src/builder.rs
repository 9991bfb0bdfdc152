//! Booting a host: from the image to a running, enabled tarbac.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::account::add_user_script;
use crate::container::{Container, PRODUCT};
use crate::engine::Engine;
use crate::{Debian, Host, image, product, quote, skip};

const AWAIT_SYSTEMD: &str = "until [ -S /run/systemd/private ]; do sleep 0.02; done
    systemctl is-system-running --wait >/dev/null || true";
const PLAIN_INIT: &str = "rm -rf /run/*; mkdir -p /run/sshd; rsyslogd; cron; /usr/sbin/sshd
    touch /run/booted; while :; do sleep 1000 & wait; done";
const AWAIT_PLAIN_INIT: &str =
    "until [ -e /run/booted ] && [ -e /run/sshd.pid ]; do sleep 0.02; done";
const NO_FAIL_DELAY: &str = r"sed -i '/^auth.*pam_unix\.so/s/$/ nodelay/' /etc/pam.d/common-auth
    sed -i '/^auth.*pam_faildelay/s/delay=[0-9]*/delay=0/' /etc/pam.d/login
    echo 'FAIL_DELAY 0' >>/etc/login.defs";

const RED_HAT_STYLE: &str = include_str!("../scripts/red-hat-style.sh");

const PACK_WIRING: &str = "cd /; tar -cz --ignore-failed-read etc/pam.d var/lib/pam \
    var/lib/tarbac/pam-backup.json etc/systemd/system/multi-user.target.wants | base64 -w 0";

/// The files that `tarbac enable` wrote on the first host of each release, packed.
static WIRING: [OnceLock<String>; 2] = [OnceLock::new(), OnceLock::new()];

/// The choices that are made before a host boots.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    debian: Option<Debian>,
    users: Vec<String>,
    policy: Option<String>,
    scripts: Vec<String>,
    without_systemd: bool,
    without_product: bool,
    keep_fail_delay: bool,
    red_hat_style: bool,
    shared: Option<PathBuf>,
}

impl Host {
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// A host with these users and tarbac enabled under this policy. See [`Builder::boot`].
    pub fn start(policy: &str, users: &[&str]) -> Option<Self> {
        Self::builder().users(users).policy(policy).boot()
    }
}

impl Builder {
    /// This release, whatever `TARBAC_TEST_DEBIAN` says.
    pub fn debian(mut self, debian: Debian) -> Self {
        self.debian = Some(debian);
        self
    }

    /// Accounts as [`Host::add_user`] makes them.
    pub fn users(mut self, names: &[&str]) -> Self {
        self.users.extend(names.iter().map(|&name| name.to_owned()));
        self
    }

    /// Writes this policy and runs `tarbac enable`. Without it tarbac is installed, not enabled.
    pub fn policy(mut self, toml: &str) -> Self {
        self.policy = Some(toml.to_owned());
        self
    }

    /// Runs a script as root once the users exist, before `tarbac enable`.
    pub fn prepare(mut self, script: &str) -> Self {
        self.scripts.push(script.to_owned());
        self
    }

    /// Mounts a directory at [`SHARED`](crate::SHARED). Unix sockets in it can join hosts.
    pub fn share(mut self, shared: &Path) -> Self {
        self.shared = Some(shared.into());
        self
    }

    /// Starts sshd, cron and rsyslog from a plain shell.
    pub fn without_systemd(mut self) -> Self {
        self.without_systemd = true;
        self
    }

    /// Stock Debian. The install tree is still at `/opt/testbed/product`.
    pub fn without_product(mut self) -> Self {
        self.without_product = true;
        self
    }

    /// Leaves the PAM files exactly as Debian ships them, so a wrong password takes seconds.
    pub fn keep_fail_delay(mut self) -> Self {
        self.keep_fail_delay = true;
        self
    }

    /// PAM stacks of Red Hat's shape, whatever `TARBAC_TEST_STACK` says.
    pub fn red_hat_style(mut self) -> Self {
        self.red_hat_style = true;
        self
    }

    /// Boots the host. With no container engine it reports a skip and returns `None`,
    /// or panics when `CI=true`.
    pub fn boot(mut self) -> Option<Host> {
        if self.red_hat_style || is_red_hat_style_selected() {
            self.scripts.push(RED_HAT_STYLE.into());
        }
        let engine = Engine::find().inspect_err(|reason| skip(reason)).ok()?;
        let debian = self.debian.unwrap_or_else(Debian::selected);
        let image = image::ensure(engine, debian)
            .unwrap_or_else(|error| panic!("cannot build the Debian image: {error}"));
        let (init, await_boot) = if self.without_systemd {
            (PLAIN_INIT, AWAIT_PLAIN_INIT)
        } else {
            ("exec /sbin/init", AWAIT_SYSTEMD)
        };
        let tree = product::install_tree();
        let _unchanged = product::hold().expect("the target directory is writable");
        let container = Container::run(engine, image, tree, self.shared.as_deref(), init);
        let host = Host {
            container,
            debian,
            await_boot,
        };
        // Most of `enable`'s work comes out the same on every stock host, so it is done once.
        let is_stock = self.scripts.is_empty() && !self.keep_fail_delay;
        let wiring = (is_stock && self.policy.is_some()).then(|| &WIRING[debian as usize]);
        host.root(&self.setup_script(await_boot, wiring.and_then(OnceLock::get)))
            .ok();
        if let Some(wiring) = wiring {
            wiring.get_or_init(|| host.root(PACK_WIRING).ok());
        }
        Some(host)
    }

    fn setup_script(&self, await_boot: &str, wiring: Option<&String>) -> String {
        let mut steps = vec!["set -e -o pipefail".to_owned(), await_boot.to_owned()];
        if !self.keep_fail_delay {
            steps.push(NO_FAIL_DELAY.to_owned());
        }
        if !self.without_product {
            steps.push(format!("cp -r --preserve=mode {PRODUCT}/* /"));
        }
        steps.extend(self.users.iter().map(|name| add_user_script(name)));
        steps.extend(self.scripts.iter().map(|script| format!("(\n{script}\n)")));
        steps.extend(wiring.map(|packed| format!("echo {packed} | base64 -d | tar -C / -xz")));
        if let Some(policy) = &self.policy {
            steps.push(format!(
                "mkdir -p /etc/tarbac; printf %s {} >/etc/tarbac/policy.toml; tarbac enable",
                quote(policy)
            ));
        }
        steps.join("\n")
    }
}

fn is_red_hat_style_selected() -> bool {
    match env::var("TARBAC_TEST_STACK").as_deref() {
        Ok("red-hat") => true,
        Ok("debian" | "") | Err(_) => false,
        Ok(other) => panic!("TARBAC_TEST_STACK must be debian or red-hat, not {other:?}"),
    }
}
