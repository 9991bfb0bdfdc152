//! A reader whom the daemon overtakes counts each event once.

use std::fs::{self, File, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::thread;

use nix::sys::stat::Mode;
use tarbac_host::records::{self, AccountRecord, Snapshot};
use tarbac_host::spool::{self, Note, Queue};
use tarbac_host::{Identity, Paths, stored};
use tarbac_model::trust::{Account, Event, Fact, Login};
use tarbac_model::{Method, Place, Policy};

use crate::scratch;

/// Alice's logins in the spool, and a test that plays the daemon.
struct Race {
    paths: Paths,
    notes: Vec<Note>,
    _root: tempfile::TempDir,
}

fn alice() -> Identity {
    let (name, uid, gid) = ("alice".to_owned(), 1000, 1000);
    Identity { name, uid, gid }
}

fn login() -> Event {
    let fact = Fact::Login(Login::new(Place::Local, Method::Password, "login"));
    Event { time: 1000, fact }
}

impl Race {
    fn new(logins: usize, are_brief: bool) -> Self {
        let (_root, paths) = scratch();
        for shard in Queue::Accounts.shards(&paths.spools()[0]) {
            stored::create_directory(&shard).unwrap();
            if are_brief {
                spool::allow_brief_notes(&shard);
            }
        }
        stored::create_directory(&paths.account_snapshots()).unwrap();
        (0..logins).for_each(|_| spool::report_attempt(&paths, &alice(), login()).unwrap());
        let notes = Queue::Accounts.notes_of(&paths, "alice").unwrap();
        assert_eq!(notes[0].path.to_str().unwrap().contains('='), are_brief);
        Self {
            paths,
            notes,
            _root,
        }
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
            let mut pipe = OpenOptions::new().write(true).open(path).unwrap();
            meanwhile();
            pipe.write_all(content).unwrap();
            drop(pipe);
            reader.join().unwrap()
        })
    }

    /// The other end of the snapshot's pipe, if a reader has come to it.
    fn caught(&self) -> Option<File> {
        let mut options = OpenOptions::new();
        options.write(true).custom_flags(nix::libc::O_NONBLOCK);
        options.open(self.path()).ok()
    }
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
    let race = Race::new(3, false);
    let (first, all) = (&race.notes[0].path, [0, 1, 2]);
    let content = fs::read_link(first).unwrap().into_os_string();
    let fold = || race.publish(&race.snapshot(&all, false), &all);
    assert_eq!(
        race.logins_if_held(first, fold, content.as_encoded_bytes()),
        3
    );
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
            while !reader.is_finished() {
                let Some(mut pipe) = race.caught() else {
                    thread::yield_now();
                    continue;
                };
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
