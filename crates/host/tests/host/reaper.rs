//! A logout forgets ended sessions only when the daemon does not.

use std::fs;

use tarbac_host::Paths;
use tarbac_host::process::ProcessId;
use tarbac_host::sessions::{Session, Sessions, reaper};
use tarbac_model::trust::SessionFacts;

use crate::scratch;

fn open_a_live_and_an_ended_session(paths: &Paths) {
    let alive = ProcessId::current().unwrap();
    for leader in [alive, ProcessId { start: 0, ..alive }] {
        let session = Session {
            user: "alice".into(),
            uid: 1000,
            service: "sshd".into(),
            tty: None,
            facts: SessionFacts::OFF_RECORD,
            started: 0,
            leader,
            audit_session: None,
        };
        Sessions(paths).open(&session).unwrap();
    }
}

fn sessions_after_a_logout(paths: &Paths, now: i64) -> usize {
    reaper::unless_attended(paths, now).unwrap();
    Sessions(paths).all().unwrap().len()
}

#[test]
fn a_logout_reaps_only_once_the_daemon_has_missed_its_rounds() {
    let (_root, paths) = scratch();
    open_a_live_and_an_ended_session(&paths);
    assert_eq!(sessions_after_a_logout(&paths, 100), 2);
    assert_eq!(sessions_after_a_logout(&paths, 102), 2);
    reaper::attend(&paths);
    assert_eq!(sessions_after_a_logout(&paths, 200), 2);
    assert_eq!(sessions_after_a_logout(&paths, 210), 1);
}

#[test]
fn a_clock_set_back_or_a_damaged_reminder_does_not_put_the_reaping_off() {
    let (_root, paths) = scratch();
    open_a_live_and_an_ended_session(&paths);
    assert_eq!(sessions_after_a_logout(&paths, 1000), 2);
    assert_eq!(sessions_after_a_logout(&paths, 100), 1);

    open_a_live_and_an_ended_session(&paths);
    reaper::attend(&paths);
    fs::write(paths.reap_reminder(), "damage").unwrap();
    assert_eq!(sessions_after_a_logout(&paths, 100), 1);
}
