//! The two-person rule, how approvals end, and help of other kinds.

use tarbac_testbed::{Host, Output, Session, wait_until};

use crate::proof::{Owner, POLICY, PREPARE};
use crate::requests::{host_with, request};

fn activate(owner: &Owner, session: &mut Session, arguments: &str) -> Output {
    session.answer(
        &format!("tarbac activate {arguments}"),
        &[&owner.password()],
    )
}

#[test]
fn a_role_takes_two_colleagues_and_ends_when_one_is_suspended() {
    let Some(host) = host_with("") else { return };
    let [ann, lead, second] = ["ann", "lead", "second"].map(|name| Owner::new(&host, name));
    let mut asker = ann.home().open();
    asker
        .run("tarbac status")
        .says("tarbac request db --reason TEXT");
    activate(&ann, &mut asker, "db -- true")
        .says("tarbac request db")
        .fails();
    asker
        .run("tarbac request --reason x")
        .says("full standing already")
        .fails();
    asker.run("tarbac request vault --reason x").fails();
    let id = request(&mut asker, "db --reason 'restore a table'");
    let approve = format!("tarbac approve {id}");

    lead.home().run(&approve).says("somebody else too").ok();
    lead.home()
        .run(&approve)
        .says("approved it already")
        .fails();
    activate(&ann, &mut asker, "db -- true").fails();
    second.root("tarbac trust set USER 0.2").ok();
    second.home().run(&approve).says("takes trust 0.50").fails();
    second.root("tarbac trust set USER 0.9").ok();
    second.home().run(&approve).says("Approved until").ok();
    activate(&ann, &mut asker, "db -- id -Gn").says(" db").ok();
    activate(&ann, &mut ann.home().open(), "db -- true").fails();
    host.root("tarbac report")
        .says("approved by lead; approved by second; then activate db id -Gn");

    activate(&ann, &mut asker, "db").ok();
    assert!(asker.can_sudo());
    second.root("tarbac trust suspend USER").ok();
    host.wait_for_log(&["event=", "user=ann", "db", "approval: tarbac request db"]);
    assert!(!asker.can_sudo());
}

#[test]
fn approvals_end_on_time_with_the_daemon_down() {
    let Some(host) = host_with("") else { return };
    let (ann, lead) = (Owner::new(&host, "ann").enrol(), Owner::new(&host, "lead"));
    let (mut away, mut home) = (ann.from(1).open(), ann.home().open());
    let (lift, role) = (
        request(&mut away, "--reason x --for 15s"),
        request(&mut home, "db --reason x --for 15s"),
    );
    lead.home().run(&format!("tarbac approve {role}")).ok();
    host.root(&format!(
        "systemctl stop tarbacd; tarbac approve {lift} && tarbac approve {role}"
    ))
    .ok();
    assert!(away.can_sudo());
    activate(&ann, &mut home, "db -- sh -c 'id -Gn; sleep 60'")
        .says(" db")
        .fails();
    assert!(!away.can_sudo());
    activate(&ann, &mut home, "db -- true")
        .says("approval")
        .fails();
}

#[test]
fn a_vouch_and_a_delegation_say_when_they_will_not_help_and_approve_for_runs_out() {
    let lent = "[roles.pager]\nmembers = 'lead'\nmin_trust = 0.5\ndelegable = true";
    let Some(host) = host_with(lent) else { return };
    let (ann, lead) = (Owner::new(&host, "ann").enrol(), Owner::new(&host, "lead"));
    let delegate = "tarbac delegate pager --to ann --for 1h";
    let _home = ann.home().open();
    assert!(!lead.home().run(delegate).text().contains("warning"));
    let mut away = ann.from(1).open();
    for gift in ["tarbac trust vouch ann", delegate] {
        lead.home()
            .run(gift)
            .says("still cannot use role")
            .says("tarbac request")
            .ok();
    }
    assert!(!away.can_sudo());

    let address = away.run("tarbac status --json").json()["address"].clone();
    host.root(&format!("tarbac trust approve ann {address} --for 10s"))
        .says("until")
        .ok();
    assert!(away.can_sudo() && ann.from(1).open().has_group("ops"));
    wait_until("it runs out", || !away.can_sudo());
    assert!(!ann.from(1).open().has_group("ops"));
}

/// Takes one request, and appends its first line and its body to a file.
const CHAT_SERVER: &str = r#"read -r first
while read -r name value && [ "$name" != $'\r' ]; do
    [ "${name,,}" = content-length: ] && length=${value%$'\r'}
done
printf '%s\n' "$first" >>/root/asked; { head -c "$length"; echo; } >>/root/posted
printf 'HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n'"#;

#[test]
fn the_example_posts_a_request_and_its_answer_to_a_chat_as_plain_text() {
    let policy = format!("{POLICY}[monitoring]\non_alert = ['/usr/local/bin/chat-webhook']");
    let Some(host) = Host::builder().prepare(PREPARE).policy(&policy).boot() else {
        return;
    };
    host.write_file(
        "/root/chat-webhook",
        include_str!("../../conf/alerts/chat-webhook"),
    );
    host.write_file("/root/server", CHAT_SERVER);
    host.root(
        r#"set -e; install -m 755 /root/chat-webhook /usr/local/bin/
        (umask 077; echo 'url = "http://127.0.0.1:8065/hooks/secret"' >/etc/tarbac/chat-webhook.conf)
        mkdir -p /etc/systemd/system/tarbacd.service.d
        printf '[Service]\nRestrictAddressFamilies=AF_INET AF_INET6 AF_NETLINK\nIPAddressAllow=any\n' \
            >/etc/systemd/system/tarbacd.service.d/network.conf
        systemctl daemon-reload; systemctl restart tarbacd; touch /root/posted
        systemd-run -q socat TCP-LISTEN:8065,bind=127.0.0.1,fork 'EXEC:bash /root/server'"#,
    )
    .ok();
    let posted = |count: usize| {
        wait_until("the chat has it", || {
            host.read_file("/root/posted").matches("}\n").count() == count
        });
        host.root("tail -n 1 /root/posted | jq -r .text").ok()
    };
    let ann = Owner::new(&host, "ann").enrol();
    let id = request(
        &mut ann.from(1).open(),
        r#"--reason '``` <!channel> "$(id)"'"#,
    );
    let text = posted(1);
    for words in [
        "ann on testbed asks for",
        "not a familiar origin",
        r#"&lt;!channel&gt; "$(id)""#,
        &id,
    ] {
        assert!(text.contains(words), "{words}: {text}");
    }
    assert_eq!(text.matches('`').count(), 6, "{text}");
    host.root(&format!("tarbac deny {id}")).ok();
    assert!(posted(2).contains(&format!("root denied request {id} of ann")));
    assert!(
        host.read_file("/root/asked")
            .starts_with("POST /hooks/secret ")
    );
}
