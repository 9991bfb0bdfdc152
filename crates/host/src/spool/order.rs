//! Keeps an event behind those that came before it, when the clock has been set back in between.
//!
//! A backlog applies in order of time, so an earlier `resume` would otherwise lift a suspension.

use tarbac_model::trust::{Change, Event, Fact};

use super::{AccountEvent, Queue};
use crate::Paths;
use crate::os::unique::{unique_id, unique_id_after};

/// Returns the id for the event's note, and moves its time on if need be.
pub(super) fn place(paths: &Paths, user: &str, event: &mut Event) -> String {
    let id = unique_id();
    if !can_undo_or_be_undone(&event.fact) {
        return id;
    }
    // A time that is not the wall clock's can run back while the ids run on.
    let is_suspension = matches!(&event.fact, Fact::Word(word) if matches!(word.change, Change::Suspend | Change::SuspendLogins));
    let (notes, mut latest) = (Queue::Accounts.notes_of(paths, user), None);
    for note in notes.unwrap_or_default() {
        if (is_suspension || note.id > id)
            && let Ok(Some(AccountEvent { event: waiting, .. })) = note.read()
            && can_undo_or_be_undone(&waiting.fact)
        {
            event.time = event.time.max(waiting.time);
            latest = Some(note.id);
        }
    }
    latest.map_or(id, |latest| unique_id_after(&latest))
}

/// These are rare, so that a look at the spool for each costs nothing.
fn can_undo_or_be_undone(fact: &Fact) -> bool {
    matches!(
        fact,
        Fact::Word(_)
            | Fact::Misuse { .. }
            | Fact::PasswordChanged { .. }
            | Fact::Enrolment(_)
            | Fact::KeysChecked { .. }
            | Fact::Intruded { .. }
    )
}
