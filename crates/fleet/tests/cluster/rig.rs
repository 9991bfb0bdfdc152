//! A three-node NATS cluster and three hosts, each in a container with no network but loopback.
//!
//! A host reaches a node through a relay on its own loopback and a Unix socket in a shared directory.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use tarbac_host::{Identity, Paths, clock, spool};
use tarbac_model::trust::{Event, Fact, Login};
use tarbac_model::{DAY, Method, Place};
use tarbac_testbed::{Debian, Host, SHARED, skip, wait_until};

/// Where veterans have always come from.
pub const HOME: &str = "127.0.10.1";
pub const ELSEWHERE: &str = "127.0.66.1";
pub const SERVERS: &str = "127.0.0.1:4221 127.0.0.1:4222 127.0.0.1:4223";
/// As in the manual. Without it, a start now and then leaves a node unable to vote.
pub const NODE_ENVIRONMENT: &str = "GOMAXPROCS=1";
/// The exit status of `scripts/build-released.sh`.
const NO_HISTORY: i32 = 3;
const RELAY: &str = "/usr/lib/systemd/systemd-socket-proxyd";

pub struct Rig {
    pub cluster: Host,
    pub a: Host,
    pub b: Host,
    /// Hears b alone.
    pub c: Host,
    pub shared: PathBuf,
    _remover: Remover,
}

fn policy(name: &str, peers: &str) -> String {
    format!(
        r#"
version = 1

[host]
mode = "enforcing"
exempt = ["root", "rescue"]

[roles.operator]
members = ["*"]
groups = ["ops"]
min_trust = 0.5
permissions = {{ sudo = ["run"] }}

[roles.admin]
members = ["*"]
groups = ["wheel"]
min_trust = 0.8

[monitoring]
metrics_file = "/run/tarbac/tarbac.prom"

[fleet]
name = "{name}"
servers = {servers:?}
private = ["deploy"]

[[fleet.peers]]
hosts = ["{peers}"]
trust = 0.9
"#,
        servers = SERVERS.split(' ').collect::<Vec<_>>()
    )
}

/// The script that lets other containers reach `port` of this one.
pub fn offer(name: &str, port: u16) -> String {
    format!(
        "systemd-run -q --unit offer-{name} --socket-property ListenStream={SHARED}/{name}.socket \
         {RELAY} 127.0.0.1:{port}"
    )
}

fn join(shared: &Path, name: &str, peers: &str) -> Option<Host> {
    let host = Host::builder()
        .share(shared)
        .policy(&policy(name, peers))
        .boot()?;
    link(&host, name);
    Some(host)
}

fn link(host: &Host, name: &str) {
    host.root(&format!(
        "set -e
        for n in 1 2 3; do
            systemd-run -q --unit relay$n --socket-property ListenStream=127.0.0.1:422$n \
                {RELAY} {SHARED}/node$n.socket
        done
        cp -r {SHARED}/fleet/hosts/{name} /etc/tarbac/fleet; chmod -R go= /etc/tarbac/fleet
        systemd-sysusers; chgrp -R tarbac-fleet /etc/tarbac/fleet; chmod -R g+rX /etc/tarbac/fleet
        systemctl enable -q --now tarbac-fleet"
    ))
    .ok();
}

/// Removes a directory when its standard input closes, however this process ends.
struct Remover(Child);

impl Remover {
    fn of(directory: &Path) -> Self {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", "read -r _; rm -rf \"$0\""])
            .arg(directory);
        Self(shell.stdin(Stdio::piped()).spawn().unwrap())
    }
}

impl Drop for Remover {
    fn drop(&mut self) {
        let _ = self.0.wait();
    }
}

impl Rig {
    /// `others` are enrolled too, and have no container.
    pub fn start(others: &str) -> Option<Self> {
        let shared = tempfile::tempdir().unwrap().keep();
        let remover = Remover::of(&shared);
        let cluster = Host::builder()
            .debian(Debian::Trixie)
            .share(&shared)
            .boot()?;
        let offers = [1, 2, 3]
            .map(|n| offer(&format!("node{n}"), 4220 + n))
            .join("\n");
        cluster
            .root(&format!(
                "set -e; cd {SHARED}
                tarbac-fleet init fleet {SERVERS}; tarbac-fleet enrol fleet a b c {others}
                chmod -R a+rwX fleet; install -d -o nats /var/lib/nats
                cp -rT fleet/servers /etc/nats
                {offers}"
            ))
            .ok();
        start_nodes(&cluster, "1 2 3");
        create_stream(&cluster);
        let rig = Self {
            a: join(&shared, "a", "*")?,
            b: join(&shared, "b", "*")?,
            c: join(&shared, "c", "b")?,
            cluster,
            shared,
            _remover: remover,
        };
        rig.await_links();
        Some(rig)
    }

    pub fn hosts(&self) -> [&Host; 3] {
        [&self.a, &self.b, &self.c]
    }

    pub fn await_links(&self) {
        for host in self.hosts() {
            eventually("the link is up", || {
                let link = &health(host)["link"];
                link["server"].is_string() && link["error"].is_null() && link["unsent"] == 0
            });
        }
    }

    /// A host named "old" that runs the newest released package.
    pub fn join_released(&self) -> Option<Host> {
        let script = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../scripts/build-released.sh"
        );
        let built = Command::new(script).output().unwrap();
        if built.status.code() == Some(NO_HISTORY) {
            skip(&String::from_utf8_lossy(&built.stderr));
            return None;
        }
        let packages = String::from_utf8(built.stdout).unwrap();
        let package = packages
            .lines()
            .last()
            .expect("the released packages build");
        fs::copy(package, self.shared.join("released.deb")).unwrap();
        let host = Host::builder()
            .without_product()
            .share(&self.shared)
            .boot()?;
        host.root(&format!("dpkg -i {SHARED}/released.deb")).ok();
        host.write_policy(&policy("old", "a"));
        host.root("tarbac enable").ok();
        link(&host, "old");
        Some(host)
    }

    /// Whether every host asks for proof, and a and b believe their peers'.
    pub fn share_proofs(&self, wanted: bool) {
        for (host, name, peers) in [
            (&self.a, "a", "*"),
            (&self.b, "b", "*"),
            (&self.c, "c", "b"),
        ] {
            let more = format!("proofs = {}\n[proof]\napprovers = '*'\n", name != "c");
            host.write_policy(&(policy(name, peers) + if wanted { &more } else { "" }));
            host.root("systemctl restart tarbac-fleet").ok();
        }
        self.await_links();
    }

    /// An account on every host, trusted on a and b and at [`HOME`] there.
    pub fn trusted(&self, user: &str) {
        self.hosts().iter().for_each(|host| host.add_user(user));
        for host in [&self.a, &self.b] {
            host.wait_for_log(&["new user", user]);
            host.ssh(user).from(HOME).key().run("true").ok();
            host.root(&format!(
                "tarbac trust set {user} 0.9 && tarbac trust approve {user} {HOME}"
            ))
            .ok();
        }
    }

    /// The same, with a code on a that b has heard of. Returns what `enrol --json` printed.
    pub fn enrolled_on_a(&self, user: &str) -> Value {
        self.trusted(user);
        let offer = self.a.root(&format!("tarbac enrol {user} --json")).json();
        eventually("b expects proof", || {
            status(&self.b, user)["proof"]["can_prove"] == true
        });
        offer
    }

    /// An account on every host, with 60 days of logins from [`HOME`] on a, which b has heard of.
    pub fn veteran_of_a(&self, user: &str) {
        // Told of the useradd, a's daemon would rightly drop the history that predates it.
        self.a.root("mv /dev/log /dev/log.off").ok();
        self.hosts().iter().for_each(|host| host.add_user(user));
        self.a.root("mv /dev/log.off /dev/log").ok();
        let uid = self.a.root(&format!("id -u {user}")).ok().parse().unwrap();
        let who = Identity {
            name: user.into(),
            uid,
            gid: uid,
        };
        let paths = Paths::under(&self.shared.join(user));
        let login = Login::new(Place::from_remote_host(HOME), Method::Password, "sshd");
        for days_ago in (1..=60).rev() {
            let (time, fact) = (
                clock::now(&paths) - days_ago * DAY,
                Fact::Login(login.clone()),
            );
            spool::report(&paths, &who, Event { time, fact }).unwrap();
        }
        let deliver = format!(
            "umask 077; cd {SHARED}/{user}/var/lib/tarbac
            printf '%s\\n' spool/*/* | xargs cp -P --parents -t /var/lib/tarbac"
        );
        self.a.root(&deliver).ok();
        fs::remove_dir_all(self.shared.join(user)).unwrap();
        eventually("b hears of the veteran", || standing(&self.b, user) > 0.749);
    }
}

pub fn start_nodes(cluster: &Host, numbers: &str) {
    let script = format!(
        "set -e; for n in {numbers}; do
            systemd-run -q --collect --unit node$n -p User=nats -p LimitNOFILE=4096 \
                -E {NODE_ENVIRONMENT} nats-server -c /etc/nats/node$n/nats-server.conf
        done"
    );
    cluster.root(&script).ok();
}

/// The nodes take a moment to elect a leader. If they do not, they get the restart that it advises.
pub fn create_stream(cluster: &Host) {
    let create = format!(
        "for try in $(seq 60); do
            said=$(tarbac-fleet create-stream {SHARED}/fleet 2>&1) && exit
            [[ $((try % 5)) = 0 && $said = *restart* ]] && systemctl restart node1 node2 node3
            echo \"$said\"; sleep 1
        done
        journalctl -qn 60 -u 'node*'; false"
    );
    cluster.root(&create).ok();
}

/// Waits until `create-stream` fails with `cause`. It must give its advice whenever it got through.
#[track_caller]
pub fn await_too_few_nodes(server: &Host, fleet: &str, cause: &str) {
    let create = format!("tarbac-fleet create-stream {fleet}");
    eventually(&format!("create-stream says {cause:?}"), || {
        let said = server.root(&create).fails();
        // Shown if the test fails.
        eprint!("{said}");
        assert!(said.contains("cannot connect") || said.contains("It needs three servers"));
        said.contains(cause)
    });
}

/// Elections and reconnections together can outlast one [`wait_until`].
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let pause = std::time::Duration::from_millis(300);
    for _ in 0..100 {
        if condition() {
            return;
        }
        std::thread::sleep(pause);
    }
    wait_until(what, condition);
}

pub fn status(host: &Host, user: &str) -> Value {
    host.root(&format!("tarbac status {user} --json")).json()
}

pub fn standing(host: &Host, user: &str) -> f64 {
    status(host, user)["standing"][0].as_f64().unwrap()
}

pub fn health(host: &Host) -> Value {
    let stored = host.root("tail -n 1 /run/tarbac/fleet-health").stdout;
    serde_json::from_str(&stored).unwrap_or_default()
}
