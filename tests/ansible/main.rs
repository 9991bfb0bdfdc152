//! The Ansible role, as docs/tasks/ansible.md has it: `make test-ansible`.

mod site;

use tarbac_testbed::{Host, wait_until};

use site::Site;

const DEPLOY: &str = "site/policy.d/deploy.toml";

fn policy_of(host: &Host) -> String {
    host.root("cd /etc/tarbac; tail -n +1 policy.toml policy.d/*")
        .ok()
}

/// bob is in sudoers, and has no role.
#[track_caller]
fn assert_enforcing(host: &Host) {
    assert!(!policy_of(host).contains("enforce_until"));
    host.ssh("deploy").key().run("sudo -n true").ok();
    assert!(!host.ssh("bob").open().can_sudo());
}

#[test]
#[ignore = "make test-ansible"]
fn the_playbook_enforces_changes_nothing_twice_and_joins_a_fleet() {
    let Some(site) = Site::new() else { return };
    site.play("--check").ok();
    site.hosts[0].root("command -v tarbac").fails();

    site.play("").ok();
    for host in &site.hosts {
        assert_enforcing(host);
        host.root("grep door= /etc/pam.d/sshd").ok();
        host.wait_for_log(&["event=enforce result=confirmed user=deploy"]);
    }
    site.assert_nothing_changes();

    let [web1, web2] = &site.hosts;
    web1.write_file("/etc/tarbac/policy.d/group-docker.toml", "[roles.kept]\n");
    web1.write_file("/etc/tarbac/policy.d/stray.toml", "[roles.stray]\n");
    let _cluster = site.set_up_fleet();
    site.play("").ok();
    let drop_ins = web1.root("echo $(ls /etc/tarbac/policy.d)").ok();
    assert_eq!(drop_ins, "deploy.toml fleet.toml group-docker.toml");
    site.hosts.iter().for_each(assert_enforcing);
    web1.root("tarbac trust suspend alice").ok();
    wait_until("web2 hears of the suspension", || {
        web2.root("tarbac status alice --json").json()["suspended"] == true
    });
    site.assert_nothing_changes();

    site.play("-e tarbac_enforce=false").ok();
    assert!(web1.ssh("bob").open().can_sudo());
}

#[test]
#[ignore = "make test-ansible"]
fn a_bad_policy_fails_the_play_and_the_account_keeps_its_sudo() {
    let Some(site) = Site::new() else { return };
    let good = site.read(DEPLOY);
    let [web1, web2] = &site.hosts;

    site.write(DEPLOY, &good.replace("0.5", "0.99"));
    let refused = site.play("");
    refused.says("The new policy was refused");
    refused.says("shuts you out, deploy").fails();
    assert!(web1.ssh("bob").open().can_sudo());

    site.write(DEPLOY, &good);
    site.play("").ok();
    let before = site.hosts.each_ref().map(policy_of);
    let fails_with = |drop_in: &str, words: &str| {
        site.write(DEPLOY, drop_in);
        let said = site.play("-e tarbac_trial_seconds=20").fails();
        let lines = said.lines().filter(|line| line.starts_with("fatal:"));
        assert_eq!(lines.filter(|it| it.contains(words)).count(), 2, "{said}");
        assert_eq!(site.hosts.each_ref().map(policy_of), before);
        site.hosts.iter().for_each(assert_enforcing);
        said
    };
    fails_with(&good.replace("members", "membres"), "deploy.toml:6");
    fails_with(&good.replace("0.5", "0.99"), "The new policy was refused");

    // A person could activate this role, so only the new connection finds the fault. On web2 there
    // is no new connection at all.
    web2.root(
        "systemd-run -q sh -c 'until [ -L /run/tarbac/trial-due ]; do sleep 0.05; done
         systemctl stop ssh; while [ -L /run/tarbac/trial-due ]; do sleep 0.05; done
         systemctl start ssh'",
    )
    .ok();
    let manual = format!("{good}activation = \"manual\"\n");
    let said = fails_with(&manual, "This account has its sudo back");
    assert!(said.contains("[web2]: UNREACHABLE"), "{said}");
    assert!(said.contains("role deploy"), "{said}");
    web1.wait_for_log(&["event=enforce result=fell-back"]);
}
