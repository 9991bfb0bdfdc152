//! Enrolment, and the built-in codes themselves.

use tarbac_testbed::Session;

use crate::proof::{Owner, prove, secret_in, shared_host};

/// `tarbac enrol`, with `first` typed before the offer and the offer's own code after it.
fn enrol(session: &mut Session, first: &str) -> tarbac_testbed::Output {
    let code = r"until grep -q 'Now type' offer; do sleep 0.05; done
        oathtool --totp -b $(sed -n 's/.*secret=\([A-Z2-7]*\).*/\1/p' offer)";
    session.run(&format!(
        ": >offer; ({first}\n{code}) | setsid -w tarbac enrol &>offer; cat offer"
    ))
}

#[test]
fn a_user_enrols_from_a_familiar_session_by_typing_a_code_back() {
    let Some(host) = shared_host() else { return };
    let mut owner = Owner::new(host, "enrolling");
    owner
        .from(1)
        .run("tarbac enrol")
        .says("not a familiar origin")
        .fails();
    host.as_user("enrolling", "tarbac enrol")
        .says("no login of your own")
        .fails();
    let mut home = owner.home().open();
    home.answer("tarbac enroll", &["000000", "1", "x"])
        .says("█")
        .says("not enrolled")
        .fails();
    assert!(
        owner.from(1).open().can_sudo(),
        "an offer alone changes nothing"
    );

    let offer = enrol(&mut home, "").says("You are enrolled").ok();
    owner.secret = secret_in(&offer);
    let mut away = owner.from(1).open();
    assert!(!away.can_sudo());
    let recovery_code = offer
        .split_whitespace()
        .find(|word| word.matches('-').count() == 3);
    prove(&mut away, &recovery_code.unwrap().to_uppercase());
    assert!(away.can_sudo());

    let leaks = format!(
        "grep -rlF {} /var/log /var/lib/tarbac /run/tarbac; tarbac history USER --json; tarbac status USER --json",
        owner.secret
    );
    let told = owner.root(&leaks).text();
    assert!(
        told.starts_with('{') && !told.contains(&owner.secret),
        "{told}"
    );
    home.run("ls /var/lib/tarbac/secrets").fails();
}

#[test]
fn an_enrolment_is_replaced_only_after_a_proof_and_removed_only_by_root() {
    let Some(mut owner) = Owner::enrolled("replacing") else {
        return;
    };
    let mut home = owner.home().open();
    home.answer("tarbac enrol", &[]).says("First prove").fails();
    home.run("tarbac enrol replacing --remove")
        .says("only root")
        .fails();
    home.run("tarbac enrol root --json")
        .says("only root")
        .fails();

    let offer = enrol(&mut home, &format!("echo {}", owner.code()))
        .says("You are enrolled")
        .ok();
    assert_ne!(secret_in(&offer), owner.secret);
    let old = format!("echo {} | tarbac prove", owner.recovery_code());
    owner.from(1).run(&old).says("wrong").fails();

    owner.root("tarbac enrol USER --remove").ok();
    assert!(owner.from(1).open().can_sudo());
    assert_eq!(owner.root("ls /var/lib/tarbac/secrets/USER").ok(), "");
}

#[test]
fn a_code_works_once_even_in_a_race() {
    let Some(mut owner) = Owner::enrolled("racer") else {
        return;
    };
    for code in [owner.code(), owner.recovery_code()] {
        let race = format!("for _ in $(seq 8); do echo {code} | tarbac prove & done; wait");
        let said = owner.from(1).run(&race).text();
        let count = |text| said.matches(text).count();
        assert_eq!((count("Proved"), count("has been used")), (1, 7), "{said}");
    }
}

#[test]
fn a_phones_clock_may_be_half_a_minute_off_and_not_two() {
    let Some(owner) = Owner::enrolled("skewed") else {
        return;
    };
    let proves = |seconds: i64| {
        // Not in the last moments of a step, or the code would be older by the time it is checked.
        let code = format!(
            "while [ $(($(date +%s) % 30)) -gt 25 ]; do sleep 1; done
            oathtool --totp -b -N @$(($(date +%s) + {seconds})) {}",
            owner.secret
        );
        owner.from(1).run(&format!("{code} | tarbac prove")).status
    };
    assert_eq!([-120, 120, -30, 30].map(proves), [1, 1, 0, 0]);
}

#[test]
fn a_thiefs_wrong_codes_run_out_and_cost_the_owner_neither_home_nor_a_recovery_code() {
    let Some(mut owner) = Owner::enrolled("besieged") else {
        return;
    };
    let guesses = "for n in 1 2 3 4 5 6; do echo 00000$n | tarbac prove; done";
    let said = [1, 2]
        .map(|origin| owner.from(origin).key().run(guesses).text())
        .concat();
    assert_eq!(said.matches("that code is wrong").count(), 10, "{said}");
    let right = format!("echo {} | tarbac prove", owner.code());
    owner
        .from(3)
        .run(&right)
        .says("too many wrong codes")
        .fails();

    let mut home = owner.home().open();
    assert!(home.greeting().contains("failed to prove") && home.can_sudo());
    owner.home().run(&right).ok();
    let mut away = owner.from(4).open();
    prove(&mut away, &owner.recovery_code());
    assert!(away.can_sudo());
}

#[test]
fn a_missing_secret_frees_nobody_and_leaves_home_alone() {
    let Some(owner) = Owner::enrolled("bereft") else {
        return;
    };
    owner.root("rm -r /var/lib/tarbac/secrets/USER").ok();
    owner
        .sudo(&mut owner.from(1).open(), &[])
        .says("secret is missing")
        .fails();
    assert!(owner.home().open().can_sudo());
}
