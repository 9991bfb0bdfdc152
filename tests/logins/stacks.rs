//! The same story on other releases, other sudos and other shapes of PAM stack.

use tarbac_testbed::{Debian, Host, password_of};

use crate::evidence::change_password;
use crate::shared::{INTERRUPTED, status};
use crate::{ELSEWHERE, HOME, POLICY, USERS};

/// `su` and `sudo` are whatever comes first on the users' PATH.
fn core_story(host: &Host) {
    let home = host.ssh("alice").from(HOME);
    for login in [
        home.clone(),
        home.clone().key(),
        home.clone().keyboard_interactive(),
    ] {
        assert_eq!(login.run("id -Gn").ok(), "alice ops");
    }
    assert!(host.console("alice").has_group("ops"));

    let mut owner = home.open();
    let typed = ["typo", &password_of("alice")];
    owner.answer("sudo -k; sudo true", &typed).ok();
    owner
        .run(&format!("sudo -k; {INTERRUPTED} sudo -p '' true"))
        .fails();
    assert_eq!(status(host, "alice")["misuse"], 0, "a typo and Ctrl-C");
    owner.su("postgres", "true").ok();
    owner.su("bob", "true").fails();
    host.wait_for_log(&["result=refused", "service=su ", "request=bob"]);

    let mut newcomer = host.ssh("bob").from(HOME).open();
    newcomer.sudo("true").says("operator").fails();
    newcomer.su("postgres", "true").says("operator").fails();
    newcomer.answer("sudo -k; sudo true", &["no"; 3]).fails();
    newcomer.answer("su postgres", &["no"]).fails();
    assert_eq!(status(host, "bob")["misuse"], 4);

    let stranger = host.ssh("alice").from(ELSEWHERE);
    stranger.guess(5);
    stranger.clone().keyboard_interactive().guess(5);
    assert_eq!(status(host, "alice")["strangers_failures"], 10);
    assert!(!stranger.open().can_sudo());
    assert!(owner.can_sudo());

    owner.answer("passwd", &["not the old one"]).fails();
    assert!(!status(host, "alice")["suspicion"].is_null());
    change_password(&mut owner, &password_of("alice"));
    assert!(status(host, "alice")["suspicion"].is_null());
}

/// Some of these limits keep the library from loading. None may let bob by, or check a password of
/// his with nobody counting.
fn su_under_memory_limits(host: &Host) {
    let sweep = |password: &str| {
        let script = format!(
            "for kib in $(seq 3000 200 17000); do
                 prlimit --as=${{kib}}000 su postgres -c 'echo through' <<<{password} 2>&1 | tr '\\n' ' '
                 echo \"status ${{PIPESTATUS[0]}}\"
             done"
        );
        let tried = host.as_user("bob", &script);
        tried.says("Module is unknown");
        tried.stdout
    };
    let right = sweep(&password_of("postgres"));
    assert!(right.contains("needs role operator"), "{right}");
    assert!(
        !right.contains("through") && !right.contains("open session"),
        "{right}"
    );

    let counted = || {
        let history = host.root("tarbac history bob --json").json();
        let events = history["events"].as_array().expect("a list").iter();
        let wrong = events.filter(|event| event["event"] == "wrong_password");
        wrong
            .filter_map(|event| event["count"].as_u64())
            .sum::<u64>()
    };
    let (before, wrong) = (counted(), sweep("wrong"));
    // Out of heap or of stack at the prompt, su dies before the password is looked at.
    let has_died = |line: &str| line.contains("memory allocation") || line.ends_with("status 139");
    let is_checked = |line: &&str| line.contains("Password") && !has_died(line);
    let checked = wrong.lines().filter(is_checked).count() as u64;
    assert!(
        checked > 0 && counted() - before >= checked,
        "{}: {wrong}",
        counted() - before
    );
}

fn sudo_under_memory_limits(host: &Host) {
    host.sudoers("alice,bob ALL=(ALL) NOPASSWD: ALL");
    let sweep = "for kib in $(seq 6000 400 30000); do (ulimit -v $kib; sudo -n id -un); done";
    let tried = host.as_user("bob", sweep);
    assert_eq!(tried.says("Permission denied").stdout, "");
    host.as_user("alice", "sudo -n true").ok();
}

#[test]
fn a_memory_limit_does_not_take_the_module_out_of_su_or_sudo() {
    let Some(host) = crate::office() else { return };
    su_under_memory_limits(&host);
    sudo_under_memory_limits(&host);
}

fn debian_13(prepare: &str) -> Option<Host> {
    let builder = Host::builder().debian(Debian::Trixie).users(USERS);
    builder.prepare(prepare).policy(POLICY).boot()
}

#[test]
fn roles_and_gates_work_on_debian_13_with_sudo() {
    let Some(host) = debian_13(":") else { return };
    host.root("ssh -V").says("OpenSSH_10");
    core_story(&host);
    su_under_memory_limits(&host);
}

#[test]
fn roles_and_gates_work_on_debian_13_with_sudo_rs_and_its_su() {
    let links = "ln -s /usr/bin/sudo-rs /usr/local/bin/sudo; install -m 4755 /usr/bin/su-rs /usr/local/bin/su";
    let Some(host) = debian_13(links) else { return };
    let versions = host.as_user("alice", "sudo --version; su --version");
    versions.says("sudo-rs").says("su-rs");
    core_story(&host);

    sudo_under_memory_limits(&host);
    su_under_memory_limits(&host);
}

#[test]
fn roles_and_gates_work_under_a_red_hat_style_stack() {
    let builder = Host::builder().users(USERS).red_hat_style();
    let Some(host) = builder.policy(POLICY).boot() else {
        return;
    };
    core_story(&host);
}
