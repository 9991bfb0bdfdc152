//! A key that a guesser adds to the account.

use std::thread::sleep;
use std::time::Duration;

use crate::shared::{Person, roles};

const PLANT: &str = "cat /opt/testbed/wrong-key.pub >>.ssh/authorized_keys";

#[test]
fn a_key_added_by_a_guesser_is_worth_no_more_than_the_guessed_password() {
    let Some(owner) = Person::trusted("planted") else {
        return;
    };
    // File times count in whole seconds, and the owner's own key must be older than the guess.
    sleep(Duration::from_secs(1));
    let mut guesser = owner.guessed();
    assert_eq!(roles(&owner.from(3).key()), "ops");

    guesser.run(PLANT).ok();
    guesser.run("touch -d 2020-01-01 .ssh/authorized_keys").ok();
    assert_eq!(roles(&owner.from(4).wrong_key()), "");
    assert!(!owner.from(4).wrong_key().open().can_sudo());
    assert_eq!(roles(&owner.home().key()), "ops vault");
}

fn planted_fingerprint(owner: &Person) -> String {
    (owner
        .host
        .root("ssh-keygen -lf /opt/testbed/wrong-key.pub | cut -d' ' -f2"))
    .ok()
}

#[test]
fn a_planted_key_stays_suspect_through_a_reset_and_a_clear_until_it_is_approved() {
    let Some(owner) = Person::trusted("replanted") else {
        return;
    };
    sleep(Duration::from_secs(1));
    let (host, key) = (owner.host, planted_fingerprint(&owner));
    owner.away().guess(10);
    owner
        .away()
        .run(&format!("{PLANT}; echo true >>.profile"))
        .ok();
    owner
        .home()
        .key()
        .run("tarbac status")
        .says(&key)
        .says("tarbac incident");

    host.root("echo replanted:another-4711 | chpasswd").ok();
    host.root("tarbac trust clear replanted")
        .says(&key)
        .says("left behind: key file, start-up file")
        .ok();
    // The owner's next key is not the intruder's.
    let add = "ssh-keygen -qN '' -t ed25519 -f /tmp/next; cat /tmp/next.pub >>~replanted/.ssh/authorized_keys";
    host.root(add).ok();
    assert_eq!(roles(&owner.home().wrong_key()), "");
    assert_eq!(roles(&owner.from(4).wrong_key()), "");
    assert_eq!(roles(&owner.home().key()), "ops vault");
    assert_eq!(owner.status()["suspects"].as_array().unwrap().len(), 1);

    host.root(&format!("tarbac trust approve replanted {key}"))
        .ok();
    assert_eq!(roles(&owner.home().wrong_key()), "ops vault");
}

#[test]
fn a_key_is_suspect_too_if_it_is_added_after_the_reset_or_spelt_so_as_to_hide() {
    let hidden = "sed 's/ AAAA/ AA\\vAA/' /opt/testbed/wrong-key.pub >>.ssh/authorized_keys";
    for (name, before, after) in [("late", "true", PLANT), ("hidden", hidden, "exit")] {
        let Some(owner) = Person::trusted(name) else {
            return;
        };
        sleep(Duration::from_secs(1));
        let mut guesser = owner.guessed();
        guesser.run(before).ok();
        let reset = format!("echo {name}:another-4711 | chpasswd; tarbac trust clear {name}");
        owner
            .host
            .root(&reset)
            .says("Any key that is added now")
            .ok();
        guesser.run(after);
        guesser.close();
        assert_eq!(roles(&owner.home().key()), "ops vault");
        assert_eq!(roles(&owner.home().wrong_key()), "", "{name}");
    }
}
