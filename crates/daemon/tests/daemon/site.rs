//! A temporary tree with a daemon on it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, geteuid};
use tarbac_host::spool::{self, Queue};
use tarbac_host::{Identity, Paths, clock, records, stored};
use tarbac_model::trust::{Account, Change, Enrolment, Event, Fact, Login, ManualChange};
use tarbac_model::{Method, Place, Policy, Time};
use tarbac_store::control::{self, Order};
use tarbac_store::{Database, Key};
use tempfile::TempDir;

pub const HOME: &str = "192.0.2.7";

pub struct Site {
    pub paths: Paths,
    daemon: Option<Child>,
    root: TempDir,
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn person(name: &str, uid: u32) -> Identity {
    let (name, gid) = (name.into(), uid);
    Identity { name, uid, gid }
}

pub fn alice() -> Identity {
    person("alice", 61_001)
}

/// An account that NSS knows.
pub fn myself() -> Identity {
    Identity::by_uid(geteuid().as_raw()).unwrap().unwrap()
}

pub fn login(from: &str) -> Fact {
    let place = Place::from_remote_host(from);
    Fact::Login(Login::new(place, Method::Password, "sshd"))
}

pub fn failure(from: &str) -> Fact {
    let place = Place::from_remote_host(from);
    Fact::Failure { place }
}

pub fn by_admin(change: Change) -> Fact {
    let (by, reason) = ("root".into(), String::new());
    Fact::Word(ManualChange { by, reason, change })
}

/// `None` removes the enrolment.
pub fn enrolment(id: Option<&str>) -> Fact {
    Fact::Enrolment(Enrolment {
        id: id.map(Into::into),
        by: "root".into(),
        authorized_keys: vec!["SHA256:old".into()],
    })
}

impl Site {
    pub fn new() -> Self {
        let root = TempDir::new().unwrap();
        fs::create_dir_all(root.path().join("etc/tarbac")).unwrap();
        let (paths, daemon) = (Paths::under(root.path()), None);
        Self {
            paths,
            daemon,
            root,
        }
    }

    pub fn running() -> Self {
        let mut site = Self::new();
        site.start();
        site
    }

    /// Only a policy that root owns is used. On `None` the test has passed through sudo.
    pub fn with_policy(policy: &str) -> Option<Self> {
        tarbac_testbed::root_or_rerun()?;
        let site = Self::new();
        site.write("etc/tarbac/policy.toml", policy);
        Some(site)
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.root.path().join(relative)
    }

    pub fn write(&self, relative: &str, text: &str) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        stored::replace(&path, text.as_bytes(), false).unwrap();
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tarbacd"));
        command.arg("--root").arg(self.root.path());
        command.env_remove("NOTIFY_SOCKET").env("TZ", "UTC");
        command
    }

    pub fn spawn(&mut self) {
        assert!(self.daemon.is_none());
        self.daemon = Some(self.command().stderr(Stdio::null()).spawn().unwrap());
    }

    /// Returns once the spool is folded and the first import is over.
    pub fn start(&mut self) {
        self.spawn();
        wait_until("the daemon has started", || {
            matches!(control::ask(&self.paths, &Order::Fold), Ok(Some(_)))
                && self.database().get(Key::FirstImportDone) == Ok(Some(true))
        });
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.daemon.as_ref().unwrap().id() as i32)
    }

    pub fn stop(&mut self) {
        kill(self.pid(), Signal::SIGTERM).unwrap();
        assert!(self.daemon.take().unwrap().wait().unwrap().success());
    }

    pub fn kill(&mut self) {
        if let Some(mut daemon) = self.daemon.take() {
            daemon.kill().unwrap();
            daemon.wait().unwrap();
        }
    }

    pub fn now(&self) -> Time {
        clock::now(&self.paths)
    }

    pub fn report(&self, who: &Identity, fact: Fact) {
        self.report_at(self.now(), who, fact);
    }

    pub fn report_at(&self, time: Time, who: &Identity, fact: Fact) {
        spool::report(&self.paths, who, Event { time, fact }).unwrap();
    }

    pub fn notes(&self) -> usize {
        let count = |spool: &PathBuf| -> usize {
            let shards = (Queue::Accounts.shards(spool)).chain(Queue::Origins.shards(spool));
            shards.map(|s| stored::list(&s).unwrap().len()).sum()
        };
        self.paths.spools().iter().map(count).sum()
    }

    /// Waits for the daemon to empty the spool, without asking it to.
    pub fn folded(&self) {
        wait_until("the spool is empty", || self.notes() == 0);
    }

    /// As a login sees it.
    pub fn account(&self, who: &Identity) -> Account {
        records::account(&self.paths, who, &Policy::default().profile(&who.name)).unwrap()
    }

    pub fn database(&self) -> Database {
        Database::open_read_only(&self.paths).unwrap()
    }

    pub fn events(&self, who: &Identity) -> Vec<Event> {
        let history = self.database().history(&who.name, who.uid).unwrap();
        history.events.into_iter().map(|e| e.event).collect()
    }

    /// What the stored checkpoint and events fold to.
    pub fn refolded(&self, who: &Identity) -> Account {
        let mut history = self.database().history(&who.name, who.uid).unwrap();
        for stored in &history.events {
            (history.checkpoint).apply(&stored.event, &Policy::default().profile(&who.name));
        }
        history.checkpoint
    }

    pub fn snapshot(&self, who: &Identity) -> PathBuf {
        records::account_path(&self.paths, &who.name)
    }
}

pub fn files_named(directory: &Path, prefix: &str) -> Vec<PathBuf> {
    let mut names = stored::list(directory).unwrap();
    names.retain(|name| name.starts_with(prefix));
    names.sort();
    names.iter().map(|name| directory.join(name)).collect()
}

impl Drop for Site {
    fn drop(&mut self) {
        self.kill();
    }
}
