//! Accounts with a key and nobody at the keyboard: `init`, the examples, and docs/tasks/ci.md.

use tarbac_testbed::{Host, Ssh};

use crate::proof::secret_in;
use crate::task_pages::blocks;
use crate::{ELSEWHERE, HOME, POLICY};

const CLOUD: &str = include_str!("../../conf/examples/cloud.toml");
const CI: &str = include_str!("../../conf/examples/ci.toml");
const PAGE: &str = include_str!("../../docs/tasks/ci.md");
const EXAMPLE_KEY: &str = "SHA256:EXAMPLEexampleEXAMPLEexampleEXAMPLEexampleA";
const WHO_AM_I: &str = "sudo -n id -un";

fn fingerprint(host: &Host) -> String {
    host.root("ssh-keygen -lf /opt/testbed/key.pub | cut -d' ' -f2")
        .ok()
}

/// The login of the pipeline's `number`th run.
fn runner<'host>(host: &'host Host, user: &str, number: u8) -> Ssh<'host> {
    let login = host.ssh(user).from(&format!("127.77.{number}.1"));
    login.key().option("BatchMode=yes")
}

fn add_second_key(host: &Host, user: &str) {
    host.root(&format!(
        "cat /opt/testbed/wrong-key.pub >>~{user}/.ssh/authorized_keys"
    ))
    .ok();
}

#[test]
fn on_the_cloud_example_a_stolen_key_gets_no_shell_and_its_owner_needs_one_code() {
    let key_only = "passwd -l admin; echo 'admin ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/10-users
        cd /etc/ssh/sshd_config.d; sed -i /KbdInteractive/d testbed.conf
        echo 'PasswordAuthentication no' >cloud.conf; systemctl reload ssh";
    let builder = Host::builder().users(&["admin"]).prepare(key_only);
    let Some(host) = builder
        .policy(&CLOUD.replace("192.0.2.0", "127.0.10.0"))
        .boot()
    else {
        return;
    };
    let from = |address| host.ssh("admin").from(address).key();
    from(HOME).run("sudo -n tarbac check").ok();
    from(HOME).run("sudo -n tarbac enable --door").ok();
    let secret = secret_in(&crate::proof::enrol(&mut from(HOME).open(), "true").ok());

    assert_eq!(from(HOME).run(WHO_AM_I).ok(), "root");
    from(ELSEWHERE)
        .run(WHO_AM_I)
        .says("this login is held")
        .fails();
    // Enrolling has spent the present code.
    let code = host
        .root(&format!("oathtool --totp -b -N '+30 seconds' {secret}"))
        .ok();
    let hotel = from("127.0.77.1").methods("keyboard-interactive,publickey");
    assert_eq!(hotel.passwords(&[&code]).run(WHO_AM_I).ok(), "root");
}

#[test]
fn on_the_ci_example_only_the_pipelines_key_has_sudo_from_anywhere() {
    let builder = Host::builder()
        .users(&["alice", "deploy"])
        .prepare("gpasswd -a alice sudo");
    let Some(host) = builder.boot() else { return };
    host.sudoers("deploy ALL=(ALL) NOPASSWD: ALL");
    host.write_policy(
        &CI.replace("192.0.2.0", "127.0.10.0")
            .replace(EXAMPLE_KEY, &fingerprint(&host)),
    );
    host.root("tarbac check && tarbac enable --door").ok();
    for number in 1..=3 {
        assert_eq!(runner(&host, "deploy", number).run(WHO_AM_I).ok(), "root");
    }
    add_second_key(&host, "deploy");
    for thief in [
        runner(&host, "deploy", 1).wrong_key(),
        host.ssh("deploy").from(ELSEWHERE),
    ] {
        thief.run("true").ok();
        thief.run(WHO_AM_I).fails();
    }
    assert!(host.ssh("alice").from(HOME).open().can_sudo());
}

#[test]
fn every_command_on_the_ci_page_works_as_written() {
    let Some(host) = Host::start(POLICY, &["alice", "bob", "deploy"]) else {
        return;
    };
    host.sudoers("alice, deploy ALL=(ALL) NOPASSWD: ALL");
    host.write_file(
        "/etc/ssh/ssh_config.d/server.conf",
        "Host server.example.org\nHostName 127.0.0.1\nBindAddress 127.77.0.1\n",
    );
    let key = fingerprint(&host);
    let page = PAGE.replace(EXAMPLE_KEY, &key);
    let blocks = blocks(&page, "sh");
    let [find, write, install, explain, deploy, suspend, resume] = Vec::from_iter(blocks)[..]
    else {
        panic!("the page has other commands than this test runs");
    };
    let run = |block| host.ssh("alice").from(HOME).key().run(block);

    run(deploy).fails();
    run(find).says(&key).ok();
    run(write).ok();
    run(install).says("no findings").ok();
    run(explain).says("allowed").ok();
    assert_eq!(run(deploy).ok(), "root");
    host.ssh("deploy")
        .from(ELSEWHERE)
        .run("echo in; sudo -n true")
        .says("in\n")
        .fails();
    run(suspend).ok();
    run(deploy).fails();
    run(resume).ok();
    assert_eq!(run(deploy).ok(), "root");
}

#[test]
fn init_gives_automation_its_own_role_and_its_key_and_nobody_loses_sudo() {
    let sudoers = "gpasswd -M alice,bob,shipper sudo
        printf '%s\\n' '%sudo ALL=(ALL) NOPASSWD: ALL' 'nagios, probe ALL=NOPASSWD: /usr/bin/id' \
            >/etc/sudoers.d/10-users
        sed -i 's/^/command=\"sudo -n id -un\" /' ~probe/.ssh/authorized_keys";
    let users = ["alice", "bob", "shipper", "nagios", "probe"];
    let Some(host) = Host::builder().users(&users).prepare(sudoers).boot() else {
        return;
    };
    add_second_key(&host, "shipper");
    host.ssh("alice").from(HOME).run("true").ok();
    host.ssh("bob").from(HOME).key().run("true").ok();
    // The runs must fall on one day.
    host.root("while (( $(date +%s) % 86400 > 86340 )); do sleep 1; done")
        .ok();
    let runs = (1..=5).map(|number| runner(&host, "shipper", number).script("true"));
    host.root(&Vec::from_iter(runs).join(" && ")).ok();
    host.wait_for_log(&["Accepted publickey for shipper from 127.77.5.1"]);

    let proposal = host.root("tarbac init --write").ok();
    let key = format!("familiar_keys = [\"{}\"]", fingerprint(&host));
    assert_eq!(proposal.matches(&key).count(), 3, "{proposal}");
    for line in [
        r#"members = ["alice", "bob"]"#,
        r#"approvers = ["alice", "bob"]"#,
        r#"members = ["nagios", "probe", "shipper"]"#,
    ] {
        assert!(proposal.contains(line), "{proposal}");
    }
    assert!(!proposal.contains("127.77."), "{proposal}");

    host.write_policy(&proposal.replace("\"permissive\"", "\"enforcing\""));
    host.root("tarbac enable --door").ok();
    let check = host.root("tarbac check").ok();
    assert!(!check.contains("no role that permits sudo"), "{check}");
    for user in users {
        assert_eq!(runner(&host, user, 9).run(WHO_AM_I).ok(), "root", "{user}");
    }
    assert_eq!(host.as_user("nagios", WHO_AM_I).ok(), "root");
}

#[test]
fn init_makes_nobody_an_admin_where_only_automation_has_sudo() {
    let only = "echo 'deploy ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/10-users";
    let Some(host) = Host::builder()
        .users(&["deploy", "guest"])
        .prepare(only)
        .boot()
    else {
        return;
    };
    runner(&host, "deploy", 1).run("true").ok();
    host.wait_for_log(&["Accepted publickey for deploy"]);
    let proposal = host.root("tarbac init --write").ok();
    assert!(
        proposal.contains("[roles.automation]") && !proposal.contains("members = [\"*\"]"),
        "{proposal}"
    );
    host.root("tarbac explain guest --trust 0.9,0,0.1 --service su --request root")
        .fails();
}
