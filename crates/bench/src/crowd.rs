//! Many open sessions of one account. Only ever inside the container.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use tarbac_host::process::ProcessId;
use tarbac_host::sessions::{Hold, HoldKind, Session, Sessions};
use tarbac_host::{Identity, Paths, clock};
use tarbac_model::trust::SessionFacts;
use tarbac_model::{Method, Place};

use crate::fixture::Running;

/// The container allows about 2,000 processes, so larger crowds share their leaders.
const MOST_LEADERS: u32 = 700;
/// Above any that the kernel gives out here.
const FIRST_AUDIT_ID: u32 = 1_000_000_000;

/// Its leaders end when it is dropped, and their workers with them.
pub struct Crowd {
    pub workers: Vec<ProcessId>,
    _leaders: Vec<Running>,
}

/// A leader with one child, which lasts until the leader's standard input is closed.
fn start_leader() -> Result<(Running, ProcessId, ProcessId)> {
    let mut shell = Command::new("sh");
    shell.args(["-c", "exec 3<&0; cat <&3 & echo $!; read _"]);
    let mut leader = Running(shell.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
    let mut said = String::new();
    BufReader::new(leader.0.stdout.take().context("no pipe")?).read_line(&mut said)?;
    let id = ProcessId::of(leader.0.id()).context("a leader has ended")?;
    let worker = ProcessId::of(said.trim().parse()?).context("a worker has ended")?;
    Ok((leader, id, worker))
}

impl Crowd {
    /// Puts the sessions on record as the module does, each holding `role`.
    pub fn open(who: &Identity, role: &str, sessions: u32) -> Result<Self> {
        let started: Vec<_> = (0..sessions.min(MOST_LEADERS))
            .map(|_| start_leader())
            .collect::<Result<_>>()?;
        let paths = Paths::system();
        for (number, (_, leader, _)) in (0..sessions).zip(started.iter().cycle()) {
            let session = Session {
                user: who.name.clone(),
                uid: who.uid,
                service: "sshd".into(),
                tty: None,
                facts: SessionFacts {
                    place: Place::from_remote_host("192.0.2.7"),
                    method: Method::Publickey,
                    suspect: None,
                },
                started: clock::now(&paths),
                leader: *leader,
                audit_session: Some(FIRST_AUDIT_ID + who.uid % 10 * 1_000_000 + number),
            };
            let hold = Hold {
                kind: HoldKind::Login,
                user: who.name.clone(),
                uid: who.uid,
                anchor: *leader,
                roles: [(role.into(), Vec::new())].into(),
                granted: true,
                wanted: BTreeSet::new(),
                dropped: BTreeSet::new(),
                since: session.started,
                until: None,
                reason: String::new(),
            };
            Sessions(&paths).open(&session)?;
            Sessions(&paths).hold(&session, &hold)?;
        }
        let (leaders, workers) = started.into_iter().map(|(l, _, w)| (l, w)).unzip();
        Ok(Self {
            _leaders: leaders,
            workers,
        })
    }
}
