//! An admin's home directory, set up by the manual's page, and the two hosts that it manages.
//!
//! ansible-playbook runs on this machine. Its ssh reaches each container through a Unix socket.

use std::fs;
use std::path::Path;
use std::process::Command;

use tarbac_testbed::{Debian, Host, Output, SHARED};
use tempfile::TempDir;

const PAGE: &str = include_str!("../../docs/tasks/ansible.md");
const RELAY: &str = "/usr/lib/systemd/systemd-socket-proxyd";
/// In the order of their Pre-Depends.
const INSTALL_PYTHON: &str = "cd /opt/testbed/packages/python3-apt
    for next in '*python3.*-minimal_*' 'python3-minimal_*' '*.deb'; do
        DEBIAN_FRONTEND=noninteractive dpkg --force-unsafe-io --skip-same-version -i $next
    done";
/// The page's networks and servers, and where they are in a container.
const ON_LOOPBACK: [(&str, &str); 4] = [
    ("192.0.2.0/24", "127.0.0.0/24"),
    ("nats1.example.org:4222", "127.0.0.1:4221"),
    ("nats2.example.org:4222", "127.0.0.1:4222"),
    ("nats3.example.org:4222", "127.0.0.1:4223"),
];

pub struct Site {
    pub hosts: [Host; 2],
    home: TempDir,
}

/// The code blocks under a heading of the page, each with its language.
fn blocks(heading: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let section = PAGE.split("\n## ").find(|it| it.starts_with(heading));
    let blocks = section.unwrap().split("```").skip(1).step_by(2);
    blocks.map(|block| block.split_once('\n').unwrap())
}

fn relay(unit: &str, from: &str, to: &str) -> String {
    format!("systemd-run -q --unit {unit} --socket-property ListenStream={from} {RELAY} {to}")
}

fn boot(home: &Path, name: &str) -> Option<Host> {
    let builder = Host::builder().without_product().share(home);
    let builder = builder.users(&["deploy", "alice", "bob"]);
    let host = builder.prepare(INSTALL_PYTHON).boot()?;
    let socket = format!("{SHARED}/{name}.socket");
    host.root(&relay("ssh-relay", &socket, "127.0.0.1:22")).ok();
    host.sudoers("deploy ALL=(ALL) NOPASSWD: ALL");
    Some(host)
}

impl Site {
    pub fn new() -> Option<Self> {
        let package = std::env::var("TARBAC_TEST_PACKAGE").expect("run: make test-ansible");
        let home = tempfile::tempdir().unwrap();
        let hosts = [boot(home.path(), "web1")?, boot(home.path(), "web2")?];
        let site = Self { hosts, home };
        let (home, checkout) = (site.home.path().display(), env!("CARGO_MANIFEST_DIR"));
        site.write("key", &site.hosts[0].read_file("/opt/testbed/key"));
        site.write(
            "ssh_config",
            &format!(
                "ProxyCommand socat - UNIX-CONNECT:{home}/%h.socket\nIdentityFile {home}/key\n\
                 IdentityAgent none\nUserKnownHostsFile {home}/known_hosts\n\
                 StrictHostKeyChecking accept-new\nLogLevel ERROR\n"
            ),
        );
        site.shell(&format!(
            "chmod 600 key; mkdir target; ln -s '{checkout}/packaging' .; ln -s '{package}' target"
        ))
        .ok();
        site.follow("Set it up");
        Some(site)
    }

    /// Runs a section's commands and writes its files.
    fn follow(&self, heading: &str) {
        for (language, text) in blocks(heading) {
            if language == "sh" {
                self.shell(text).ok();
                continue;
            }
            let path = text.lines().next().unwrap().strip_prefix("# ~/").unwrap();
            let here = |text: String, (from, to): &(&str, &str)| text.replace(from, to);
            self.write(path, &ON_LOOPBACK.iter().fold(text.into(), here));
        }
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.home.path().join(path)).unwrap()
    }

    pub fn write(&self, path: &str, text: &str) {
        let path = self.home.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn shell(&self, script: &str) -> Output {
        let home = self.home.path();
        let ssh_config = format!("-F {}/ssh_config", home.display());
        let mut shell = Command::new("bash");
        shell.args(["-ec", script]).current_dir(home).env_clear();
        shell.env("PATH", std::env::var_os("PATH").unwrap());
        shell.env("HOME", home).env("LC_ALL", "C.UTF-8");
        shell.env("ANSIBLE_SSH_COMMON_ARGS", ssh_config);
        // Pipelining halves the time. The timeout is for a busy machine.
        shell.envs([("ANSIBLE_PIPELINING", "1"), ("ANSIBLE_TIMEOUT", "60")]);
        let raw = shell.output().unwrap();
        let output = Output {
            command: script.into(),
            status: raw.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&raw.stdout).into(),
            stderr: String::from_utf8_lossy(&raw.stderr).into(),
        };
        // Shown if the test fails.
        println!("{output}");
        output
    }

    pub fn play(&self, options: &str) -> Output {
        let (_, commands) = blocks("Run it").next().unwrap();
        self.shell(&format!("{} {options}", commands.trim_end()))
    }

    #[track_caller]
    pub fn assert_nothing_changes(&self) {
        let said = self.play("").ok();
        assert_eq!(said.matches("changed=0 ").count(), 2, "{said}");
    }

    /// Returns the container of the three NATS servers.
    pub fn set_up_fleet(&self) -> Host {
        let builder = Host::builder().debian(Debian::Trixie);
        let cluster = builder.share(self.home.path()).boot().unwrap();
        let servers = ON_LOOPBACK.map(|(_, here)| here)[1..].join(" ");
        let script = format!(
            "set -e; cd {SHARED}; tarbac-fleet init fleet {servers}; tarbac-fleet enrol fleet web1 web2
             chmod -R a+rwX fleet; install -d -o nats /var/lib/nats; cp -rT fleet/servers /etc/nats"
        );
        cluster.root(&script).ok();
        for n in 1..=3 {
            let (socket, port) = (format!("{SHARED}/node{n}"), format!("127.0.0.1:422{n}"));
            let start = format!(
                "systemd-run -q -p User=nats -E GOMAXPROCS=1 nats-server -c /etc/nats/node{n}/nats-server.conf"
            );
            cluster.root(&start).ok();
            cluster.root(&relay(&format!("n{n}"), &socket, &port)).ok();
            for host in &self.hosts {
                host.root(&relay(&format!("n{n}"), &port, &socket)).ok();
            }
        }
        // The servers take a moment to elect a leader.
        let create =
            format!("until tarbac-fleet create-stream {SHARED}/fleet --json; do sleep 1; done");
        cluster.root(&create).ok();
        assert_eq!(cluster.root(&create).json()["changed"], false);
        self.follow("Join a fleet");
        cluster
    }
}
