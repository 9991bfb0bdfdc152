use std::collections::BTreeSet;

use super::{Config, Kind, MODULE, door, faults, outdated_copies, unwire, wire};

fn config(files: &[(&str, &str)]) -> Config {
    let mut config = Config::default();
    for (name, text) in files {
        config.set(name, text.as_bytes().to_vec());
    }
    config
}

fn wired(files: &[(&str, &str)]) -> Config {
    let mut config = config(files);
    wire(&mut config, &BTreeSet::new()).unwrap();
    config
}

fn modules(config: &Config, service: &str, kind: Kind) -> String {
    let stack = config.stack(service, kind).0;
    let names = stack
        .iter()
        .map(|entry| entry.rule.target.replace("pam_", "").replace(".so", ""));
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn the_module_goes_first_then_after_loginuid_then_last() {
    let shared = "auth sufficient pam_unix.so\naccount required pam_unix.so\n\
                  password required pam_unix.so\nsession required pam_unix.so\n";
    let sshd = "auth substack shared\naccount include shared\npassword include shared\n\
                session required pam_loginuid.so\nsession required pam_env.so\n\
                session include shared";
    let config = wired(&[("shared", shared), ("sshd", sshd)]);
    assert_eq!(modules(&config, "sshd", Kind::Auth), "tarbac shared");
    assert_eq!(modules(&config, "sshd", Kind::Account), "tarbac unix");
    assert_eq!(
        modules(&config, "sshd", Kind::Session),
        "loginuid tarbac env unix"
    );
    assert_eq!(modules(&config, "sshd", Kind::Password), "unix tarbac");
    assert_eq!(config.content("shared"), Some(shared.as_bytes()));
}

#[test]
fn a_stack_that_falls_back_to_other_is_left_empty() {
    let config = wired(&[("runuser", "auth sufficient pam_rootok.so\n")]);
    assert_eq!(modules(&config, "runuser", Kind::Auth), "tarbac rootok");
    assert_eq!(modules(&config, "runuser", Kind::Account), "");
}

#[test]
fn a_gate_without_a_file_is_wired_through_other() {
    let config = config(&[("other", "account required pam_unix.so\n")]);
    assert_eq!(faults(&config, &BTreeSet::new()), []);
    assert_eq!(
        faults(&config, &["vpn".to_owned()].into())[0].service,
        "other"
    );
}

#[test]
fn the_session_line_stays_out_of_a_jump() {
    let login = "session required pam_loginuid.so\n\
                 session [success=1 default=ignore] pam_succeed_if.so quiet\n\
                 session required pam_env.so\n";
    let config = wired(&[("login", login)]);
    assert_eq!(
        modules(&config, "login", Kind::Session),
        "loginuid tarbac succeed_if env"
    );
}

#[test]
fn a_stack_with_no_safe_place_is_refused_by_name() {
    let login = "session sufficient pam_permit.so\nsession required pam_loginuid.so\n";
    let error = wire(&mut config(&[("login", login)]), &BTreeSet::new()).unwrap_err();
    assert!(error.to_string().contains("/etc/pam.d/login"), "{error}");
}

#[test]
fn a_jump_added_later_still_lands_right_after_removal() {
    let mut config = wired(&[("su", "auth required pam_unix.so\n")]);
    let jump: &[u8] = b"auth [success=1 default=ignore] pam_rootok.so\n";
    config.set("su", [jump, config.content("su").unwrap()].concat());
    unwire(&mut config);
    assert_eq!(modules(&config, "su", Kind::Auth), "rootok permit unix");
}

#[test]
fn continued_lines_capitals_latin1_and_include_loops_are_read_and_kept() {
    let text = b"# caf\xe9\r\n-AUTH \\\n  [ success = 1 ]\tpam_a.so # note\n@include su\n";
    let mut config = Config::default();
    config.set("su", text.to_vec());
    wire(&mut config, &BTreeSet::new()).unwrap();
    assert_eq!(modules(&config, "su", Kind::Auth), "tarbac a su");
    unwire(&mut config);
    assert_eq!(config.content("su"), Some(&text[..]));
}

#[test]
fn a_packages_file_is_wired_in_a_copy_that_goes_again() {
    let mut before = Config::default();
    before.ship("sudo-i", "#%PAM-1.0\r\naccount required pam_unix.so");
    before.ship("systemd-user", "session required pam_loginuid.so\n");
    let mut config = before.clone();
    wire(&mut config, &BTreeSet::new()).unwrap();
    assert_eq!(modules(&config, "sudo-i", Kind::Account), "tarbac unix");
    assert_eq!(
        config.files_with_module(),
        ["/etc/pam.d/sudo-i"].map(std::path::Path::new)
    );
    assert!(outdated_copies(&config).is_empty());

    let mut upgraded = config.clone();
    upgraded.ship("sudo-i", "account required pam_sss.so\n");
    assert_eq!(outdated_copies(&upgraded), ["sudo-i"]);

    unwire(&mut config);
    assert_eq!(config.files, before.files);
}

/// The other modules that run when all of them succeed, by a second reading of PAM's rules.
fn walk(config: &Config, kind: Kind) -> Vec<String> {
    let stack = config.stack("sshd", kind).0;
    let (mut ran, mut at) = (Vec::new(), 0);
    while let Some(entry) = stack.get(at) {
        if entry.rule.target != MODULE {
            ran.push(entry.rule.target.clone());
        }
        at += match entry.rule.control.as_str() {
            "sufficient" => return ran,
            "[success=1]" => 2,
            "[success=2]" => 3,
            _ => 1,
        };
    }
    ran.extend((at > stack.len()).then(|| "a bad jump".to_owned()));
    ran
}

#[test]
fn wiring_random_stacks_changes_no_path_is_idempotent_and_can_be_undone() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut wired_count = 0;
    for _ in 0..150 {
        let mut file = |last: &str| -> String {
            let line = |number| {
                let kind = random.choice(Kind::ALL).unwrap();
                let controls = [
                    "required",
                    "optional",
                    "sufficient",
                    "[success=1]",
                    "[success=2]",
                ];
                let own = format!("m{number}");
                let module = random.choice(["loginuid", "env", &own, &own]).unwrap();
                format!(
                    "{kind} {} pam_{module}.so\n",
                    random.choice(controls).unwrap()
                )
            };
            (0..8).map(line).chain([last.to_owned()]).collect()
        };
        let before = config(&[("sshd", &file("@include shared\n")), ("shared", &file(""))]);
        let mut after = before.clone();
        if wire(&mut after, &BTreeSet::new()).is_err() {
            continue;
        }
        wired_count += 1;
        for kind in Kind::ALL {
            assert_eq!(walk(&before, kind), walk(&after, kind), "{before:?}");
        }
        let mut again = after.clone();
        wire(&mut again, &BTreeSet::new()).unwrap();
        assert_eq!(again.files, after.files);
        unwire(&mut after);
        assert_eq!(after.files, before.files);
    }
    assert!(
        wired_count > 30,
        "only {wired_count} stacks had a safe place"
    );
}

#[test]
fn any_mutation_of_a_service_file_is_refused_or_wired_without_touching_its_lines() {
    let sample = "# note\nauth [success=1 default=ignore] pam_a.so x\n-auth requisite \\\n pam_b.so\n\
                  session required pam_loginuid.so\n@include su\npassword substack other\n";
    let mut wired = 0;
    for mutant in tarbac_fuzz::mutants(sample, &["[", "]", "#", "=", "\\\n", " include "], 150) {
        let mut before = Config::default();
        before.set("sshd", mutant.clone());
        let mut after = before.clone();
        if wire(&mut after, &BTreeSet::new()).is_ok() {
            assert!(after.means_the_same(&before));
            unwire(&mut after);
            let unwired = after.content("sshd").unwrap();
            assert_eq!(unwired.trim_ascii_end(), mutant.trim_ascii_end());
            wired += 1;
        }
    }
    assert!(wired > 0);
}

const SSHD: &str = "auth required pam_unix.so\nsession required pam_loginuid.so\n\
                    session required pam_env.so\n";

fn with_door(config: &Config, mode: &str) -> anyhow::Result<Config> {
    let sshd = BTreeSet::from(["sshd".to_owned()]);
    let asking = door::with_line(config, &sshd, Kind::Auth, mode)?;
    door::with_line(&asking, &sshd, Kind::Session, mode)
}

#[test]
fn the_doors_lines_precede_the_ordinary_ones_and_leave_with_them() {
    let always = with_door(&wired(&[("sshd", SSHD)]), "always").unwrap();
    let mut config = with_door(&always, "held").unwrap();
    let arguments = |kind| {
        let modules = config.modules("sshd", kind).into_iter();
        Vec::from_iter(modules.map(|(_, arguments)| arguments.concat()))
    };
    assert_eq!(arguments(Kind::Auth), ["door=held", "", ""]);
    assert_eq!(arguments(Kind::Session), ["", "door", "", ""]);
    assert_eq!(with_door(&config, "always").unwrap().files, always.files);

    let before = config.files.clone();
    wire(&mut config, &BTreeSet::new()).unwrap();
    assert_eq!(config.files, before);
    unwire(&mut config);
    assert_eq!(config.content("sshd"), Some(SSHD.as_bytes()));
}

#[test]
fn a_service_that_includes_sshds_must_not_get_the_door() {
    let config = wired(&[("sshd", SSHD), ("vpn", "auth include sshd\n")]);
    let refusal = with_door(&config, "always").unwrap_err();
    assert!(refusal.to_string().contains("service vpn"), "{refusal}");
}
