//! sudo, su, doas and `activate` ask for a proof when it would change the answer, and only then.

use std::thread::sleep;
use std::time::Duration;

use tarbac_testbed::{Debian, Host, password_of};

use crate::proof::{Owner, POLICY, PREPARE};

#[test]
fn sudo_asks_again_after_a_typo_and_names_tarbac_prove_where_it_cannot_ask() {
    let Some(owner) = Owner::enrolled("asked") else {
        return;
    };
    owner.host.sudoers("asked ALL=(ALL) NOPASSWD: ALL");
    for cannot_ask in ["sudo -n id -un", "sudo id -un"] {
        owner
            .from(1)
            .run(cannot_ask)
            .says("run: tarbac prove")
            .fails();
    }
    let mut session = owner.from(1).open();
    let output = session.answer("sudo id -un", &["000000", &owner.code()]);
    output.says("that code is wrong").says("root").ok();
}

#[test]
fn nothing_is_asked_where_a_proof_would_not_help() {
    let Some(owner) = Owner::enrolled("novice") else {
        return;
    };
    owner.root("tarbac trust set USER 0.1").ok();
    let code = owner.code();
    let mut session = owner.from(1).open();
    owner
        .sudo(&mut session, &[&code])
        .says("tarbac trust vouch novice")
        .fails();
    session.answer("tarbac prove", &[&code]).says("Proved").ok();
}

#[test]
fn su_and_doas_ask_for_the_invokers_code() {
    let Some(mut owner) = Owner::enrolled("switcher") else {
        return;
    };
    owner.host.add_user("switched");
    let (su, password) = ("su switched -c 'id -un'", password_of("switched"));
    owner.from(1).open().answer(su, &[&password]).fails();
    owner
        .from(1)
        .open()
        .answer(su, &[&password, &owner.code()])
        .says("switched")
        .ok();

    owner.root("echo permit nopass USER >>/etc/doas.conf").ok();
    let mut session = owner.from(2).open();
    owner
        .from(2)
        .run("doas id -un")
        .says("tarbac prove")
        .fails();
    session
        .answer("doas id -un", &[&owner.recovery_code()])
        .says("root")
        .ok();
}

#[test]
fn sudo_rs_asks_too() {
    let builder = Host::builder().debian(Debian::Trixie).prepare(PREPARE);
    let Some(host) = builder.policy(POLICY).boot() else {
        return;
    };
    let owner = Owner::new(&host, "alice").enrol();
    host.sudoers("alice ALL=(ALL) NOPASSWD: ALL");
    let mut session = owner.from(1).open();
    session
        .run("sudo-rs -n id -un")
        .says("tarbac prove")
        .fails();
    session
        .answer("sudo-rs id -un", &[&owner.code()])
        .says("root")
        .ok();
}

#[test]
fn activate_asks_after_the_password_and_a_role_with_proof_within_asks_even_at_home() {
    let Some(mut owner) = Owner::enrolled("activator") else {
        return;
    };
    let (password, vault) = (owner.password(), "tarbac activate vault -- id -Gn");
    owner
        .home()
        .open()
        .answer(vault, &[&password])
        .says("vault")
        .ok();
    let mut away = owner.from(1).open();
    away.answer(vault, &[&password, "1", "2", "3"]).fails();
    away.answer(vault, &[&password, &owner.code()])
        .says("vault")
        .ok();

    let (mut home, signer) = (owner.home().open(), "tarbac activate signer -- id -Gn");
    home.answer(signer, &[&password]).fails();
    home.answer(signer, &[&password, &owner.recovery_code()])
        .says("signing")
        .ok();
    sleep(Duration::from_secs(5));
    home.answer(signer, &[&password, "1", "2", "3"])
        .says("wrong")
        .fails();
}

#[test]
fn activate_takes_a_code_from_an_account_that_has_no_password() {
    let Some(owner) = Owner::enrolled("keyonly") else {
        return;
    };
    owner.root("usermod -p '*' USER").ok();
    let (mut session, vault) = (owner.home().key().open(), "tarbac activate vault -- id -Gn");
    session.answer(vault, &["1", "2", "3"]).fails();
    session.answer(vault, &[&owner.code()]).says("vault").ok();
    session.run(vault).says("vault").ok();
    owner.root("chage -E 1 USER").ok();
    session.run(vault).says("account is refused").fails();
}
