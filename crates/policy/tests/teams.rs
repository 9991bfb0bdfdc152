//! A policy that several teams write: `[[members]]`, groups' entries, and a drop-in on trial.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use tarbac_model::{Opinion, Policy};
use tarbac_policy::{DropIn, Error, Item, Locations, PolicyFile, from_files, from_text};

const MAIN: &str = "version = 1\n[roles.ops]\nmembers = ['ann']\n";
const TEAM: &str = r#"[[members]]
role = "ops"
add = [
    "ann",
    "ben",
    "%web",
]

[users."%web"]
initial_trust = 0.8
familiar_origins = ["192.0.2.0/24"]
"#;

fn load(texts: &[&str]) -> Result<(Policy, Locations), Error> {
    let file = |(number, text): (usize, &&str)| PolicyFile {
        path: format!("{number}.toml").into(),
        text: (*text).into(),
    };
    from_files(&Vec::from_iter(texts.iter().enumerate().map(file)))
}

#[test]
fn an_added_member_is_placed_at_the_line_that_adds_them() {
    let (policy, locations) = load(&["version = 1", TEAM, MAIN]).unwrap();
    let members = &policy.roles["ops"].members;
    assert!(members.include("ben", &[]) && members.include("cy", &["web".into()]));
    assert!(!members.include("cy", &[]));
    let place = |member| locations.of(&locations.member("ops", member)).to_string();
    assert_eq!(
        ["ann", "ben", "%web"].map(place),
        ["2.toml:3", "1.toml:5", "1.toml:6"]
    );
    assert_eq!(locations.of(&Item::User("%web".into())).line, Some(9));
}

#[test]
fn a_mistake_is_named_at_its_line_in_the_drop_in() {
    let key = format!("[users.'%a']\nfamiliar_keys = 'SHA256:{}'", "A".repeat(43));
    for (text, line, words) in [
        (
            "[[members]]\nadd = 'b'\nrole = 'opz'",
            3,
            "nearest known role is \"ops\"",
        ),
        ("\n[[members]]\nrole = 'ops'", 2, "has no add"),
        ("[[members]]\nadd = 'b'", 1, "has no role"),
        (
            "[[members]]\nrole = 'ops'\nremove = 'ann'",
            3,
            "unknown key \"remove\"",
        ),
        (
            "[[members]]\nrole = ['ops']\nadd = 'b'",
            2,
            "expected a string",
        ),
        ("[[members]]\nrole = 'ops'\nadd = [\n'b',\n7]", 5, "found 7"),
        ("[[members]]\nrole = 'ops'\nadd = [['b']]", 3, "a list of 1"),
        ("[members]\nrole = 'ops'", 1, "double brackets"),
        ("[users.'%']", 1, "is empty"),
        ("[users.'%%a']", 1, "plain name"),
        ("[users.'*']", 1, "plain name"),
        ("[users.'%a']\ninitial_trust = [0.5, 0.2, 0.3]", 2, "outage"),
        (&key, 2, "one account"),
    ] {
        let said = load(&[MAIN, text]).unwrap_err().to_string();
        let is_placed = said.starts_with(&format!("1.toml:{line}: "));
        assert!(is_placed && said.contains(words), "{text}\n{said}");
    }
    let twice = load(&[MAIN, TEAM, TEAM]).unwrap_err().to_string();
    assert_eq!(
        twice,
        "2.toml:9: the entry for %web is already defined at 1.toml:9"
    );
}

fn some<'a>(random: &mut Rng, of: &[&'a str]) -> Vec<&'a str> {
    of.iter().copied().filter(|_| random.bool()).collect()
}

#[test]
fn members_split_over_files_in_any_order_make_the_same_policy() {
    let mut random = tarbac_fuzz::random();
    for _ in 0..tarbac_fuzz::rounds(300) {
        let (mut whole, mut files) = ("version = 1\n".to_owned(), Vec::new());
        for role in 0..random.u8(1..4) {
            let mut pick = || some(&mut random, &["ann", "b.en", "%web", "%db", "*"]);
            let [own, added, more] = [pick(), pick(), pick()];
            let all = [&own[..], &added, &more].concat();
            whole += &format!("roles.r{role}.members = {all:?}\n");
            files.push(format!("roles.r{role}.members = {own:?}"));
            files.extend(
                [added, more].map(|it| format!("[[members]]\nrole = 'r{role}'\nadd = {it:?}")),
            );
        }
        random.shuffle(&mut files);
        let texts = Vec::from_iter(
            ["version = 1"]
                .into_iter()
                .chain(files.iter().map(String::as_str)),
        );
        assert_eq!(
            load(&texts).unwrap().0,
            from_text(&whole).unwrap(),
            "{files:?}"
        );
    }
}

#[test]
fn a_users_own_trust_wins_and_a_group_less_never_gives_more() {
    let mut random = tarbac_fuzz::random();
    for _ in 0..tarbac_fuzz::rounds(500) {
        let mut text = "version = 1\n".to_owned();
        let names = ["ann", "%a", "%b", "%c"];
        let trusts = names.map(|_| random.bool().then(|| f64::from(random.u8(..10)) / 10.0));
        for (number, (name, trust)) in names.iter().zip(trusts).enumerate() {
            text +=
                &format!("[users.'{name}']\nfamiliar_origins = ['local', '10.{number}.0.0/16']\n");
            text.extend(trust.map(|trust| format!("initial_trust = {trust:?}\n")));
        }
        let mut policy = from_text(&text).unwrap();
        let mut groups = Vec::from_iter(
            some(&mut random, &["a", "b", "c"])
                .into_iter()
                .map(String::from),
        );
        random.shuffle(&mut groups);
        let theirs = (names.iter().zip(trusts))
            .filter(|(name, _)| groups.iter().any(|it| name[1..] == **it));
        let highest = theirs.filter_map(|(_, trust)| trust).fold(0.0, f64::max);
        let expected = Opinion::from_trust(trusts[0].unwrap_or(highest)).unwrap();

        let entry = policy.entry("ann", &groups);
        assert_eq!(entry.initial_trust, expected, "{text}{groups:?}");
        assert_eq!(entry.familiar_origins.len(), 2 + groups.len());
        let fewer = policy.entry("ann", groups.get(1..).unwrap_or_default());
        assert!(!fewer.initial_trust.exceeds(entry.initial_trust));
        assert!((fewer.familiar_origins.iter()).all(|it| entry.familiar_origins.contains(it)));
        policy.resolve("ann", &groups);
        assert_eq!(policy.profile("ann").initial_trust, expected);
        assert_eq!(policy.entry("ann", &groups), entry);
    }
}

#[test]
fn a_mutated_drop_in_loads_or_is_refused_at_one_of_its_lines() {
    let fragments = [
        "[[members]]\n",
        "%",
        "*",
        "role = 'x'\n",
        "add = ",
        "[",
        "]",
        "[users.'%web']\n",
    ];
    let (mut loaded, mut refused) = (0, 0);
    for bytes in tarbac_fuzz::mutants(TEAM, &fragments, 3000) {
        let text = String::from_utf8_lossy(&bytes);
        match load(&[MAIN, &text]) {
            Ok((policy, _)) => {
                assert!(policy.roles["ops"].members.include("ann", &[]));
                loaded += 1;
            }
            Err(Error { location, message }) => {
                assert_eq!(message, tarbac_model::text::printable(&message));
                let lines = 1..=text.lines().count().max(1);
                assert!(location.file.ends_with("1.toml"), "{text}");
                assert!(lines.contains(&location.line.unwrap()), "{text}");
                refused += 1;
            }
        }
    }
    assert!(loaded > 0 && refused > 0);
}

#[test]
fn a_drop_in_on_trial_makes_the_policy_that_installing_it_would() {
    let root = tempfile::tempdir().unwrap();
    let (main, directory) = (
        root.path().join("policy.toml"),
        root.path().join("policy.d"),
    );
    fs::create_dir(&directory).unwrap();
    fs::write(&main, format!("{MAIN}[roles.dev]")).unwrap();
    let rule = |name| {
        format!("[[separation]]\nname = '{name}'\nkind = 'static'\nroles = {{ ops = 1, dev = 1 }}")
    };
    for name in ["b", "d"] {
        fs::write(directory.join(format!("{name}.toml")), rule(name)).unwrap();
    }
    // What it replaces need not even be text.
    fs::write(directory.join("a.toml"), b"\xff").unwrap();
    let file = root.path().join(".source.toml");
    for name in ["a.toml", "c.toml", "d.toml", "e.toml"] {
        fs::write(&file, rule(name)).unwrap();
        let tried = DropIn::new(&main, &file, Some(Path::new(name)))
            .unwrap()
            .load();
        fs::copy(&file, directory.join(name)).unwrap();
        assert_eq!(tried.unwrap().0, tarbac_policy::load(&main).unwrap());
    }
    for name in ["web", ".web.toml", "/elsewhere/web.toml", "..", ""] {
        assert!(
            DropIn::new(&main, &file, Some(Path::new(name))).is_err(),
            "{name}"
        );
    }
}
