//! Events as they wait in the spool: by the names of their fields, or by position.

use std::fs;
use std::os::unix::fs::symlink;

use tarbac_host::spool::{self, AccountEvent, Note, Queue};
use tarbac_host::{Identity, Paths, records, stored};
use tarbac_model::trust::{Change, Event, Fact, Gate, ManualChange};
use tarbac_model::{Opinion, Place, Policy};

use crate::{alice, scratch};

/// A note's text by field names, and by position.
const NOTES: [(&str, &str); 3] = [
    (
        r#"1 {"user":"alice","uid":1000,"event":{"time":1800000000,"fact":"reset"}}"#,
        r#"1 ["alice",1000,[1800000000,"reset"]]"#,
    ),
    (
        r#"1 {"user":"alice","uid":1000,"event":{"time":1800000000,"fact":{"failure":{"place":"local"}}}}"#,
        r#"1 ["alice",1000,[1800000000,{"failure":{"place":"local"}}]]"#,
    ),
    (
        r#"1 {"user":"alice","uid":1000,"event":{"time":1800000000,"fact":{"gate":{"service":"su",
            "request":"postgres","place":"192.0.2.7","trust":[0.5,0.125,0.375],"role":"dba",
            "refusal":"why","enforcing":true}}}}"#,
        r#"1 ["alice",1000,[1800000000,{"gate":["su","postgres","192.0.2.7",[0.5,0.125,0.375],"dba","why",true]}]]"#,
    ),
];

/// Reports an event, and returns the note that is read back as that very event.
fn reported(paths: &Paths, pending: &AccountEvent) -> Note {
    let (name, uid, gid) = (pending.user.clone(), pending.uid, 100);
    spool::report(paths, &Identity { name, uid, gid }, pending.event.clone()).unwrap();
    let mut notes = Queue::Accounts.notes_of(paths, &pending.user).unwrap();
    assert_eq!(notes.len(), 1);
    assert_eq!(notes[0].read().unwrap().as_ref(), Some(pending));
    notes.remove(0)
}

fn is_brief(paths: &Paths, user: &str, gate: Gate) -> bool {
    let (time, fact) = (1_800_000_000, Fact::Gate(gate));
    let (user, uid, event) = (user.into(), 1_234_567_890, Event { time, fact });
    let note = reported(paths, &AccountEvent { user, uid, event });
    note.remove().unwrap();
    note.path
        .file_name()
        .unwrap()
        .to_str()
        .unwrap()
        .contains('=')
}

fn allow_brief_notes(paths: &Paths) {
    for shard in Queue::Accounts.shards(&paths.spools()[0]) {
        stored::create_directory(&shard).unwrap();
        spool::allow_brief_notes(&shard);
    }
}

fn passed_sudo() -> Gate {
    Gate {
        service: "sudo".into(),
        request: "run".into(),
        place: Place::from_remote_host("2001:db8:1234:5678:9abc:def0:1234:5678"),
        trust: Opinion::from_evidence(61.7, 0.013, 2.0),
        role: Some("operator".into()),
        refusal: None,
        enforcing: true,
    }
}

#[test]
fn events_by_name_are_read_and_are_written_again_by_position_with_nothing_lost() {
    for (by_name, by_position) in NOTES {
        let (root, paths) = scratch();
        let old = root.path().join("old");
        symlink(by_name, &old).unwrap();
        let note = reported(&paths, &stored::read_note(&old).unwrap().unwrap());
        let written = fs::read_link(note.path).unwrap();
        assert_eq!(written.to_str(), Some(by_position));
    }
}

#[test]
fn a_passed_gate_is_a_brief_note_even_from_a_long_address() {
    let (_root, paths) = scratch();
    assert!(!is_brief(&paths, "alice.smith", passed_sudo()));
    allow_brief_notes(&paths);
    assert!(is_brief(&paths, "alice.smith", passed_sudo()));
}

#[test]
fn any_mutation_of_a_gates_texts_is_read_back_as_it_was_in_either_form() {
    let (_root, paths) = scratch();
    allow_brief_notes(&paths);
    let mut briefs = [0, 0];
    let fragments = ["\"", "\\", "/", ".", "~", "|", "=", "],[", " ", "é"];
    for (round, mutant) in tarbac_fuzz::mutants("postgres", &fragments, 600).enumerate() {
        let (text, mut gate) = (String::from_utf8_lossy(&mutant).into_owned(), passed_sudo());
        match round % 3 {
            0 => gate.request = text,
            1 => gate.role = Some(text),
            _ => (gate.role, gate.refusal) = (None, Some(text)),
        }
        briefs[usize::from(is_brief(&paths, "alice", gate))] += 1;
    }
    assert!(briefs.iter().all(|count| *count > 20), "{briefs:?}");
}

#[test]
fn a_whole_event_of_an_unknown_kind_is_newer_and_a_torn_one_is_damaged() {
    let (root, _) = scratch();
    for (id, text, is_newer) in [
        (
            "a.1",
            r#"1 ["alice",1000,[7,{"teleported":{"to":"Mars"}}]]"#,
            true,
        ),
        (
            "a.2",
            r#"1 {"user":"alice","uid":1,"event":{"time":7,"fact":"x"}}"#,
            true,
        ),
        ("a.3", r#"99 anything"#, true),
        ("a.4", r#"1 ["alice",1000,[7,{"telep"#, false),
        ("a.5", r#"1 {"nonsense":1}"#, false),
    ] {
        let (id, path) = (id.to_owned(), root.path().join(id));
        symlink(text, &path).unwrap();
        let fault = Note { id, path }.read::<AccountEvent>().unwrap_err();
        let kind = (fault.is_newer_format(), fault.is_damage());
        assert_eq!(kind, (is_newer, !is_newer), "{text}");
    }
}

#[test]
fn a_suspension_that_an_older_daemon_has_set_aside_still_counts() {
    let (_root, paths) = scratch();
    let (by, reason, change) = ("root".into(), String::new(), Change::Suspend);
    let fact = Fact::Word(ManualChange { by, reason, change });
    spool::report(&paths, &alice(), Event { time: 7, fact }).unwrap();
    let note = Queue::Accounts.notes_of(&paths, "alice").unwrap().remove(0);
    let [directory, _] = paths.unreadable();
    let aside = directory.join(note.path.file_name().unwrap());
    stored::create_directory(&directory).unwrap();
    fs::rename(&note.path, &aside).unwrap();
    symlink("damage", format!("{}0", aside.display())).unwrap();

    let account = records::account(&paths, &alice(), &Policy::default().profile("alice"));
    assert!(account.unwrap().suspension().is_some());
}
