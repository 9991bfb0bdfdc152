//! What becomes of a record when its account ends, vanishes or comes back.

use tarbac_host::log::fields;
use tarbac_host::peers;
use tarbac_host::spool::Queue;
use tarbac_store::{Moment, Result};

use crate::log;
use crate::writer::{Transaction, Writer};

/// An admin has deleted the account. Its successor inherits nothing.
pub fn end(tx: &mut Transaction, user: &str, at: &Moment) -> Result<()> {
    cut_off(tx, user, at)?;
    let policy = tx.profiles.of(user)?;
    if tx.database.reset(user, at, &policy.profile(user))? {
        announce(tx, "reset", user, "the account was deleted or made anew");
    }
    Ok(())
}

/// The name may have another owner from now on, who gets its restrictions and none of its credit.
pub fn withdraw(tx: &mut Transaction, user: &str, at: &Moment) -> Result<()> {
    cut_off(tx, user, at)?;
    let policy = tx.profiles.of(user)?;
    if tx.database.withdraw(user, at, &policy.profile(user))? {
        let reason = "the account has vanished or changed; its restrictions stay. \
                      To undo: tarbac restore --account NAME";
        announce(tx, "record-set-aside", user, reason);
    }
    Ok(())
}

/// The same account is back, perhaps under another uid.
pub fn give_back(
    tx: &mut Transaction,
    user: &str,
    uids: (u32, u32),
    withdrawn: Option<&Moment>,
) -> Result<()> {
    let policy = tx.profiles.of(user)?;
    if (tx.database).give_back(user, uids, withdrawn, &policy.profile(user))? {
        announce(tx, "record-restored", user, "it is the same account");
    }
    Ok(())
}

/// On an admin's word.
pub fn bring_back(writer: &mut Writer, user: &str, uid: u32) -> Result<()> {
    writer.catch_up()?;
    writer.change(|tx| {
        (tx.database).bring_back(user, uid, &tx.profiles.of(user)?.profile(user))?;
        announce(tx, "record-restored", user, "root has asked for it");
        Ok(())
    })?;
    writer.change(|tx| trust_peers_again(tx, user))
}

/// Call it once the snapshot is written, since a new uid in that is taken for a new owner.
pub fn trust_peers_again(tx: &mut Transaction, user: &str) -> Result<()> {
    if tx.database.last_end(user)?.is_none() {
        peers::forget_predecessor(tx.paths, user);
    }
    Ok(())
}

/// Keeps from the next owner what is not in the record: the peers' credit, and the notes that are
/// held for a newer release.
fn cut_off(tx: &Transaction, user: &str, at: &Moment) -> Result<()> {
    peers::note_predecessor(tx.paths, user)?;
    for note in Queue::Accounts.notes_of(tx.paths, user)? {
        if note.id < at.id {
            note.remove()?;
        }
    }
    Ok(())
}

fn announce(tx: &mut Transaction, event: &str, user: &str, reason: &str) {
    log::warning(&fields(&[
        ("event", event),
        ("user", user),
        ("reason", reason),
    ]));
    tx.changed.users.insert(user.into());
}
