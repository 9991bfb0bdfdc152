//! The real sudo's rules and log lines, as `init`, `doctor`, the daemon and `replay` read them.

use serde_json::Value;
use tarbac_testbed::{Host, wait_until};

use crate::{HOME, office};

const PEOPLE: &str = "spaced slashed aliased moved timed upper grouped excepted revoked elsewhere \
    here expired as-daemon narrow numbered ignored";

const ACCOUNTS: &str = r#"
    uid=3000
    for name in $PEOPLE; do echo "$name:x:$((++uid)):100::/:/bin/sh"; done >>/etc/passwd
    printf '%s\n' 'lab team:x:4001:spaced' 'LAB\unix team:x:4002:slashed' \
        'crew:x:4003:grouped,excepted,revoked' >>/etc/group
    echo 'ignored ALL=ALL' >/root/open; chmod 666 /root/open"#;

const RULES: &str = r#"%lab\x20team ALL=(ALL) ALL
"%LAB\unix team" ALL=(ALL:ALL) ALL
Cmnd_Alias ANY = ALL
User_Alias CREW = %crew, !excepted
aliased ALL=(ALL) ANY
moved ALL=(ALL) CWD=* NOPASSWD: ALL
timed ALL=(ALL) TIMEOUT=9m ROLE=a_r TYPE=a_t ALL, !/usr/bin/passwd
Upper, CREW, #3015 ALL=ALL
revoked ALL=(ALL) !ALL
elsewhere far-away=ALL
here far-away=/usr/bin/id : THIS_HOST=ALL
expired ALL=NOTAFTER=20010101000000Z ALL
as-daemon ALL=(daemon) ALL
narrow ALL=/usr/bin/id
%vanished ALL=ALL
"#;

#[test]
fn what_sudo_allows_and_logs_is_read_as_sudo_means_it() {
    let Some(host) = office() else { return };
    questions_cost_nothing_live(&host);
    every_form_of_the_journal_tells_the_same(&host);
    import_and_report_take_one_host(&host);
    init_agrees_with_sudo(&host);
}

fn questions_cost_nothing_live(host: &Host) {
    let refusals = || -> u64 {
        let history = host.root("tarbac history alice --json").json();
        let events = history["events"].as_array().expect("a list").iter();
        let refusals = events.filter(|entry| entry["event"] == "sudoers_refusal");
        refusals.filter_map(|entry| entry["count"].as_u64()).sum()
    };
    let mut alice = host.ssh("alice").from(HOME).open();
    let rules = "alice far-away=ALL\nDefaults !authenticate\n";
    for (count, format) in [(1, "sudo"), (2, "json")] {
        let rules = format!("{rules}Defaults log_format={format}, log_host\n");
        host.write_file("/etc/sudoers.d/10-users", &rules);
        alice
            .run("sudo -nv; sudo -nl; sudo -nl id; sudo -nl -U bob; sudo -n id")
            .fails();
        // The daemon reads in order, and the command comes last.
        wait_until("the refused command is stored", || refusals() >= count);
    }
    for question in [
        "COMMAND=validate",
        r#""command":"validate""#,
        "COMMAND=list",
    ] {
        host.wait_for_log(&["alice", question]);
    }
    assert_eq!(refusals(), 2);
}

fn summary(host: &Host, source: &str) -> Value {
    let script = format!("set -o pipefail; {source} | tarbac replay --json - | tail -1");
    host.root(&script).json()
}

fn every_form_of_the_journal_tells_the_same(host: &Host) {
    host.root("journalctl --sync").ok();
    let modes = "short short-full short-iso-precise short-unix with-unit json json-sse json-seq";
    let sources = modes
        .split(' ')
        .map(|mode| format!("journalctl --all -o {mode}"));
    let file = "cat $(ls /{var,run}/log/journal/*/system.journal 2>/dev/null | head -1)";
    let hostless = "journalctl --no-hostname".to_owned();
    for source in sources.chain([hostless, "cat /var/log/auth.log".into()]) {
        let summary = summary(host, &source);
        let count = |field: &Value| field.as_u64().expect("a count");
        // journald cannot always name a sudo that ends at once, and replay then does not believe it.
        let refusals = count(&summary["misuse"]) + count(&summary["sources"][0]["untrusted"]);
        assert_eq!(
            [count(&summary["logins"]), refusals],
            [1, 2],
            "{source}: {summary}"
        );
    }
    assert_eq!(summary(host, file)["logins"], 1);
    assert_eq!(summary(host, "cat /var/log/auth.log")["unrecognised"], 0);
    let reversed = summary(host, "journalctl --reverse -o json");
    assert!(reversed["warnings"].to_string().contains("newest first"));
    for mode in ["short-monotonic", "verbose", "export", "json-pretty", "cat"] {
        let script = format!("journalctl -t sshd -t sshd-session -o {mode} | tarbac replay -");
        host.root(&script).says("journalctl -o json").fails();
    }
}

fn import_and_report_take_one_host(host: &Host) {
    host.root(
        "for name in mail www www; do echo $(date -ud '-1 hour' +%FT%TZ) $name \
         sshd[$((++pid))]: Accepted password for stranger from 192.0.2.7 port 1 ssh2; done >/root/central",
    )
    .ok();
    let imported = host
        .root("tarbac import --json --host www /root/central")
        .json();
    assert_eq!(imported["no_such_account"], 2);
    host.root("tarbac report /root/central")
        .says("(mail, www)")
        .ok();
    host.root("tarbac report --host db /root/central")
        .says("only from mail, www")
        .fails();
}

fn init_agrees_with_sudo(host: &Host) {
    host.root(&format!("PEOPLE='{PEOPLE}'; {ACCOUNTS}")).ok();
    let rules = RULES.replace("THIS_HOST", &host.root("hostname").ok());
    host.write_file("/etc/sudoers.d/10-users", &rules);
    let each = |test: &str| {
        host.root(&format!("for name in {PEOPLE}; do {test}; done; true"))
            .ok()
    };
    let by_sudo = || {
        each(
            "may() { sudo -l -U $name \"$@\" >/dev/null 2>&1; }
             if may /usr/bin/env; then echo $name admin
             elif may /usr/bin/id || may -u daemon /usr/bin/id; then echo $name operator; fi",
        )
    };
    let by_init = || {
        host.root("tarbac init >/root/proposal.toml").ok();
        each(
            "roles=$(tarbac explain $name --policy /root/proposal.toml --trust 1,0,0 --json | tr -d ' \\n')
             grep -oP '\"eligible\":\\[\"\\K\\w+' <<<$roles | sed \"s/^/$name /\"",
        )
    };
    let allowed = by_sudo();
    let count = |role| allowed.matches(role).count();
    assert_eq!([count(" admin"), count(" operator")], [9, 2], "{allowed}");
    assert_eq!(by_init(), allowed);
    host.root("cat /root/proposal.toml")
        .says("%vanished")
        .says("by hand: %crew");
    assert!(
        !host
            .root("tarbac doctor --json")
            .stdout
            .contains("sudoers-unread")
    );

    for (damage, named) in [
        (
            "echo 'ignored ALL=(ALL ALL' >/etc/sudoers.d/20-more",
            "/etc/sudoers.d/20-more:1:",
        ),
        (
            "echo '@include /root/open' >/etc/sudoers.d/20-more",
            "/root/open is ignored",
        ),
        (
            "echo 'no rule' >/etc/sudoers.d/20-more; rm /usr/bin/cvtsudoers",
            "/etc/sudoers.d/20-more:1:",
        ),
    ] {
        host.root(damage).ok();
        assert_eq!(by_init(), by_sudo(), "{damage}");
        host.root("cat /root/proposal.toml").says(named);
        host.root("tarbac doctor").says(named).fails();
    }
}
