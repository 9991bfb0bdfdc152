//! Roads to root that open after set-up, and gates that only look shut.

use tarbac_testbed::{Host, wait_until};

use crate::roads::install;
use crate::{HOME, MODULE, POLICY, USERS};

const MONITORING: &str = r#"
[monitoring]
metrics_file = "/run/tarbac/tarbac.prom"
on_alert = ["/usr/bin/tee", "-a", "/run/tarbac/alerts"]
"#;
const RULE: &str = "/etc/polkit-1/rules.d/10-site.rules";

fn codes(host: &Host) -> Vec<String> {
    let report = host.root("tarbac doctor --json").json();
    let findings = report["findings"].as_array().unwrap().iter();
    let mut codes = Vec::from_iter(findings.map(|it| it["code"].as_str().unwrap().to_owned()));
    codes.dedup();
    codes
}

#[test]
fn a_road_that_opens_later_is_noticed_and_a_gate_is_tried() {
    let policy = format!("{POLICY}{MONITORING}");
    let Some(host) = Host::start(&policy, USERS) else {
        return;
    };
    host.root("tarbac doctor").says("gated: su, sudo.").ok();
    host.root(&install("polkitd")).ok();
    host.root("echo 'permit nopass bob' >/etc/doas.conf; gpasswd -a bob disk")
        .ok();
    let doctor = host.root("tarbac doctor");
    doctor
        .says("polkit is not gated")
        .says("doas is not gated")
        .says("tarbac adopt disk")
        .fails();
    host.ssh("bob")
        .from(HOME)
        .run("doas id -un")
        .says("root")
        .ok();
    wait_until("the daemon has noticed", || {
        let seen = host
            .root("cat /run/tarbac/alerts /run/tarbac/tarbac.prom")
            .stdout;
        [
            "\"road\":\"polkit\"",
            "\"road\":\"group disk\"",
            "tarbac_open_roads 3",
        ]
        .iter()
        .all(|it| seen.contains(it))
    });

    let gated = policy
        .replace(r#""su"]"#, r#""su", "polkit", "doas"]"#)
        .replace("{ sudo", r#"{ polkit = ["run"], doas = ["run"], sudo"#);
    host.write_policy(&gated);
    host.root("gpasswd -d bob disk && tarbac enable && tarbac doctor")
        .ok();
    host.ssh("bob").from(HOME).run("doas id -un").fails();

    // Only polkit itself can tell what this rule does.
    host.write_file(
        RULE,
        r#"polkit.addRule(function(action, subject) {
            if (action.id.indexOf("org.free") == 0 && subject.user == "bob") return polkit.Result.YES;
        });"#,
    );
    host.root("systemctl restart polkit; tarbac doctor")
        .says("polkit grants bob org.freedesktop")
        .fails();
    host.root(&format!("rm {RULE}; systemctl restart polkit"))
        .ok();

    host.write_policy(&format!(
        "{gated}[roles.all]\nmembers = [\"*\"]\npermissions = {{ sudo = [\"run\"] }}"
    ));
    assert_eq!(codes(&host), ["gate-open-to-all"]);
    host.write_policy(&gated.replace("\"enforcing\"", "\"permissive\""));
    host.root("tarbac doctor")
        .says("gated: doas, polkit, su, sudo.")
        .ok();
    assert!(!host.root("tarbac report").stdout.contains("nobody"));

    // Every file reads as it should, but the library is another one.
    host.root(&format!(
        "module={MODULE}; cp ${{module%/*}}/pam_warn.so /root/other.so; mv /root/other.so $module"
    ))
    .ok();
    assert_eq!(codes(&host), ["gate-bypassed"]);
}

#[test]
fn a_deleted_roles_group_passes_no_gate_and_a_gated_sshd_stays_shut_without_a_policy() {
    let limited = r#"
        [roles.helpdesk]
        members = ["alice"]
        permissions = { sudo = ["run"], sshd = ["login"] }
    "#;
    let policy = POLICY.replace(r#""su"]"#, r#""su", "sshd"]"#);
    let Some(host) = Host::start(&format!("{policy}{limited}"), USERS) else {
        return;
    };
    host.root("echo '%ops ALL=(ALL) ALL\nalice ALL=(ALL) /usr/bin/true' >/etc/sudoers.d/10-users")
        .ok();
    let login = || host.ssh("alice").from(HOME).open();
    let mut old = login();
    assert!(old.can_sudo());

    let (without_role, _) = policy.split_once("[roles.operator]").unwrap();
    host.write_policy(&format!("{without_role}{limited}"));
    old.sudo("-k id").says("holds group ops").fails();
    host.root("rm /var/lib/tarbac/policy.*").ok();
    assert!(!old.can_sudo());
    login().sudo("-k true").ok();
    host.root("gpasswd -a alice ops").ok();
    assert!(old.can_sudo());

    host.root("systemctl stop tarbacd; rm /etc/tarbac/policy.toml /var/lib/tarbac/policy.compiled")
        .ok();
    host.ssh("alice").from(HOME).key().run("true").fails();
    host.root("install -D -m 600 /opt/testbed/key.pub /root/.ssh/authorized_keys")
        .ok();
    host.ssh("root").key().run("true").ok();
}
