use std::fs;
use std::os::unix::fs::PermissionsExt;

use super::parser::{Parser, logical_lines};
use super::*;

fn machine() -> Machine {
    let address = |text: &str| text.parse().unwrap();
    Machine {
        name: "web1".into(),
        full_name: "web1.example.org".to_owned().into(),
        addresses: vec![(address("192.0.2.7"), address("255.255.255.0"))],
    }
}

/// A file whose name ends in `-open` is writable by all.
fn read(files: &[(&str, &str)]) -> Sudoers {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir(root.path().join("d")).unwrap();
    for (name, text) in files {
        let mode = if name.ends_with("-open") {
            0o666
        } else {
            0o644
        };
        fs::write(root.path().join(name), text).unwrap();
        fs::set_permissions(root.path().join(name), fs::Permissions::from_mode(mode)).unwrap();
    }
    Sudoers::read(&root.path().join("main"), &machine(), |_| {
        Conversion::NotInstalled
    })
    .unwrap()
}

fn rules(sudoers: &Sudoers) -> Vec<(String, bool)> {
    let summary = |rule: &Rule| (rule.users.join("|"), rule.any_command);
    sudoers.rules.iter().map(summary).collect()
}

#[test]
fn rules_are_read_through_aliases_quotes_and_continuations() {
    let text = "# ann ALL=(ALL) ALL\n\
            User_Alias A = ann, \\\n B, !eve : B = #1001, A\n\
            Cmnd_Alias C = /bin/ls\n\
            A , %domain\\ admins,\"%x y\" ALL = (ALL:ALL) NOPASSWD: ALL # why\n\
            nagios ALL=(ALL, !root) /bin/ls ALL, C\r\n";
    let expected = [
        ("#1001|%domain admins|%x y|ann".to_owned(), true),
        ("nagios".to_owned(), false),
    ];
    assert_eq!(rules(&read(&[("main", text)])), expected);
}

#[test]
fn includes_are_followed_once_and_backups_are_skipped() {
    let sudoers = read(&[
        (
            "main",
            "#includedir d\n@include \"an other\"\n@include no\n",
        ),
        ("an other", "bob ALL=ALL\n@include main\n"),
        ("d/10", "ann ALL=ALL\n"),
        ("d/10~", "old ALL=ALL\n"),
        ("d/10.bak", "old ALL=ALL\n"),
    ]);
    assert_eq!(
        rules(&sudoers),
        [("ann".into(), true), ("bob".into(), true)]
    );
}

#[test]
fn sudoers_survives_mutation_and_names_no_negation_as_a_user() {
    let sample = "Defaults:ann !a, b=\"c\"\nUser_Alias A = ann, B : B = #1, A, !eve\n\
            A, \"%x y\" ALL = (ALL:ALL) \\\n ALL # why\n";
    let mut rules = 0;
    for mutant in tarbac_fuzz::mutants(sample, &["#", ",", ":", "=", "(", "!", "\\\n"], 3000) {
        let (mut parser, mut sudoers) = (Parser::default(), Sudoers::default());
        for (number, line) in logical_lines(&String::from_utf8_lossy(&mutant)) {
            parser.add(number.to_string(), &line);
        }
        parser
            .specs()
            .into_iter()
            .for_each(|spec| sudoers.add(spec, &machine()));
        for rule in &sudoers.rules {
            assert!(rule.users.iter().all(|user| !user.starts_with('!')));
            rules += 1;
        }
    }
    assert!(rules > 0);
}

#[test]
fn defaults_are_read_in_every_scope() {
    let text = "Defaults a, ! b\nDefaults:ann, bob !c\nDefaults!/bin/ls d = \"e\"\n";
    let sudoers = read(&[("main", text)]);
    let items: Vec<&str> = sudoers.defaults.iter().map(|(_, i)| i.as_str()).collect();
    assert_eq!(items, ["a", "!b", "!c", "d=e"]);
    assert!(sudoers.defaults[2].0.ends_with("main:2"));
}

#[test]
fn names_are_unescaped_as_sudo_does_it() {
    let text = r#"%ops\x20team, "%LAB\ops team", LAB\\kim, "a\"b", zo\xc3\xab ALL=ALL"#;
    let names = r#"%LAB\ops team|%ops team|LAB\kim|a"b|zoë"#;
    assert_eq!(rules(&read(&[("main", text)])), [(names.into(), true)]);
}

#[test]
fn a_rule_counts_on_this_host_today_and_is_full_only_as_root() {
    let aliases = "Cmnd_Alias SOME = /bin/a x\\,y, ^/bin/(b|c){1,2}$ : EVERY = SOME, ALL\n\
        Host_Alias WEB = web*, !web2\nRunas_Alias GODS = root, www\n";
    for (rule, any_command) in [
        ("ALL = EVERY", Some(true)),
        (
            "ALL = (GODS) CWD=/ TIMEOUT=5m NOPASSWD:SETENV: ALL, !/bin/su",
            Some(true),
        ),
        (
            "ALL = ROLE = r TYPE=t NOTBEFORE=2001010100Z ALL",
            Some(true),
        ),
        ("db1 = /bin/a : WEB = ALL", Some(true)),
        ("*.example.org = ALL", Some(true)),
        ("192.0.2.0 = ALL", Some(true)),
        ("2001:db8::/32, 192.0.0.0/255.255.0.0 = ALL", Some(true)),
        ("ALL = SOME", Some(false)),
        ("ALL = (www) /bin/a, ALL", Some(false)),
        ("ALL = (ALL, !GODS) ALL", Some(false)),
        ("ALL = (:www) ALL", Some(false)),
        ("ALL = sha224:0a1b ALL", Some(false)),
        ("db1 = ALL : web1 = /bin/a", Some(false)),
        ("ALL, !WEB = ALL", None),
        ("192.0.2.128/25 = ALL", None),
        ("ALL = NOTAFTER=20010101000000Z ALL", None),
        ("ALL = !EVERY", None),
    ] {
        let sudoers = read(&[("main", &format!("{aliases}kim {rule}"))]);
        let expected = Vec::from_iter(any_command.map(|any| ("kim".to_owned(), any)));
        assert_eq!(rules(&sudoers), expected, "{rule}");
        assert_eq!(sudoers.unread, [""; 0], "{rule}");
    }
}

#[test]
fn what_cannot_be_read_is_named_and_gives_nothing() {
    let main =
        "kim ALL=ALL\nno rule\nlee ALL=reboot\n@include gone\n@includedir d\n#includes nothing\n";
    let sudoers = read(&[("main", main), ("d/x-open", "max ALL=ALL\n")]);
    assert_eq!(rules(&sudoers), [("kim".into(), true)]);
    let expected = [
        "gone is included, but missing",
        "x-open is ignored",
        "main:2: ",
        "main:3: ",
    ];
    assert_eq!(sudoers.unread.len(), expected.len(), "{:?}", sudoers.unread);
    for (unread, expected) in sudoers.unread.iter().zip(expected) {
        assert!(unread.contains(expected), "{unread}");
    }
}
