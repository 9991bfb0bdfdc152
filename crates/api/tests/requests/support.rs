//! A host in a temporary directory. Its users are accounts that every Linux system has.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use tarbac_api::{Amendment, Caller, PrincipalQuery, PrincipalView, Request, Response, handle};
use tarbac_host::process::ProcessId;
use tarbac_host::sessions::{Session, Sessions};
use tarbac_host::{Identity, Paths, clock, spool};
use tarbac_model::trust::{Cause, Event, Fact, SessionFacts, SessionProof};
use tarbac_model::{Method, Opinion, Time};

pub const ALICE: &str = "daemon";
pub const BOB: &str = "bin";
pub const CAROL: &str = "nobody";
pub const HOME: &str = "192.0.2.7";
pub const AWAY: &str = "198.51.100.7";

const HEAD: &str = r#"
version = 1
[host]
mode = "enforcing"
familiar_origins = ["192.0.2.0/24"]
[users.daemon]
initial_trust = 0.9
"#;

pub struct Host {
    pub paths: Paths,
    _directory: tempfile::TempDir,
}

/// A process of some user's, to be the caller.
pub struct Shell<'a> {
    host: &'a Host,
    pub caller: Caller,
    child: Child,
}

pub fn identity(user: &str) -> Identity {
    Identity::by_name(user).unwrap().unwrap()
}

impl Host {
    /// Only root can own a policy. On `None` the test has passed through sudo.
    pub fn with(roles: &str) -> Option<Self> {
        tarbac_testbed::root_or_rerun()?;
        let directory = tempfile::tempdir().unwrap();
        let paths = Paths::under(directory.path());
        tarbac_host::stored::replace(&paths.policy, format!("{HEAD}{roles}").as_bytes(), false)
            .unwrap();
        Some(Self {
            paths,
            _directory: directory,
        })
    }

    pub fn off_record(&self, user: &str) -> Shell<'_> {
        let Identity { uid, gid, .. } = identity(user);
        let mut cat = Command::new("cat");
        let child = cat.uid(uid).gid(gid).stdin(Stdio::piped()).spawn().unwrap();
        let pid = child.id();
        Shell {
            host: self,
            caller: Caller { uid, pid },
            child,
        }
    }

    pub fn root(&self) -> Shell<'_> {
        self.off_record("root")
    }

    pub fn login(&self, user: &str, from: &str) -> Shell<'_> {
        self.session(user, user, from, None)
    }

    pub fn guessed_login(&self, user: &str) -> Shell<'_> {
        self.session(user, user, HOME, Some(Cause::SuspectPassword))
    }

    pub fn su(&self, user: &str, target: &str) -> Shell<'_> {
        self.session(user, target, HOME, None)
    }

    fn session(&self, user: &str, runs_as: &str, from: &str, suspect: Option<Cause>) -> Shell<'_> {
        let facts = SessionFacts {
            place: from.parse().unwrap(),
            method: Method::Password,
            suspect,
        };
        self.open(user, runs_as, facts, &SessionProof::default())
    }

    pub fn open(
        &self,
        user: &str,
        runs_as: &str,
        facts: SessionFacts,
        proof: &SessionProof,
    ) -> Shell<'_> {
        let shell = self.off_record(runs_as);
        let session = Session {
            user: user.into(),
            uid: identity(user).uid,
            service: "sshd".into(),
            tty: None,
            facts,
            started: clock::now(&self.paths),
            leader: ProcessId::of(shell.caller.pid).unwrap(),
            audit_session: None,
        };
        Sessions(&self.paths).open_with(&session, proof).unwrap();
        shell
    }

    pub fn happened(&self, user: &str, seconds_ago: Time, fact: Fact) {
        let time = clock::now(&self.paths) - seconds_ago;
        spool::report(&self.paths, &identity(user), Event { time, fact }).unwrap();
    }

    pub fn set(&self, user: &str, t: f64) {
        let standing = Opinion::from_trust(t).unwrap();
        done(self.root().amend(user, Amendment::Set(standing)));
    }

    pub fn standing(&self, user: &str) -> f64 {
        self.root().view_of(Some(user)).assessment.standing.t()
    }
}

impl Shell<'_> {
    pub fn ask(&self, request: Request) -> Response {
        handle(&self.host.paths, self.caller, request)
    }

    pub fn amend(&self, user: &str, amendment: Amendment) -> Response {
        self.ask(Request::Trust {
            user: user.into(),
            amendment,
            reason: String::new(),
        })
    }

    pub fn view_of(&self, user: Option<&str>) -> PrincipalView {
        match self.ask(principal(user)) {
            Response::Standpoint(view) => *view,
            other => panic!("{other:?}"),
        }
    }

    pub fn active(&self) -> Vec<String> {
        let decision = self.view_of(None).decide();
        decision.active().map(String::from).collect()
    }
}

impl Drop for Shell<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub fn principal(user: Option<&str>) -> Request {
    Request::Standpoint(PrincipalQuery {
        user: user.map(String::from),
        ..PrincipalQuery::default()
    })
}

#[track_caller]
pub fn done(response: Response) {
    let is_no = matches!(response, Response::Refused(_) | Response::Failed(_));
    assert!(!is_no, "{response:?}");
}

#[track_caller]
pub fn refused(response: Response, words: &str) {
    let as_expected = matches!(&response, Response::Refused(why) if why.contains(words));
    assert!(as_expected, "expected {words:?}: {response:?}");
}

#[track_caller]
pub fn failed(response: Response, words: &str) {
    let as_expected = matches!(&response, Response::Failed(why) if why.contains(words));
    assert!(as_expected, "expected {words:?}: {response:?}");
}
