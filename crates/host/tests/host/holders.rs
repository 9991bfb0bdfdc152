//! The index of who holds which roles says what reading every session would.

use std::collections::BTreeSet;
use std::fs;

use tarbac_host::process::{Census, ProcessId, ancestry};
use tarbac_host::sessions::{Hold, HoldKind, Session, Sessions};
use tarbac_host::stored;
use tarbac_model::trust::SessionFacts;

use crate::{alice, scratch};

fn session(number: u32, leader: ProcessId) -> Session {
    Session {
        user: alice().name,
        uid: alice().uid,
        service: "sshd".into(),
        tty: None,
        facts: SessionFacts::OFF_RECORD,
        started: 0,
        audit_session: Some(4_000_000_000 + number),
        leader,
    }
}

fn hold(anchor: ProcessId, roles: impl IntoIterator<Item = &'static str>) -> Hold {
    Hold {
        kind: HoldKind::Activation,
        user: alice().name,
        uid: alice().uid,
        roles: roles.into_iter().map(|r| (r.into(), Vec::new())).collect(),
        granted: true,
        wanted: BTreeSet::new(),
        dropped: BTreeSet::new(),
        since: 0,
        until: None,
        reason: String::new(),
        anchor,
    }
}

fn outside(sessions: Sessions, own: &Session, census: &Census) -> BTreeSet<String> {
    let holders = sessions.holders(alice().uid, census).unwrap();
    holders.roles_outside(Some(own))
}

#[test]
fn the_roles_in_other_sessions_are_those_of_their_live_holds_whatever_came_before() {
    let (census, mut random) = (Census::default(), fastrand::Rng::with_seed(22));
    let mut anchors: Vec<ProcessId> = ancestry(std::process::id()).take(2).collect();
    anchors.push(ProcessId { pid: 0, start: 0 });
    for _ in 0..20 {
        let (_root, paths) = scratch();
        let (sessions, all) = (
            Sessions(&paths),
            [0, 1, 2, 3].map(|n| session(n, anchors[0])),
        );
        all.iter().for_each(|each| sessions.open(each).unwrap());
        for _ in 0..60 {
            let chosen = random.choice(&all).unwrap();
            let roles = Vec::from_iter(["a", "b", "c/d"].into_iter().filter(|_| random.bool()));
            let new = hold(*random.choice(&anchors).unwrap(), roles);
            match random.u8(..20) {
                0 => sessions.tidy_index().unwrap(),
                // As an earlier release leaves it.
                1 => drop(fs::remove_dir_all(paths.holders())),
                2..10 => (sessions.holds(chosen).unwrap().iter())
                    .for_each(|old| sessions.release(chosen, old)),
                _ => sessions.hold(chosen, &new).unwrap(),
            }
            let (own, mut expected) = (random.choice(&all).unwrap(), BTreeSet::new());
            for other in all.iter().filter(|other| *other != own) {
                for held in sessions.holds(other).unwrap() {
                    expected.extend(
                        held.live_roles(other, &census)
                            .into_iter()
                            .map(String::from),
                    );
                }
            }
            assert_eq!(outside(sessions, own, &census), expected);
        }
    }
}

#[test]
fn a_crowd_of_like_sessions_is_not_read_and_leaves_nothing_behind() {
    let ((_root, paths), census) = (scratch(), Census::default());
    let (sessions, me) = (Sessions(&paths), ProcessId::current().unwrap());
    let crowd = Vec::from_iter((0..50).map(|number| session(number, me)));
    for each in &crowd {
        sessions.open(each).unwrap();
        sessions.hold(each, &hold(me, ["a"])).unwrap();
    }
    let expected = BTreeSet::from(["a".to_owned()]);
    assert_eq!(outside(sessions, &crowd[0], &census), expected);
    // Whoever read one of these would fail.
    let of_user = paths.holders().join(alice().uid.to_string());
    for entry in &stored::list(&of_user.join("a")).unwrap()[2..] {
        let (key, anchor) = entry.split_once('+').unwrap();
        let path = (paths.sessions().join(key)).join(format!("hold-{anchor}-{}", alice().uid));
        fs::remove_file(&path).unwrap();
        fs::write(path, "damaged").unwrap();
    }
    assert_eq!(outside(sessions, &crowd[0], &census), expected);

    fs::remove_dir_all(paths.sessions()).unwrap();
    sessions.tidy_index().unwrap();
    assert_eq!(fs::read_dir(of_user).unwrap().count(), 0);
}
