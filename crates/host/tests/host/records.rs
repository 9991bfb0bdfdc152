//! A reader whom the daemon overtakes counts each event once.

use std::fs;
use std::io::Write;

use nix::sys::stat::Mode;
use tarbac_host::records::{self, AccountRecord, Snapshot};
use tarbac_host::spool::{self, Queue};
use tarbac_host::{Identity, stored};
use tarbac_model::trust::{Account, Event, Fact, Login};
use tarbac_model::{Method, Place, Policy};

use crate::scratch;

/// So that a reader is left with few enough to look for each, and with too many.
const NOTES: usize = 4;

/// The logins that a reader counts if these notes are folded between its reading of the notes and
/// of the snapshot. A pipe in the snapshot's place holds it there.
fn logins_if_overtaken(folded: &[usize], are_listed: bool, are_brief: bool) -> u64 {
    let ((_root, paths), policy) = (scratch(), Policy::default());
    let (name, uid, gid) = ("alice".to_owned(), 1000, 1000);
    let (alice, profile) = (Identity { name, uid, gid }, policy.profile("alice"));
    for shard in Queue::Accounts.shards(&paths.spools()[0]) {
        stored::create_directory(&shard).unwrap();
        if are_brief {
            spool::allow_brief_notes(&shard);
        }
    }
    let fact = Fact::Login(Login::new(Place::Local, Method::Password, "login"));
    let login = Event { time: 1000, fact };
    (0..NOTES).for_each(|_| spool::report_attempt(&paths, &alice, login.clone()).unwrap());
    let notes = Queue::Accounts.notes_of(&paths, "alice").unwrap();
    assert_eq!(notes[0].path.to_str().unwrap().contains('='), are_brief);

    let (mut account, user) = (Account::default(), alice.name.clone());
    folded.iter().for_each(|_| account.apply(&login, &profile));
    let listed = folded.iter().filter(|_| are_listed);
    let snapshot = Snapshot {
        record: AccountRecord { user, uid, account },
        folded: listed.map(|at| notes[*at].id.clone()).collect(),
    };
    let path = records::account_path(&paths, "alice");
    stored::create_directory(path.parent().unwrap()).unwrap();
    nix::unistd::mkfifo(&path, Mode::S_IRWXU).unwrap();

    std::thread::scope(|scope| {
        let reader = scope.spawn(|| records::account(&paths, &alice, &profile));
        let mut pipe = fs::OpenOptions::new().write(true).open(&path).unwrap();
        stored::write_file(&path, &snapshot, false).unwrap();
        folded.iter().for_each(|at| notes[*at].remove().unwrap());
        pipe.write_all(&fs::read(&path).unwrap()).unwrap();
        drop(pipe);
        reader.join().unwrap().unwrap().logins()
    })
}

#[test]
fn whichever_notes_are_folded_meanwhile_each_counts_once() {
    for choice in 0..1 << NOTES {
        let folded = Vec::from_iter((0..NOTES).filter(|at| choice >> at & 1 == 1));
        for (are_listed, are_brief) in [(false, false), (false, true), (true, false), (true, true)]
        {
            assert_eq!(
                logins_if_overtaken(&folded, are_listed, are_brief),
                NOTES as u64,
                "{folded:?}, listed: {are_listed}, brief: {are_brief}"
            );
        }
    }
}
