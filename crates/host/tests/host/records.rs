//! A reader whom the daemon overtakes counts each event once.

use std::fs::{self, File, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::thread::{self, ScopedJoinHandle};

use nix::sys::stat::Mode;
use tarbac_host::records::{self, AccountRecord, Snapshot};
use tarbac_host::spool::{self, Note, Queue};
use tarbac_host::{Identity, Paths, stored};
use tarbac_model::trust::{Account, Event, Fact, Login};
use tarbac_model::{Method, Place, Policy};

use crate::{alice, scratch};

/// Alice's logins in the spool, and a test that plays the daemon.
struct Race {
    paths: Paths,
    notes: Vec<Note>,
    _root: tempfile::TempDir,
}

fn login() -> Event {
    let fact = Fact::Login(Login::new(Place::Local, Method::Password, "login"));
    Event { time: 1000, fact }
}

impl Race {
    fn new(logins: usize, are_brief: bool) -> Self {
        let (_root, paths) = scratch();
        stored::create_directory(&paths.account_snapshots()).unwrap();
        let mut race = Self {
            paths,
            notes: Vec::new(),
            _root,
        };
        race.log_in(logins, are_brief);
        race
    }

    fn path(&self) -> PathBuf {
        records::account_path(&self.paths, "alice")
    }

    /// The bytes of a snapshot that holds these notes.
    fn snapshot(&self, folded: &[usize], are_listed: bool) -> Vec<u8> {
        let (mut account, Identity { name, uid, .. }) = (Account::default(), alice());
        (folded.iter()).for_each(|_| account.apply(&login(), &Policy::default().profile(&name)));
        let listed = folded.iter().rev().filter(|_| are_listed);
        let snapshot = Snapshot {
            folded: listed.map(|at| self.notes[*at].id.clone()).collect(),
            record: AccountRecord {
                user: name,
                uid,
                account,
            },
        };
        let path = self.paths.state.join("made");
        stored::write_file(&path, &snapshot, false).unwrap();
        fs::read(path).unwrap()
    }

    fn logins(&self) -> usize {
        let account = records::account(&self.paths, &alice(), &Policy::default().profile("alice"));
        account.unwrap().logins() as usize
    }

    /// A pipe in a file's place holds the reader there.
    fn trap(&self, path: &Path) {
        let pipe = self.paths.state.join("pipe");
        nix::unistd::mkfifo(&pipe, Mode::S_IRWXU).unwrap();
        fs::rename(pipe, path).unwrap();
    }

    fn publish(&self, snapshot: &[u8], folded: &[usize]) {
        stored::replace(&self.path(), snapshot, false).unwrap();
        folded
            .iter()
            .for_each(|at| self.notes[*at].remove().unwrap());
    }

    /// What a reader counts who comes to `path`, waits for `meanwhile`, and then finds `content`.
    fn logins_if_held(&self, path: &Path, meanwhile: impl FnOnce(), content: &[u8]) -> usize {
        self.trap(path);
        thread::scope(|scope| {
            let reader = scope.spawn(|| self.logins());
            let mut pipe = caught(path, &reader).expect("the reader comes to the pipe");
            meanwhile();
            pipe.write_all(content).unwrap();
            drop(pipe);
            reader.join().unwrap()
        })
    }

    /// What a reader counts who is held at the oldest note.
    fn logins_if_held_amid_the_notes(&self, meanwhile: impl FnOnce()) -> usize {
        let oldest = &self.notes[0].path;
        let content = fs::read_link(oldest).unwrap().into_os_string();
        self.logins_if_held(oldest, meanwhile, content.as_encoded_bytes())
    }

    fn log_in(&mut self, logins: usize, are_brief: bool) {
        if are_brief {
            for shard in Queue::Accounts.shards(&self.paths.spools()[0]) {
                stored::create_directory(&shard).unwrap();
                spool::allow_brief_notes(&shard);
            }
        }
        (0..logins).for_each(|_| spool::report(&self.paths, &alice(), login()).unwrap());
        self.notes = Queue::Accounts.notes_of(&self.paths, "alice").unwrap();
        let newest = self.notes.last().unwrap();
        assert_eq!(newest.path.to_str().unwrap().contains('='), are_brief);
    }
}

/// The other end of a pipe once the reader has come to it, or `None` if the reader has finished.
fn caught(pipe: &Path, reader: &ScopedJoinHandle<usize>) -> Option<File> {
    let mut options = OpenOptions::new();
    options.write(true).custom_flags(nix::libc::O_NONBLOCK);
    while !reader.is_finished() {
        if let Ok(pipe) = options.open(pipe) {
            return Some(pipe);
        }
        thread::yield_now();
    }
    None
}

fn choices(count: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..1 << count).map(move |choice| (0..count).filter(|at| choice >> at & 1 == 1).collect())
}

#[test]
fn whichever_notes_are_folded_while_the_snapshot_is_read_each_counts_once() {
    for (folded, form) in choices(3).flat_map(|folded| (0..8).map(move |f| (folded.clone(), f))) {
        let [are_listed, are_brief, finds_the_new] = [1, 2, 4].map(|bit| form & bit != 0);
        let race = Race::new(3, are_brief);
        let (old, new) = (race.snapshot(&[], true), race.snapshot(&folded, are_listed));
        let found = if finds_the_new { &new } else { &old };
        let counted = race.logins_if_held(&race.path(), || race.publish(&new, &folded), found);
        assert_eq!(counted, 3, "{folded:?}, form {form:03b}");
    }
}

#[test]
fn a_first_snapshot_that_comes_while_the_notes_are_read_is_not_missed() {
    let mut race = Race::new(1, false);
    race.log_in(1, true);
    // The reader can still read both notes, so only the snapshot tells of the fold.
    let fold = || {
        race.publish(&race.snapshot(&[0, 1], false), &[0, 1]);
        spool::report(&race.paths, &alice(), login()).unwrap();
    };
    assert_eq!(race.logins_if_held_amid_the_notes(fold), 3);
}

#[test]
fn a_reader_whose_notes_are_thinned_meanwhile_finds_those_that_took_their_place() {
    // Too many for one system call, where they are brief.
    for (more, are_brief) in [(2, false), (200, true)] {
        let mut race = Race::new(1, false);
        race.log_in(more, are_brief);
        let thin = || {
            (0..5).for_each(|_| spool::report(&race.paths, &alice(), login()).unwrap());
            race.notes.iter().for_each(|note| note.remove().unwrap());
        };
        assert_eq!(race.logins_if_held_amid_the_notes(thin), 5, "{more}");
    }
}

#[test]
fn notes_that_a_snapshot_lists_in_any_order_are_not_counted_again() {
    for folded in choices(4) {
        let race = Race::new(4, true);
        race.publish(&race.snapshot(&folded, true), &[]);
        assert_eq!(race.logins(), 4, "{folded:?}");
    }
}

#[test]
fn a_reader_who_is_overtaken_at_every_look_comes_to_an_end_and_loses_nothing() {
    const NOTES: usize = 20;
    for is_stale in [false, true] {
        let (race, mut folded) = (Race::new(NOTES, true), Vec::new());
        race.trap(&race.path());
        let counted = thread::scope(|scope| {
            let reader = scope.spawn(|| race.logins());
            while let Some(mut pipe) = caught(&race.path(), &reader) {
                race.trap(&race.path());
                race.notes[folded.len()].remove().unwrap();
                folded.push(folded.len());
                let found = &folded[..folded.len() - usize::from(is_stale)];
                pipe.write_all(&race.snapshot(found, true)).unwrap();
            }
            reader.join().unwrap()
        });
        assert!(folded.len() > 2, "it did not look again");
        assert_eq!(counted, NOTES, "stale: {is_stale}");
    }
}
