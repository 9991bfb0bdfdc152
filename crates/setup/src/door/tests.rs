use std::collections::BTreeSet;

use super::config::{Block, Condition, split};
use super::listener::overriding_argument;
use super::mode::Mode;
use super::proof::{Flaw, flaw};
use super::settings::Settings;
use super::{contexts, drop_in};

/// The methods that are on, by the start of their keywords, and AuthenticationMethods.
fn settings(on: &str, lists: &str) -> Settings {
    let line = |name| {
        let answer = if on.contains(name) { "yes" } else { "no" };
        format!("{name}authentication {answer}\n")
    };
    let lines = [
        "pubkey",
        "password",
        "kbdinteractive",
        "gssapi",
        "hostbased",
    ]
    .map(line);
    let lines = lines.concat();
    Settings::parse(&format!("UsePAM yes\n{lines}authenticationmethods {lists}"))
}

fn condition(text: &str) -> Condition {
    Condition::parse(&split(&format!("Match {text}")).1)
}

#[test]
fn a_step_that_suffices_alone_on_a_key_only_host_admits_someone_new() {
    let after = settings("pubkey kbdinteractive", "any");
    assert_eq!(
        flaw(&settings("pubkey", "any"), &after, Mode::Always),
        Some(Flaw::Admits("keyboard-interactive".into()))
    );
}

#[test]
fn a_password_is_the_same_way_by_either_method_but_is_one_step() {
    let after = settings("pubkey password kbdinteractive", "any");
    let flaw_after = |lists| flaw(&settings("pubkey password", lists), &after, Mode::Held);
    assert_eq!(flaw_after("any"), None);
    assert!(matches!(
        flaw_after("publickey,password"),
        Some(Flaw::Admits(_))
    ));
    assert!(matches!(
        flaw_after("publickey password,password"),
        Some(Flaw::Admits(_))
    ));
}

#[test]
fn a_list_that_was_skipped_must_not_come_to_life() {
    let lists = "publickey keyboard-interactive:pam";
    let after = settings("pubkey kbdinteractive", lists);
    assert_eq!(
        flaw(&settings("pubkey", lists), &after, Mode::Always),
        Some(Flaw::Admits("keyboard-interactive:pam".into()))
    );
}

#[test]
fn a_lost_way_a_missing_offer_and_any_other_change_are_flaws() {
    let lists = "publickey keyboard-interactive,publickey";
    let door = settings("pubkey gssapi kbdinteractive", lists);
    let lost = flaw(&settings("pubkey gssapi", "any"), &door, Mode::Always);
    assert_eq!(lost, Some(Flaw::Loses("gssapi-with-mic".into())));
    let cut_off = flaw(&door, &door, Mode::Doubt);
    assert_eq!(
        cut_off,
        Some(Flaw::Loses("keyboard-interactive,publickey".into()))
    );
    let second = settings("pubkey kbdinteractive", "publickey,keyboard-interactive");
    assert_eq!(flaw(&second, &second, Mode::Held), Some(Flaw::CannotAsk));
    let changed = flaw(&settings("pubkey", "any"), &door, Mode::Always);
    assert_eq!(changed, Some(Flaw::Changes("gssapiauthentication".into())));
}

#[test]
fn the_mode_follows_from_every_context() {
    let keys = settings("pubkey", "any");
    let passwords = settings("pubkey password", "any");
    let both = settings("pubkey password kbdinteractive", "publickey,password");
    let interactive = settings("pubkey kbdinteractive", "publickey,keyboard-interactive");
    let shut = settings("", "any");
    for (first, second, mode) in [
        (&keys, &shut, Mode::Always),
        (&passwords, &shut, Mode::Doubt),
        (&keys, &interactive, Mode::Held),
        (&keys, &passwords, Mode::Doubt),
        (&passwords, &both, Mode::Doubt),
    ] {
        assert_eq!(Mode::fitting(&[first.clone(), second.clone()]), mode);
    }
}

#[test]
fn what_the_drop_in_sets_has_no_flaw_whatever_was_set_before() {
    let names = [
        "pubkey",
        "password",
        "gssapi",
        "hostbased",
        "kbdinteractive",
    ];
    for bits in 0..32 {
        let on = |bits: u32| {
            (0..5)
                .filter(move |at| bits >> at & 1 == 1)
                .map(|at| names[at])
        };
        for lists in [
            "any",
            "publickey,password",
            "password publickey,publickey",
            "publickey,keyboard-interactive:pam hostbased",
            "keyboard-interactive publickey",
        ] {
            let before = settings(&on(bits).collect::<String>(), lists);
            for mode in [Mode::Held, Mode::fitting(std::slice::from_ref(&before))] {
                let (is_on, lists) = drop_in::wanted(&before, mode);
                let bits = bits & 15 | u32::from(is_on) << 4;
                let after = settings(&on(bits).collect::<String>(), &lists);
                assert_eq!(flaw(&before, &after, mode), None, "{before:?}");
            }
        }
    }
}

#[test]
fn the_first_distinct_condition_that_holds_has_the_connections_settings() {
    let mut random = fastrand::Rng::with_seed(1);
    let criteria = ["group a", "group b", "address c", "host d"];
    let subset = |bits: u8| {
        let chosen = (0..4)
            .filter(|at| bits >> at & 1 == 1)
            .map(|at| criteria[at]);
        condition(&chosen.collect::<Vec<_>>().join(" "))
    };
    for _ in 0..500 {
        let block = |_| Block {
            condition: subset(random.u8(..16) & random.u8(..16)),
            keywords: (0..2).map(|_| random.u8(..3).to_string()).collect(),
        };
        let blocks: Vec<Block> = (0..5).map(block).collect();
        let winners = |context: &Condition| {
            ["0", "1", "2"].map(|keyword| {
                (blocks.iter()).position(|block| {
                    block.condition.0.is_subset(&context.0) && block.keywords.contains(keyword)
                })
            })
        };
        let distinct = contexts::distinct(&blocks).unwrap();
        for connection in (0..16).map(subset) {
            let first = distinct.iter().find(|c| c.0.is_subset(&connection.0));
            let expected = first.map_or([None; 3], winners);
            assert_eq!(winners(&connection), expected, "{blocks:?}");
        }
    }
}

#[test]
fn blocks_for_different_users_do_not_combine_and_too_many_others_are_refused() {
    let blocks = |criterion: &str| -> Vec<Block> {
        let block = |number: u32| Block {
            condition: condition(&format!("{criterion} n{number}")),
            keywords: BTreeSet::from([(number % 3).to_string()]),
        };
        (0..30).map(block).collect()
    };
    assert_eq!(contexts::distinct(&blocks("User")).unwrap().len(), 30);
    let refusal = contexts::distinct(&blocks("Group")).unwrap_err();
    assert!(refusal.to_string().contains("Match group n"), "{refusal}");
}

#[test]
fn a_match_line_is_repeated_with_its_quotes() {
    let read = condition(r#"User=DOM\al,!bob  Group "domain users" invalid-user # why"#);
    let written = r#"Match group "domain users" invalid-user user DOM\al,!bob"#;
    assert_eq!(read.to_string(), written);
    let old_name = split("\tChallengeResponseAuthentication = no");
    assert_eq!(
        old_name,
        ("kbdinteractiveauthentication".into(), vec!["no"])
    );
}

#[test]
fn only_arguments_that_decide_who_gets_in_count() {
    for (line, found) in [
        (
            "sshd: /usr/sbin/sshd -D -oCiphers=aes256-ctr [listener]",
            None,
        ),
        ("sshd -f /etc/ssh/sshd_config -p 22", None),
        ("sshd -Df /etc/other", Some("-f /etc/other")),
        (
            "OPTS=\"-o 'PasswordAuthentication no'\"",
            Some("-o PasswordAuthentication"),
        ),
    ] {
        assert_eq!(overriding_argument(line).as_deref(), found);
    }
}
