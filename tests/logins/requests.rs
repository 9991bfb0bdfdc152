//! Asking a colleague: a session in doubt, and a held login.

use serde_json::{Value, json};
use tarbac_testbed::{Host, Session, password_of, wait_until};

use crate::proof::{Owner, POLICY, PREPARE};
use crate::{ELSEWHERE, HOME};

/// ann and lead may approve. `db` takes two of them and second.
pub fn policy() -> String {
    POLICY.replace("[proof]", "[proof]\napprovers = ['ann', 'lead']")
        + "[roles.db]
        members = ['*']
        groups = ['db']
        activation = 'manual'
        min_trust = 0.5
        approval = { by = ['ann', 'lead', 'second'], count = 2 }"
}

pub fn host_with(more: &str) -> Option<Host> {
    let policy = format!("{}\n{more}", policy());
    Host::builder().prepare(PREPARE).policy(&policy).boot()
}

#[track_caller]
pub fn request(session: &mut Session, arguments: &str) -> String {
    let made = session.run(&format!("tarbac request {arguments} --json"));
    made.ok();
    made.json()["id"].as_str().unwrap().into()
}

fn events(host: &Host, user: &str, kind: &str) -> Vec<Value> {
    let history = host.root(&format!("tarbac history {user} --json")).json();
    let all = history["events"].as_array().unwrap().iter();
    all.filter(|it| it["event"] == kind).cloned().collect()
}

#[test]
fn a_colleague_lifts_the_session_that_asked_and_it_all_stands_on_record() {
    let Some(host) = host_with("") else { return };
    let (ann, lead) = (Owner::new(&host, "ann").enrol(), Owner::new(&host, "lead"));
    let bystander = Owner::new(&host, "bystander");
    let (mut away, mut other, mut desk) =
        (ann.from(1).open(), ann.from(1).open(), lead.home().open());
    away.sudo("true")
        .says("tarbac request --reason TEXT")
        .fails();
    let id = request(&mut away, r"--reason $'disk full\e[2J\nthanks'");

    let mut shown = String::new();
    wait_until("the approver's terminal shows it", || {
        shown += &desk.run("true").text();
        shown.contains(&format!("tarbac approve {id}"))
    });
    shown += &desk.run("tarbac requests").ok();
    for words in [
        "asks for trust in a session for 1h",
        ".1.1 with the password",
        "not a familiar origin",
        "disk full",
    ] {
        assert_eq!(shown.matches(words).count(), 2, "{words}: {shown}");
    }
    assert!(
        !shown.contains('\x1b') && !shown.contains("\nthanks"),
        "{shown:?}"
    );
    let listed = &desk.run("tarbac requests --json").json()[0];
    assert_eq!(
        json!([listed["id"], listed["user"], listed["host"], listed["role"]]),
        json!([id, "ann", "testbed", null])
    );
    assert!(
        ["address", "reason", "expires"]
            .iter()
            .all(|field| listed[field].is_string())
    );
    assert_eq!(
        bystander.home().run("tarbac requests --json").json(),
        json!([])
    );
    let approve = format!("tarbac approve {id}");
    bystander
        .home()
        .run(&approve)
        .says("not among its approvers")
        .fails();
    lead.from(1)
        .run(&approve)
        .says("familiar or proven session")
        .fails();

    desk.run(&approve).says("Approved until").ok();
    host.root(&format!("tarbac deny {id}"))
        .says("approved already")
        .fails();
    assert!(away.can_sudo() && !other.can_sudo() && !ann.from(1).open().can_sudo());
    away.run("tarbac status")
        .says("lead approved this session until");
    let status = away.run("tarbac status --json").json();
    assert!(status["trust"][0].as_f64() <= status["approvals"][0]["trust"][0].as_f64());
    assert!(
        status["origins"]
            .as_array()
            .unwrap()
            .iter()
            .all(|it| it["familiar"] == false)
    );

    host.wait_for_log(&["event=request", &id, "user=ann"]);
    host.wait_for_log(&["event=answer result=approved", &id, "by=lead"]);
    host.wait_for_log(&["event=approval-used", &id, "sudo run"]);
    assert_eq!(events(&host, "ann", "answer")[0]["by"], "lead");
    assert_eq!(events(&host, "ann", "approval_used")[0]["id"], id);
    assert_eq!(events(&host, "lead", "answer_given")[0]["to"], "ann");
    for form in ["", "--html"] {
        host.root(&format!("tarbac report {form}"))
            .says("approved by lead; then sudo run");
    }
    let row = &host.root("tarbac report --json").json()["requests"][0];
    assert_eq!(
        json!([row["user"], row["details"]["actions"][0]["action"]]),
        json!(["ann", "sudo run"])
    );

    host.root("systemctl stop tarbacd; tarbac trust suspend lead")
        .ok();
    assert!(!away.can_sudo());
    host.root("tarbac trust resume lead").ok();
    assert!(!away.can_sudo());
}

#[test]
fn nobody_approves_themselves_by_a_second_session_sudo_or_su() {
    let Some(host) = host_with("") else { return };
    let (ann, _lead) = (Owner::new(&host, "ann").enrol(), Owner::new(&host, "lead"));
    let (mut away, mut home) = (ann.from(1).open(), ann.home().open());
    let approve = format!("tarbac approve {}", request(&mut away, "--reason x"));
    away.run(&approve).fails();
    home.run(&approve).says("their own request").fails();
    home.sudo(&approve).says("their own request").fails();
    home.sudo(&format!("su - -c '{approve}'"))
        .says("their own request")
        .fails();
    home.su("lead", &approve).says("another person").fails();
    home.sudo(&format!("-iu lead {approve}"))
        .says("another person")
        .fails();
    home.su("lead", "tarbac request db --reason x")
        .says("without su or sudo")
        .fails();
    assert!(!away.can_sudo());
    host.root(&format!("systemctl stop tarbacd; {approve}"))
        .ok();
    assert!(away.can_sudo());
}

#[test]
fn waiting_shows_and_ends_with_the_answer_or_with_ctrl_c() {
    let Some(host) = host_with("") else { return };
    let (ann, _lead) = (Owner::new(&host, "ann").enrol(), Owner::new(&host, "lead"));
    let mut away = ann.from(1).open();
    let start = "tarbac request --reason x --wait >said 2>&1 & until grep -q waiting said; do sleep 0.1; done";
    let open = || host.root("tarbac requests --json").json();
    for (ending, words, status) in [
        ("pkill -INT -x tarbac; : ", "is withdrawn", 1),
        (
            "tarbac deny --no-suspicion --reason 'not now'",
            "denied by root: \"not now\"",
            1,
        ),
        ("tarbac approve", "Approved by root", 0),
    ] {
        away.run(&format!(": >said; {start}")).ok();
        host.root(&format!("{ending} {}", open()[0]["id"])).ok();
        let ended = away.run("wait $!; status=$?; cat said; (exit $status)");
        assert_eq!(ended.says("Ctrl-C withdraws").says(words).status, status);
        assert_eq!((open(), away.can_sudo()), (json!([]), status == 0));
    }
}

#[test]
fn a_thief_gets_five_requests_and_a_denial_makes_the_key_suspect_from_there() {
    let Some(host) = host_with("") else { return };
    let (ann, lead) = (Owner::new(&host, "ann"), Owner::new(&host, "lead"));
    let mut thief = ann.from(1).key().open();
    assert!(thief.can_sudo(), "ann has not enrolled");
    let id = request(&mut thief, "--reason please");
    for origin in 2..=5 {
        ann.from(origin)
            .key()
            .run("tarbac request --reason please")
            .ok();
    }
    ann.from(6)
        .key()
        .run("tarbac request --reason please")
        .says("too many requests")
        .fails();
    ann.home().run("tarbac request db --reason mine").ok();

    lead.home()
        .run(&format!("tarbac deny {id}"))
        .says("now suspect")
        .ok();
    assert!(!thief.can_sudo());
    thief.run("tarbac status").says("lead denied a request");
    let mut again = ann.from(1).key().open();
    assert!(!again.can_sudo() && ann.home().key().open().can_sudo());
    again
        .run("tarbac request --reason again")
        .says("denied")
        .fails();
    host.root("tarbac trust clear ann").ok();
    assert!(ann.from(1).key().open().can_sudo() && !thief.can_sudo());
}

#[test]
fn on_the_readmes_host_a_held_login_is_let_in_by_a_colleague_and_by_nobody_else() {
    let Some(host) = Host::builder().users(&["alice", "bob"]).boot() else {
        return;
    };
    for user in ["alice", "bob"] {
        host.ssh(user).from(HOME).key().run("true").ok();
        host.wait_for_log(&[&format!("Accepted publickey for {user}")]);
    }
    host.root(
        "set -e; tarbac init --write; tarbac enable --door; tarbac enrol alice; tarbac enrol bob
        sed -i 's/^mode = .*/mode = \"enforcing\"/' /etc/tarbac/policy.toml",
    )
    .ok();
    let (stranded, thief) = (
        host.ssh("alice").from(ELSEWHERE).key(),
        host.ssh("bob").from("127.0.77.1").key(),
    );
    let held = stranded.run("true").fails();
    let id = held.split("tarbac approve ").nth(1).expect(&held)[..8].to_owned();
    stranded.run("true").says(&id).fails();
    let approve = format!("tarbac approve {id}");
    thief.run(&approve).says("this login is held").fails();
    host.ssh("alice")
        .from(HOME)
        .key()
        .run(&approve)
        .says("their own request")
        .fails();

    host.ssh("bob")
        .from(HOME)
        .key()
        .run(&approve)
        .says("a held login")
        .ok();
    let mut admitted = stranded.open();
    assert!(admitted.can_sudo());
    let by_password = stranded
        .clone()
        .methods("password")
        .passwords(&[&password_of("alice")]);
    for other in [by_password, stranded.clone().from("127.0.67.1")] {
        other.run("true").says("this login is held").fails();
    }
    let others = host.root("tarbac requests --json").json();
    let bobs = others
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["user"] == "bob")
        .unwrap();
    admitted
        .run(&format!("tarbac approve {}", bobs["id"]))
        .says("familiar or proven")
        .fails();
    host.root("tarbac trust suspend bob").ok();
    stranded.run("true").says("this login is held").fails();
}
