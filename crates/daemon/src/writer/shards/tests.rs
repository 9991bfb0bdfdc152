use std::fs;

use tarbac_host::spool::OriginEvent;
use tarbac_model::Place;
use tempfile::TempDir;

use super::*;

/// An empty spool, all of it watched and seen.
fn watched() -> (TempDir, Paths, Shards) {
    let scratch = tempfile::tempdir().unwrap();
    let paths = Paths::under(scratch.path());
    let mut shards = Shards::new(&paths);
    shards.rescan();
    assert_eq!(next_notes(&mut shards), []);
    (scratch, paths, shards)
}

fn next_notes(shards: &mut Shards) -> Vec<Note> {
    let (batch, outcome) = shards.next_batch();
    outcome.unwrap();
    batch.into_iter().map(|(_, note)| note).collect()
}

fn shard_of_origins(paths: &Paths, number: usize) -> PathBuf {
    (Queue::Origins.shards(&paths.spools()[0]).nth(number)).unwrap()
}

/// A brief note has its time in its id, and this one's is in 1970.
fn leave_old_note(shard: &Path) -> Note {
    let (id, path) = ("1-1".into(), shard.join(r#"key-1-1=1=["local",0,0,false]"#));
    fs::write(&path, "").unwrap();
    Note { id, path }
}

#[test]
fn a_flood_lasts_only_while_failures_pour_in() {
    let (_scratch, paths, mut shards) = watched();
    let mut is_flooded_after = |failures: usize| {
        for number in 0..failures {
            let origin = Place::from_remote_host(&format!("10.0.{number}.1")).origin();
            spool::report_origin(&paths, OriginEvent(origin, 0, 0, false)).unwrap();
        }
        next_notes(&mut shards);
        shards.is_flooded()
    };
    let seen = [0, FLOOD - 1, FLOOD - 1, FLOOD, 0].map(&mut is_flooded_after);
    assert_eq!(seen, [false, false, false, true, false]);
}

#[test]
fn a_removed_shard_is_made_anew_and_the_others_go_on_taking_turns() {
    let (_scratch, paths, mut shards) = watched();
    let notes = [0, 1].map(|number| leave_old_note(&shard_of_origins(&paths, number)));
    let removed = shard_of_origins(&paths, 2);
    fs::remove_dir(&removed).unwrap();
    for note in notes {
        assert_eq!(next_notes(&mut shards), [note]);
    }
    assert_eq!(next_notes(&mut shards), []);
    assert!(!shards.has_work());

    let note = leave_old_note(&removed);
    assert_eq!(next_notes(&mut shards), [note]);
}

#[test]
fn a_note_is_found_in_a_shard_that_a_login_has_made_anew() {
    let (_scratch, paths, mut shards) = watched();
    let shard = shard_of_origins(&paths, 0);
    fs::remove_dir(&shard).unwrap();
    fs::create_dir(&shard).unwrap();
    let note = leave_old_note(&shard);
    assert_eq!(next_notes(&mut shards), [note]);
}

#[test]
fn an_old_note_is_overlooked_only_if_its_shard_is_not_waiting() {
    let (_scratch, paths, mut shards) = watched();
    let [first, second] = [0, 1].map(|number| leave_old_note(&shard_of_origins(&paths, number)));
    assert_eq!(next_notes(&mut shards), std::slice::from_ref(&first));
    first.remove().unwrap();
    shards.rescan_if_overlooked();
    assert_eq!(shards.waiting.len(), 1);

    // Left where it is after its turn, it is one that inotify will not tell of.
    assert_eq!(next_notes(&mut shards), std::slice::from_ref(&second));
    assert_eq!(next_notes(&mut shards), []);
    shards.rescan_if_overlooked();
    assert_eq!(next_notes(&mut shards), [second]);
}

/// Dated 1970, as [`leave_old_note`]'s is.
fn leave_note_of(shard: &Path, key: u64, number: usize, version: u32) -> Note {
    let id = format!("{number:08x}-1");
    let path = shard.join(format!(r#"{key:016x}-{id}={version}=["local",0,0,false]"#));
    fs::write(&path, "").unwrap();
    Note { id, path }
}

#[test]
fn held_notes_neither_fill_a_batch_nor_leave_work_to_do() {
    let (_scratch, paths, mut shards) = watched();
    let shard = shard_of_origins(&paths, 0);
    let unknown = leave_note_of(&shard, 0, 0, 999);
    for number in 1..=BATCH {
        leave_note_of(&shard, 0, number, 1);
    }
    let of_another_origin = leave_note_of(&shard, 64, BATCH + 1, 1);
    assert_eq!(
        next_notes(&mut shards),
        std::slice::from_ref(&of_another_origin)
    );
    of_another_origin.remove().unwrap();
    shards.rescan_if_overlooked();
    assert!(!shards.has_work() && !shards.is_behind());

    unknown.remove().unwrap();
    shards.rescan_if_overlooked();
    assert_eq!(next_notes(&mut shards).len(), BATCH);
}
