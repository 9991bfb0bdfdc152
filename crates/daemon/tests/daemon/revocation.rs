//! Sessions made of this test's own child processes. Real logins are in the container tests.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tarbac_host::process::ProcessId;
use tarbac_host::sessions::{Hold, HoldKind, Session, Sessions};
use tarbac_host::{Identity, SessionContext, State, stored};
use tarbac_model::trust::{Change, Delegation, Fact, Factor, SessionFacts};
use tarbac_model::{Method, Opinion, Place};

use crate::site::{Site, alice, by_admin, enrolment, myself, person, wait_until};

const POLICY: &str = r#"
version = 1
[host]
mode = "enforcing"
familiar_origins = ["local"]
[users.alice]
initial_trust = 0.9
[users.root]
initial_trust = 0.9
[roles.admin]
members = ["alice", "root"]
min_trust = 0.8
delegable = true
on_loss = "terminate"
[roles.reader]
members = ["alice"]
min_trust = 0.8
"#;

/// A leader, with one child that ignores polite signals.
struct Login {
    leader: Child,
    worker: ProcessId,
    session: Session,
}

impl Login {
    fn open(site: &Site, who: &Identity, role: &str, amend: impl FnOnce(&mut Hold)) -> Self {
        let mut command = Command::new("sh");
        command.args(["-c", "trap '' HUP TERM; sleep 120 & echo $!; read _"]);
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let (mut leader, mut pid) = (piped.spawn().unwrap(), String::new());
        let mut said = BufReader::new(leader.stdout.take().unwrap());
        said.read_line(&mut pid).unwrap();
        let session = Session {
            user: who.name.clone(),
            uid: who.uid,
            service: "login".into(),
            tty: None,
            facts: SessionFacts {
                place: Place::Local,
                method: Method::Password,
                suspect: None,
            },
            started: site.now(),
            leader: ProcessId::of(leader.id()).unwrap(),
            audit_session: None,
        };
        let mut hold = Hold {
            kind: HoldKind::Login,
            user: who.name.clone(),
            uid: who.uid,
            anchor: session.leader,
            roles: BTreeMap::from([(role.into(), Vec::new())]),
            granted: true,
            wanted: BTreeSet::new(),
            dropped: BTreeSet::new(),
            since: site.now(),
            until: None,
            reason: String::new(),
        };
        amend(&mut hold);
        let worker = ProcessId::of(pid.trim().parse().unwrap()).unwrap();
        Sessions(&site.paths).open(&session).unwrap();
        Sessions(&site.paths).hold(&session, &hold).unwrap();
        Self {
            leader,
            worker,
            session,
        }
    }

    fn await_end(&self) {
        wait_until("the worker is ended", || !self.worker.is_alive());
        assert!(self.session.leader.is_alive());
    }
}

impl Drop for Login {
    fn drop(&mut self) {
        if self.worker.is_alive() {
            let _ = kill(Pid::from_raw(self.worker.pid as i32), Signal::SIGKILL);
        }
        let _ = self.leader.wait();
    }
}

/// Returns once the daemon has made a whole round that began after this call.
fn await_a_round(site: &Site) {
    for _ in 0..2 {
        let canary = |hold: &mut Hold| hold.until = Some(0);
        Login::open(site, &person("canary", 61_099), "any", canary).await_end();
    }
}

fn running(policy: &str) -> Option<Site> {
    let mut site = Site::with_policy(policy)?;
    site.start();
    Some(site)
}

#[test]
fn a_fall_in_trust_ends_the_holders_of_terminating_roles_and_nobody_else() {
    let Some(site) = running(POLICY) else { return };
    let admin = Login::open(&site, &alice(), "admin", |_| {});
    let spared = [
        Login::open(&site, &alice(), "reader", |_| {}),
        Login::open(&site, &alice(), "admin", |hold| hold.granted = false),
        Login::open(&site, &myself(), "admin", |_| {}),
    ];
    site.report(&alice(), by_admin(Change::Set(Opinion::UNKNOWN)));
    admin.await_end();
    await_a_round(&site);
    assert!(spared.iter().all(|login| login.worker.is_alive()));
    site.folded();
    let lost = site
        .events(&alice())
        .into_iter()
        .filter_map(|e| match e.fact {
            Fact::Roles(roles) => Some(roles.lost),
            _ => None,
        });
    assert_eq!(lost.collect::<Vec<_>>(), [["admin"]]);
}

#[test]
fn a_role_that_leaves_the_policy_is_ended_even_across_a_restart() {
    let Some(mut site) = running(POLICY) else {
        return;
    };
    let admin = Login::open(&site, &alice(), "admin", |_| {});
    await_a_round(&site);
    site.kill();
    site.write("etc/tarbac/policy.toml", &POLICY.replace("admin", "other"));
    site.start();
    admin.await_end();
}

#[test]
fn a_delegated_role_is_ended_when_the_grant_expires() {
    let Some(mut site) = Site::with_policy(POLICY) else {
        return;
    };
    let bob = person("bob", 61_002);
    let grant = Delegation {
        id: "1".into(),
        role: "admin".into(),
        from: myself().name,
        to: "bob".into(),
        standing: Opinion::TRUST,
        granted: site.now(),
        expires: site.now() + 4,
        reason: String::new(),
    };
    site.report(
        &bob,
        by_admin(Change::Set(Opinion::from_trust(0.9).unwrap())),
    );
    for party in [&bob, &myself()] {
        site.report(party, by_admin(Change::Delegate(grant.clone())));
    }
    site.start();
    Login::open(&site, &bob, "admin", |_| {}).await_end();
    assert!(site.now() >= grant.expires);
}

#[test]
fn nothing_is_ended_in_permissive_mode_or_for_a_record_that_cannot_be_read() {
    let Some(site) = running(&POLICY.replace("enforcing", "permissive")) else {
        return;
    };
    let admin = Login::open(&site, &alice(), "admin", |_| {});
    site.report(&alice(), by_admin(Change::Suspend));
    await_a_round(&site);
    assert!(admin.worker.is_alive());

    site.write(
        "var/lib/tarbac/accounts/root",
        "damaged, and in no database",
    );
    let unreadable = Login::open(&site, &myself(), "admin", |_| {});
    site.write("etc/tarbac/policy.toml", POLICY);
    admin.await_end();
    await_a_round(&site);
    assert!(unreadable.worker.is_alive());
}

#[test]
fn a_session_is_forgotten_once_its_processes_have_ended() {
    let site = Site::running();
    let [ended, open] = [(); 2].map(|()| Login::open(&site, &alice(), "admin", |_| {}));
    drop(ended);
    wait_until("one is left", || {
        Sessions(&site.paths).all() == Ok(vec![open.session.clone()])
    });
}

#[test]
fn an_ended_session_is_not_listed_for_ever_under_a_user_whom_it_had_become() {
    let mut site = Site::running();
    let [ended, open] = [(); 2].map(|()| Login::open(&site, &alice(), "admin", |_| {}));
    for login in [&ended, &open] {
        (Sessions(&site.paths).list_under(70, &login.session)).unwrap();
    }
    drop(ended);
    wait_until("one is left", || {
        Sessions(&site.paths).all().is_ok_and(|all| all.len() == 1)
    });
    // Housekeeping is done hourly, and at the start.
    site.stop();
    site.start();
    wait_until("the other is no longer listed", || {
        stored::list(&site.path("run/tarbac/users/70")) == Ok(vec![open.session.key()])
    });
}

fn prove(site: &Site, login: &Login, seconds_ago: i64) {
    let mut state = State::open(&site.paths).unwrap();
    state.now -= seconds_ago;
    let context = SessionContext::in_session(login.session.clone(), None, &alice(), state.now);
    let principal = state.principal(&alice(), context).unwrap();
    state.record_proof(&principal, Factor::Code).unwrap();
}

#[test]
fn a_role_is_ended_in_the_sessions_that_lack_the_proof_it_takes() {
    let unfamiliar = POLICY.replace("familiar_origins = [\"local\"]", "[proof]");
    let fresh = POLICY.replace("delegable = true", "proof_within = '15m'") + "[proof]";
    for (policy, is_any_age_enough) in [(unfamiliar, true), (fresh, false)] {
        let Some(mut site) = Site::with_policy(&policy) else {
            return;
        };
        site.report_at(site.now() - 2000, &alice(), enrolment(Some("1")));
        let [never, long_ago, lately] =
            [(); 3].map(|()| Login::open(&site, &alice(), "admin", |_| {}));
        prove(&site, &long_ago, 1000);
        prove(&site, &lately, 0);
        site.start();
        never.await_end();
        await_a_round(&site);
        assert_eq!(long_ago.worker.is_alive(), is_any_age_enough);
        assert!(lately.worker.is_alive());
    }
}
