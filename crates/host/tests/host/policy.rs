//! The compiled policy against the one that it was compiled from.

use std::fmt::Write;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use fastrand::Rng;
use tarbac_host::{Failures, Identity, PolicyStore, State, stored};
use tarbac_model::trust::Login;
use tarbac_model::{Delegated, Method, Opinion, Place, Question, decide};

use crate::with_policy;

const ROLES: usize = 8;
const USERS: [&str; 3] = ["ann", "ben", "cy"];

fn some_roles(random: &mut Rng, from: usize) -> Vec<String> {
    let picked = (from..ROLES).filter(|_| random.u8(..4) == 0);
    picked.map(|number| format!("r{number}")).collect()
}

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn opinion(random: &mut Rng) -> Opinion {
    Opinion::from_trust(random.f64()).unwrap()
}

fn random_policy(random: &mut Rng) -> String {
    let semantics = pick(random, &["paper", "guarded"]);
    let mut text = format!("version = 1\nhost.semantics = {semantics:?}\n");
    for user in ["ann", "ben", "%staff", "%dev"] {
        if random.u8(..4) > 0 {
            writeln!(text, "users.'{user}'.initial_trust = 0.{}", random.u8(..10)).unwrap();
        }
    }
    for number in 0..ROLES {
        let members = ["ann", "ben", "%staff", "%dev", "*"].into_iter();
        let members: Vec<&str> = members.filter(|_| random.u8(..5) == 0).collect();
        writeln!(
            text,
            "[roles.r{number}]\nmembers = {members:?}\ninherits = {:?}\nmin_trust = 0.{}\n\
             priority = {}\nactivation = {:?}\ndelegable = {}\ngroups = [\"g{number}\"]",
            some_roles(random, number + 1),
            random.u8(..7),
            random.u8(..3),
            pick(random, &["auto", "auto", "manual"]),
            random.bool(),
        )
        .unwrap();
    }
    for number in 0..random.u8(..5) {
        let kinds = ["'static'", "'dynamic'", "'dynamic'\nscope = 'user'"];
        let kind = pick(random, &kinds);
        writeln!(text, "[[separation]]\nname = 's{number}'\nkind = {kind}").unwrap();
        let size = random.usize(2..5);
        for role in random.choose_multiple(0..ROLES, size) {
            writeln!(text, "roles.r{role} = 0.{}", random.u8(1..10)).unwrap();
        }
    }
    text
}

#[test]
fn a_users_slice_decides_as_the_whole_policy_does() {
    let (mut random, mut active, mut withheld) = (Rng::with_seed(4), 0, 0);
    for _ in 0..60 {
        let text = random_policy(&mut random);
        let Some((_root, paths)) = with_policy(&text) else {
            return;
        };
        let whole = tarbac_policy::load(&paths.policy).unwrap();
        PolicyStore::compile(&paths).unwrap();
        let store = PolicyStore::open(&paths).unwrap();
        for _ in 0..30 {
            let user = pick(&mut random, &USERS);
            let groups = ["staff", "dev"].into_iter().filter(|_| random.bool());
            let groups: Vec<String> = groups.map(str::to_owned).collect();
            let lent = some_roles(&mut random, 4);
            let delegation = |role: &String| Delegated {
                role: role.clone(),
                from: "boss".into(),
                standing_at_grant: opinion(&mut random),
                standing_now: Some(opinion(&mut random)),
            };
            let delegations: Vec<Delegated> = lent.iter().map(delegation).collect();
            let mut asked = Question::new(user, opinion(&mut random));
            (asked.groups, asked.delegations) = (&groups, &delegations);
            let held = &mut asked.holdings;
            for set in [
                &mut held.wanted,
                &mut held.dropped,
                &mut held.in_session,
                &mut held.in_other_sessions,
            ] {
                set.extend(some_roles(&mut random, 0));
            }

            let lent: Vec<&str> = lent.iter().map(String::as_str).collect();
            let slice = store.slice(user, &groups, &lent).unwrap();
            let (expected, found) = (decide(&whole, &asked), decide(&slice, &asked));
            assert_eq!(found, expected, "{text}\n{asked:?}");
            assert_eq!(found.groups(&slice), expected.groups(&whole));
            let initial_trust = whole.initial_trust(user, &groups);
            assert_eq!(slice.profile(user).initial_trust, initial_trust);
            active += found.active().count();
            withheld += found.withheld().count();
        }
    }
    assert!(active > 500 && withheld > 500, "{active} and {withheld}");
}

#[test]
fn the_fold_goes_by_the_groups_that_the_last_decision_found() {
    let who = Identity::by_name("nobody").unwrap().unwrap();
    let group = who.group_names().unwrap().remove(0);
    let Some((_root, paths)) = with_policy("version = 1") else {
        return;
    };
    let decide_and_fold = || {
        let state = State::open(&paths).unwrap();
        let folded = || state.policy.slice_for_fold(&paths, &who.name).unwrap();
        let before = folded().profile(&who.name).initial_trust.t();
        let login = Login::new(Place::Local, Method::Password, "login");
        (state.evaluate_login(&who, &login, Failures::AgainstAnyAccount)).unwrap();
        [before, folded().profile(&who.name).initial_trust.t()]
    };
    assert_eq!(decide_and_fold(), [0.0, 0.0]);
    assert!(!paths.memberships().exists());
    assert!(!PolicyStore::open(&paths).unwrap().has_group_members());

    let entry = |trust| format!("version = 1\nusers.'%{group}'.initial_trust = {trust}");
    fs::write(&paths.policy, entry(0.8)).unwrap();
    assert_eq!(decide_and_fold(), [0.0, 0.8]);
    fs::write(&paths.policy, entry(0.75)).unwrap();
    assert_eq!(decide_and_fold(), [0.75, 0.75]);
    let note = paths.memberships().join(&who.name);
    fs::remove_file(&note).unwrap();
    fs::write(&note, "damaged").unwrap();
    assert_eq!(decide_and_fold(), [0.0, 0.75]);
}

#[test]
fn a_group_that_has_never_resolved_gives_no_trust_and_no_role_with_a_ceiling() {
    let text = "version = 1\nusers.'%not-a-group'.initial_trust = 0.9\n\
        roles = { low = { members = '*', max_trust = 0.5 }, any = { members = '*' } }\n";
    let Some((_root, paths)) = with_policy(text) else {
        return;
    };
    let who = Identity::by_name("nobody").unwrap().unwrap();
    let active = || {
        let (_, slice, _) = State::open(&paths).unwrap().user(&who).unwrap();
        let trust = slice.profile(&who.name).initial_trust;
        let decision = decide(&slice, &Question::new(&who.name, trust));
        (trust.t(), Vec::from_iter(decision.active()).join(" "))
    };
    assert_eq!(active(), (0.0, "any".into()));
    fs::write(
        &paths.policy,
        format!("{text}users.nobody.initial_trust = 0"),
    )
    .unwrap();
    assert_eq!(active(), (0.0, "any low".into()));
}

#[test]
fn what_an_earlier_release_found_broken_is_parsed_again() {
    let Some((_root, paths)) = with_policy("version = 1\nhots = 1") else {
        return;
    };
    let cause = || PolicyStore::open(&paths).err().unwrap().to_string();
    let own = cause();
    let mut record: serde_json::Value = stored::read_file(&paths.broken_policy()).unwrap().unwrap();
    record["cause"] = "unknown key members".into();
    stored::write_file(&paths.broken_policy(), &record, false).unwrap();
    assert_eq!(cause(), "unknown key members");
    record.as_object_mut().unwrap().remove("keys");
    stored::write_file(&paths.broken_policy(), &record, false).unwrap();
    assert_eq!(cause(), own);
}

#[test]
fn a_broken_policy_is_parsed_once_for_each_edit() {
    let Some((_root, paths)) = with_policy("version = 1") else {
        return;
    };
    let cause = || {
        PolicyStore::open(&paths)
            .unwrap()
            .broken
            .map(|e| e.to_string())
    };
    let parsed = || fs::metadata(paths.broken_policy()).unwrap().ino();
    assert_eq!(cause(), None);

    fs::write(&paths.policy, "version = 1\nhots = 1").unwrap();
    let (first, record) = (cause().unwrap(), File::open(paths.broken_policy()).unwrap());
    assert!(first.contains("policy.toml:2"), "{first}");
    assert_eq!(cause(), Some(first));
    assert_eq!(parsed(), record.metadata().unwrap().ino());

    fs::write(&paths.policy, "version = 1\n\nhots = 1").unwrap();
    assert!(cause().unwrap().contains("policy.toml:3"));
    assert_ne!(parsed(), record.metadata().unwrap().ino());
    fs::write(&paths.policy, "version = 1").unwrap();
    assert_eq!(cause(), None);
}

#[test]
fn a_policy_that_could_not_be_read_is_tried_again_though_its_files_are_unchanged() {
    let Some((root, paths)) = with_policy("version = 1") else {
        return;
    };
    for (mode, is_usable) in [(0o777, false), (0o700, true)] {
        fs::set_permissions(root.path(), Permissions::from_mode(mode)).unwrap();
        assert_eq!(PolicyStore::open(&paths).is_ok(), is_usable);
    }
}
