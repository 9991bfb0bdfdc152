//! An event that is read from a note of either form can be reported again in both, unchanged.
#![no_main]

use std::path::Path;

use tarbac_fuzz_targets::{NOW, alice, assert_is_opinion, file_of, scratch};
use tarbac_host::spool::{self, AccountEvent, Note, Queue};
use tarbac_host::{records, stored};
use tarbac_model::Policy;
use tarbac_model::trust::Event;

fn read(path: &Path) -> Option<AccountEvent> {
    let (id, path) = ("id".into(), path.into());
    Note { id, path }.read().ok()?
}

fn report_twice(event: Event) {
    let (_root, paths) = scratch();
    let notes = || Queue::Accounts.notes_of(&paths, "alice").unwrap();
    spool::report(&paths, &alice(), event.clone()).unwrap();
    spool::allow_brief_notes(notes()[0].path.parent().unwrap());
    spool::report(&paths, &alice(), event.clone()).unwrap();
    let events = Vec::from_iter(notes().iter().map(|note| read(&note.path).unwrap().event));
    assert_eq!(events, [event.clone(), event]);

    let policy = Policy::default();
    let profile = policy.profile("alice");
    let account = records::account(&paths, &alice(), &profile).unwrap();
    assert_is_opinion(account.standing(NOW, &profile));
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let ordinary = stored::read_note(file_of(text.as_bytes()).path());
    // A brief note is read from its name alone.
    let brief = (!text.contains('/')).then(|| read(Path::new(&format!("label={text}"))));
    for note in [ordinary.ok(), brief].into_iter().flatten().flatten() {
        report_twice(note.event);
    }
});
