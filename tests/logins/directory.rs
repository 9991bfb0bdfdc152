//! Users and groups from a real slapd, through sssd. Installing those takes most of the time, so
//! one host serves every story.

use tarbac_testbed::{Host, Session, Ssh, password_of, wait_until};

use crate::shared::{roles, status};
use crate::{ELSEWHERE, HOME};

const DIRECTORY: &str = include_str!("../../crates/testbed/scripts/directory.sh");

/// alice is the local admin. Everyone else is in the directory.
const POLICY: &str = r#"
version = 1

[host]
mode = "enforcing"
gate = ["sudo", "su"]
familiar_origins = ["127.0.10.0/24", "local"]

[roles.operator]
members = ["alice", "%admins", "%contractors", "%domain admins@ad.example"]
groups = ["ops"]
min_trust = 0.5
permissions = { sudo = ["run"] }

[roles.payer]
members = ["gil"]
groups = ["vault"]

[roles.auditor]
members = ["%auditors"]

[[separation]]
name = "pay-or-audit"
kind = "static"
roles = { payer = 1.0, auditor = 1.0 }
"#;
const TRUSTED: &str = "alice dana nina carl omar lee pat olga ann@ad.example";

#[test]
fn a_directorys_users_get_their_roles_and_an_outage_gives_nobody_more() {
    let Some(host) = Host::start(POLICY, &["alice"]) else {
        return;
    };
    host.root(DIRECTORY).ok();
    doctor_asks_for_another_enable_after_joining(&host);
    let trust = format!("set -e; for user in {TRUSTED}; do tarbac trust set $user 0.9; done");
    host.root(&trust).ok();

    direct_nested_and_primary_groups_give_a_role(&host);
    leaving_the_group_shuts_sudo_in_an_open_session(&host);
    a_user_is_one_identity_however_the_name_is_typed(&host);
    check_names_a_spelling_that_would_never_match(&host);
    only_the_owners_successful_passwd_lifts_a_suspicion(&host);

    the_documented_profile_satisfies_doctor(&host);
    let mut open = at_home(&host, "olga").open();
    stop_the_server(&host);
    a_right_password_that_cannot_be_checked_is_not_counted(&host, &mut open);
    an_outage_gives_nobody_more(&host);
    host.root("systemctl stop sssd").ok();
    without_sssd_only_the_local_admin_is_root(&host, &mut open);

    host.root("systemctl start directory sssd").ok();
    assert_eq!(roles(&at_home(&host, "olga")), "ops");
    assert!(open.can_sudo());
    disable_leaves_the_directorys_logins_working(&host);
}

fn at_home<'host>(host: &'host Host, user: &str) -> Ssh<'host> {
    host.ssh(user).from(HOME)
}

fn doctor_asks_for_another_enable_after_joining(host: &Host) {
    host.root("tarbac doctor").says("passwd can change").fails();
    host.root("tarbac enable").ok();
    let said = host.root("tarbac doctor").text();
    assert!(!said.contains("passwd can change"), "{said}");
}

fn direct_nested_and_primary_groups_give_a_role(host: &Host) {
    for member in ["dana", "nina", "carl"] {
        let mut session = at_home(host, member).open();
        assert!(session.has_group("ops") && session.can_sudo(), "{member}");
    }
    let mut outsider = at_home(host, "omar").open();
    assert!(!outsider.has_group("ops"));
    outsider.sudo("true").says("tarbac").fails();
}

fn leaving_the_group_shuts_sudo_in_an_open_session(host: &Host) {
    let mut nina = at_home(host, "nina").open();
    host.root(
        "printf '%s\\n' 'dn: cn=on-call,dc=corp,dc=example' 'changetype: modify' 'delete: member' |
         ldapmodify -x -H ldap://127.0.0.1 -D cn=admin,dc=example -w admin",
    )
    .ok();
    wait_until("sssd has noticed", || {
        !host.root("id -Gn nina").ok().contains("admins")
    });
    nina.sudo("true").says("tarbac").fails();
}

fn a_user_is_one_identity_however_the_name_is_typed(host: &Host) {
    let lee = ["lee", "LEE", "lee@corp.example", "Lee@CORP.EXAMPLE"];
    let ann = ["ann@ad.example", "ANN@AD.EXAMPLE"];
    for (short, spellings) in [("lee", &lee[..]), ("ann", &ann[..])] {
        let password = password_of(short);
        let login = |typed: &str| at_home(host, typed).passwords(&[&password]);
        for typed in spellings {
            assert_eq!(roles(&login(typed)), "ops", "{typed}");
            host.ssh(typed).from("127.0.67.1").guess(1);
        }
        for typed in spellings {
            let status = status(host, typed);
            assert_eq!(status["user"], spellings[0]);
            assert_eq!(status["strangers_failures"], spellings.len());
        }
        let mut session = login(spellings[1]).open();
        session.answer("sudo -k true", &[&password]).ok();
        let suspend = format!("tarbac trust suspend {}", spellings[spellings.len() - 1]);
        host.root(&suspend).ok();
        let refused = session.answer("sudo -k true", &[&password]);
        refused.says("suspended").fails();
        assert_eq!(roles(&login(spellings[0])), "");
    }
}

fn check_names_a_spelling_that_would_never_match(host: &Host) {
    let misspelt = POLICY
        .replace("\"gil\"", "\"gil@corp.example\"")
        .replace("%admins", "%Admins");
    host.write_file("/root/misspelt.toml", misspelt);
    let said = host.root("tarbac check --policy /root/misspelt.toml");
    said.says("write gil").says("write admins").fails();
}

fn only_the_owners_successful_passwd_lifts_a_suspicion(host: &Host) {
    let is_suspect = || !status(host, "pat")["suspicion"].is_null();
    let (old, thiefs, new) = (password_of("pat"), "Set-By-A-Thief-1", "Set-By-The-Owner-2");
    let mut owner = at_home(host, "pat").open();
    let away = host.ssh("pat").from(ELSEWHERE);
    away.guess(10);
    let mut thief = away.open();
    assert!(is_suspect() && !thief.can_sudo());

    thief.answer("passwd", &[&old, thiefs, thiefs]).ok();
    assert!(is_suspect(), "the thief changed it");
    owner.answer("passwd", &["not the old one"]).fails();
    let too_short = owner.answer("passwd", &[thiefs, "a", "b", "c"]);
    too_short.says("BAD PASSWORD").fails();
    assert!(is_suspect(), "the change failed");

    owner.answer("passwd", &[thiefs, new, new]).ok();
    assert!(!is_suspect());
    let hotel = host.ssh("pat").from("127.0.77.1").passwords(&[new]);
    assert_eq!(roles(&hotel), "ops");
}

/// Debian's own line for pam_sss hides an outage from the module.
fn the_documented_profile_satisfies_doctor(host: &Host) {
    let advice = "authinfo_unavail=die";
    host.root("tarbac doctor").says("pam_sss.so").says(advice);
    let page = include_str!("../../docs/directories.md");
    let mut blocks = crate::task_pages::blocks(page, "sh");
    let commands = blocks.find(|block| block.contains(advice)).unwrap();
    host.root(&format!(
        "set -e; export DEBIAN_FRONTEND=noninteractive\n{commands}"
    ))
    .ok();
    let said = host.root("tarbac doctor").text();
    assert!(!said.contains("PAM") && !said.contains(advice), "{said}");
}

/// sssd's cache is left with gil, who has never logged in here, but without his group.
fn stop_the_server(host: &Host) {
    host.root(
        "set -e; systemctl stop sssd; rm /var/lib/sss/db/*; systemctl start sssd
         getent passwd gil; id olga omar nina lee; systemctl stop directory",
    )
    .ok();
}

fn a_right_password_that_cannot_be_checked_is_not_counted(host: &Host, olga: &mut Session) {
    let away = host.ssh("olga").from("127.0.78.1");
    for _ in 0..3 {
        away.run("true").says("Permission denied").fails();
        assert!(!olga.can_sudo());
    }
    let olga = status(host, "olga");
    assert_eq!(olga["strangers_failures"], 0);
    assert_eq!(olga["misuse"], 0);

    host.ssh("alice").from("127.0.79.1").guess(1);
    assert_eq!(status(host, "alice")["strangers_failures"], 1);
}

fn an_outage_gives_nobody_more(host: &Host) {
    let by_key = |user| roles(&at_home(host, user).key());
    assert_eq!(by_key("olga"), "ops", "sssd's cache still answers");
    assert_eq!(by_key("omar"), "", "was never a member");
    assert_eq!(by_key("nina"), "", "has left the group");
    assert_eq!(by_key("lee"), "", "is suspended");
    assert!(!host.root("id gil").ok().contains("auditors"));
    assert_eq!(by_key("gil"), "", "an auditor may not pay");
    assert!(at_home(host, "alice").open().can_sudo());
}

fn without_sssd_only_the_local_admin_is_root(host: &Host, olga: &mut Session) {
    assert!(!olga.can_sudo());
    at_home(host, "dana").key().run("true").fails();
    assert!(at_home(host, "alice").open().can_sudo());
    assert!(host.console("alice").can_sudo());
}

fn disable_leaves_the_directorys_logins_working(host: &Host) {
    host.root("tarbac disable").ok();
    host.root("grep -r pam_tarbac /etc/pam.d").fails();
    assert!(at_home(host, "omar").open().can_sudo());
}
