//! Seeded fuzzing of what is stored.

use std::fs;
use std::path::Path;

use tarbac_host::records::{self, AccountRecord, Snapshot};
use tarbac_host::spool::{self, Queue};
use tarbac_host::{PolicyStore, stored};
use tarbac_model::trust::{Account, Event, Fact, Login, SessionFacts};
use tarbac_model::{Activation, Members, Method, OnLoss, Place, Policy};

use crate::{alice, mutated, scratch, with_policy};

fn rounds() -> u64 {
    tarbac_fuzz::rounds(1500)
}

fn login() -> Event {
    let place = Place::from_remote_host("192.0.2.7");
    let fact = Fact::Login(Login::new(place, Method::Password, "sshd"));
    Event {
        time: 1_800_000_000,
        fact,
    }
}

#[test]
fn a_mutation_of_a_snapshot_is_an_error_and_never_another_record() {
    let (_root, paths) = scratch();
    let policy = Policy::default();
    let profile = policy.profile("alice");
    let mut account = Account::default();
    account.apply(&login(), &profile);
    let record = AccountRecord {
        user: "alice".into(),
        uid: 1000,
        account: account.clone(),
    };
    let path = records::account_path(&paths, "alice");
    stored::write_file(
        &path,
        &Snapshot {
            record,
            folded: vec![],
        },
        false,
    )
    .unwrap();
    assert_eq!(
        records::account(&paths, &alice(), &profile).as_ref(),
        Ok(&account)
    );

    let (whole, mut random) = (fs::read(&path).unwrap(), tarbac_fuzz::random());
    for _ in 0..rounds() {
        fs::write(&path, mutated(&whole, &mut random)).unwrap();
        match records::account(&paths, &alice(), &profile) {
            Ok(read) => assert_eq!(read, account),
            Err(cause) => assert!(cause.is_damage() || cause.is_newer_format(), "{cause}"),
        }
    }
}

#[test]
fn a_mutation_of_a_note_is_an_error_or_at_most_one_event() {
    let (_root, paths) = scratch();
    let policy = Policy::default();
    let profile = policy.profile("alice");
    spool::report(&paths, &alice(), login()).unwrap();
    let path = Queue::Accounts
        .notes_of(&paths, "alice")
        .unwrap()
        .remove(0)
        .path;
    let whole = fs::read_link(&path)
        .unwrap()
        .into_os_string()
        .into_encoded_bytes();
    fs::remove_file(&path).unwrap();

    let mut random = tarbac_fuzz::random();
    for _ in 0..rounds() {
        fs::write(&path, mutated(&whole, &mut random)).unwrap();
        match records::account(&paths, &alice(), &profile) {
            Ok(read) => {
                let found = read.assess(&SessionFacts::OFF_RECORD, login().time, &profile);
                assert!(read.logins() <= 1 && found.standing.t() < 0.3, "{read:?}");
            }
            Err(cause) => assert!(cause.is_damage() || cause.is_newer_format(), "{cause}"),
        }
    }
}

#[test]
fn a_newer_format_is_refused_and_left_as_it_is() {
    let (root, _) = scratch();
    let path = root.path().join("value");
    fs::write(&path, "2 7").unwrap();
    assert!(
        stored::read_note::<u32>(&path)
            .unwrap_err()
            .is_newer_format()
    );
    assert!(
        stored::read_file::<u32>(&path)
            .unwrap_err()
            .is_newer_format()
    );
    assert_eq!(fs::read(&path).unwrap(), b"2 7");
}

#[test]
fn any_name_is_one_file_of_its_own() {
    let (_root, paths) = scratch();
    let long = "x".repeat(255);
    let names = [
        ".",
        "..",
        "../a",
        "a/b",
        "a%2fb",
        ".draft-1",
        &long,
        &long[1..],
    ];
    let files = names.map(|name| records::account_path(&paths, name));
    for file in &files {
        stored::write_file(file, &(), false).unwrap();
    }
    assert_eq!(
        stored::list(&paths.account_snapshots()).unwrap().len(),
        names.len()
    );
}

#[test]
fn the_last_good_policy_of_each_format_stands_in_for_files_that_are_gone() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compiled");
    let whole = tarbac_policy::load(&fixtures.join("policy.toml")).unwrap();
    let mut expected = whole.into_parts();
    for role in expected.roles.values_mut() {
        role.members = Members::default();
        role.members.users.insert("alice".into());
    }
    // v2 leaves these out, so a change of the defaults would change what it means.
    let bare = &expected.roles["bare"];
    assert_eq!(
        (bare.activation, bare.on_loss),
        (Activation::Auto, OnLoss::Deny)
    );
    for format in ["v1", "v2"] {
        let (_root, paths) = scratch();
        let compiled = fs::read(fixtures.join(format)).unwrap();
        stored::replace(&paths.compiled_policy(), &compiled, false).unwrap();
        let store = PolicyStore::open(&paths).unwrap();
        assert!(store.broken.is_some() && store.is_role_group("ops").unwrap());
        let slice = store.slice("alice", &["staff".into()], &[]).unwrap();
        assert_eq!(slice.into_parts(), expected, "{format}");
    }
}

#[test]
fn a_mutation_of_the_compiled_policy_is_an_error_and_never_another_policy() {
    let text = r#"version = 1
        users.alice.initial_trust = 0.9
        roles.a = { members = ["alice"], groups = ["ops"], inherits = ["b"] }
        roles.b = { members = ["%staff"], min_trust = 0.5 }
        separation = [{ name = "s", kind = "static", roles = { a = 0.5, b = 0.5 } }]"#;
    let Some((_root, paths)) = with_policy(text) else {
        return;
    };
    let read = || {
        let store = PolicyStore::open(&paths)?;
        let slice = store.slice("alice", &["staff".into()], &[])?;
        tarbac_host::Result::Ok((slice, store.is_role_group("ops")?))
    };
    let expected = read().unwrap();
    // With the source gone, nothing can mend the damage.
    fs::remove_file(&paths.policy).unwrap();

    let whole = fs::read(paths.compiled_policy()).unwrap();
    let (mut random, mut refused) = (tarbac_fuzz::random(), 0);
    for _ in 0..rounds() {
        fs::write(paths.compiled_policy(), mutated(&whole, &mut random)).unwrap();
        match read() {
            Ok(found) => assert_eq!(found, expected),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > rounds() / 2);
}
