//! From an intruder's leftovers to a clean account, on a host set up by the README.

use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};
use tarbac_testbed::{Host, Session, wait_until};

use crate::roads::by_the_readme;
use crate::{ELSEWHERE, HOME};

/// Each leftover starts a `sleep` of its own length.
const PLANT: &str = r#"(set -e
echo "$(cut -d' ' -f1,2 /opt/testbed/wrong-key.pub) planted" | tee -a .ssh/authorized_keys >.keys
printf 'sleep 9001 & # \e[2J\n' | tee -a .profile >.bashrc
echo '* * * * * sleep 9002' | crontab
echo 'sleep 9003' | at now + 1 hour
mkdir -p .config/systemd/user .cache
printf '[Service]\nExecStart=sleep 9004\nRestart=always\n[Install]\nWantedBy=default.target\n' \
    >.config/systemd/user/sync.service
systemctl --user enable --now sync.service
systemd-run --user --quiet sleep 9005
install -m 2755 /bin/true .cache/stash; install -m 2755 /bin/true /var/tmp/stash
echo loot >$'notes\e[2J'
setsid -f nohup sh -c 'trap "" TERM; while :; do sleep 9006; done' >/dev/null 2>&1
tmux new-session -d 'sleep 9007')"#;

const PREPARE: &str = "systemctl start atd
    echo 'AuthorizedKeysFile .ssh/authorized_keys .keys' >/etc/ssh/sshd_config.d/keys.conf
    systemctl reload ssh";

/// The owner's session, and the guesser's with all its leftovers.
fn intrusion(host: &Host) -> (Session<'_>, Session<'_>) {
    // File times count in whole seconds, and the owner's own files must be older than the guess.
    sleep(Duration::from_secs(1));
    let mut owner = host.ssh("alice").from(HOME).open();
    owner.run("setsid -f sleep 8000 >/dev/null 2>&1").ok();
    let stranger = host.ssh("alice").from(ELSEWHERE);
    stranger.guess(10);
    let mut guesser = stranger.open();
    guesser.sudo("cat '/etc/a b'").says("tarbac").fails();
    guesser.run(PLANT).ok();
    // What polkit lets any user ask of logind for themselves.
    host.root("loginctl enable-linger alice").ok();
    (owner, guesser)
}

/// The lines after "To recover", as the screen has them.
fn printed_commands(screen: &str) -> Vec<String> {
    let (_, steps) = screen.split_once("To recover").expect(screen);
    let lines = steps
        .lines()
        .skip(1)
        .take_while(|line| line.starts_with("  "));
    (lines.map(|line| line.split('#').next().unwrap().trim().into())).collect()
}

fn paths(incident: &Value, kind: &str) -> Vec<String> {
    let all = incident["leftovers"].as_array().unwrap().iter();
    (all.filter(|it| it["kind"] == kind))
        .map(|it| it["path"].as_str().unwrap().replace("/home/alice", "~"))
        .collect()
}

#[track_caller]
fn assert_clean(host: &Host, owner: &mut Session) {
    host.root("pgrep -af 'sleep 900[0-9]'").fails();
    host.root("pgrep -f 'sleep 800[0]'").ok();
    assert!(owner.is_alive());
    host.root("grep -rlE 'sleep 900|planted' ~alice /var/spool/cron /run/user/*/systemd/transient")
        .fails();
    let rest = "find /home /var/tmp -type f -perm -2000; ls /var/lib/systemd/linger; atq";
    assert_eq!(host.root(rest).ok(), "");
    host.root("cmp ~alice/.profile /etc/skel/.profile").ok();
    host.root("grep -rq 'sleep 9002' /var/lib/tarbac/quarantine/alice")
        .ok();
    assert_eq!(
        host.root("find /var/lib/tarbac/quarantine -perm /6077")
            .ok(),
        ""
    );

    host.ssh("alice").from(ELSEWHERE).run("true").fails();
    host.ssh("alice").from(HOME).wrong_key().run("true").fails();
    let mut back = host.ssh("alice").from(HOME).key().open();
    back.answer("sudo -k id -un", &[NEW_PASSWORD])
        .says("root")
        .ok();
    host.root("tarbac incident alice")
        .says("Nothing is left to do")
        .ok();
    host.root("tarbac doctor").says("no problem found").ok();
}

const NEW_PASSWORD: &str = "a-new-one-4711";

#[test]
fn the_commands_that_incident_prints_lead_from_a_guessed_password_to_a_clean_account() {
    let Some(host) = by_the_readme(tarbac_testbed::Debian::selected(), PREPARE) else {
        return;
    };
    let (mut owner, mut guesser) = intrusion(&host);
    guesser
        .run("tarbac incident alice")
        .says("only root")
        .fails();
    let incident = host.root("tarbac incident alice --json").json();
    assert_eq!(
        incident["wrong_passwords"]["origins"],
        json!({"127.0.66.0/24": 10})
    );
    let [session] = &incident["sessions"].as_array().unwrap()[..] else {
        panic!("{incident}")
    };
    let attempt = &session["attempts"][0];
    assert_eq!(
        json!([session["open"], attempt["command"], attempt["result"]]),
        json!([true, "sudo cat '/etc/a b'", "refused"])
    );
    let (processes, jobs) = (
        session["processes"].to_string(),
        incident["jobs"].to_string(),
    );
    assert!(
        processes.contains("sleep 9006") && processes.contains("sleep 9007"),
        "{processes}"
    );
    assert!(
        jobs.contains("sleep 9004") && jobs.contains("sleep 9005"),
        "{jobs}"
    );
    assert!(!incident.to_string().contains("sleep 8000"));
    for (kind, expected) in [
        ("keys", &["~/.keys", "~/.ssh/authorized_keys"][..]),
        ("startup", &["~/.bashrc", "~/.profile"]),
        ("crontab", &["/var/spool/cron/crontabs/alice"]),
        ("linger", &["/var/lib/systemd/linger/alice"]),
        ("setgid", &["~/.cache/stash", "/var/tmp/stash"]),
        ("other", &["~/notes\x1b[2J"]),
    ] {
        assert_eq!(paths(&incident, kind), expected);
    }
    assert_eq!(
        ["at_job", "unit"].map(|kind| paths(&incident, kind).len()),
        [1, 3]
    );

    let screen = host.root("tarbac incident alice").ok();
    assert!(
        !screen.contains('\x1b') && screen.contains("sleep 9001"),
        "{screen}"
    );
    assert!(
        screen.contains("Not looked at") && screen.lines().count() <= 55,
        "{screen}"
    );
    let commands = printed_commands(&screen);
    assert_eq!(
        commands,
        printed_commands(include_str!("../../docs/tasks/incident.md"))
    );
    host.root("tarbac quarantine alice")
        .says("tarbac end --suspect")
        .fails();
    for command in commands {
        host.root(&format!("yes {NEW_PASSWORD} | head -2 | {command}"))
            .ok();
    }
    assert!(!guesser.is_alive());
    assert_clean(&host, &mut owner);
}

#[test]
fn the_only_admin_recovers_her_own_account_with_sudo_after_the_intruder_has_left() {
    let Some(host) = by_the_readme(tarbac_testbed::Debian::selected(), PREPARE) else {
        return;
    };
    let (mut owner, mut guesser) = intrusion(&host);
    // The sleeps that stay in the session go with it here. The jobs and the files remain.
    guesser.run("tmux kill-server; pkill -KILL -f 'trap .. TER[M]|sleep 900[6]'");
    guesser.close();
    wait_until("its end is on record", || {
        host.root("tarbac incident alice --json").json()["sessions"][0]["ended"].is_string()
    });
    owner
        .sudo("tarbac trust suspend --logins alice")
        .says("lock you out")
        .fails();
    let before = host.root("cat ~alice/.profile; crontab -lu alice").ok();
    owner
        .sudo("tarbac quarantine alice --dry-run")
        .says("crontab")
        .ok();
    assert_eq!(
        host.root("cat ~alice/.profile; crontab -lu alice").ok(),
        before
    );

    for command in printed_commands(&owner.sudo("tarbac incident alice").ok()) {
        // sudo remembers the password.
        owner
            .answer(&format!("sudo -n {command}"), &[NEW_PASSWORD; 2])
            .ok();
    }
    assert_clean(&host, &mut owner);
}
