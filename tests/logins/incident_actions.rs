//! Ending sessions, disowning, and suspending logins.

use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};
use tarbac_testbed::{Host, Session};

use crate::monitoring::{MONITORING, alert};
use crate::proof::Owner;
use crate::shared::{Person, roles};
use crate::task_pages::Page;
use crate::{ELSEWHERE, HOME, POLICY, USERS};

fn id_of(session: &mut Session) -> String {
    let all = session.run("tarbac sessions --json").json();
    let own = all
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["current"] == true);
    own.unwrap()["id"].as_str().unwrap().into()
}

fn printed_steps(host: &Host, user: &str) -> Vec<String> {
    let incident = host.root(&format!("tarbac incident {user} --json")).json();
    let command = |step: &Value| step["command"].as_str().unwrap().to_owned();
    incident["steps"]
        .as_array()
        .unwrap()
        .iter()
        .map(command)
        .collect()
}

#[test]
fn the_owner_ends_an_intruders_session_and_nobody_else_can_end_the_owners() {
    let Some((owner, other)) = Person::trusted("ender").zip(Person::trusted("onlooker")) else {
        return;
    };
    let (mut home, mut guesser) = (owner.home().open(), owner.guessed());
    let (own_id, id) = (id_of(&mut home), id_of(&mut guesser));
    // Each starts the other again as soon as it is gone.
    let twins = "echo 'trap \"\" TERM HUP; while :; do
        [ $(pgrep -cf twin.sh) -ge 2 ] || setsid -f sh twin.sh; sleep 0.05; done' >twin.sh
        setsid -f sh twin.sh >/dev/null 2>&1";
    guesser.run(twins).ok();
    home.run("setsid -f sleep 600 >/dev/null 2>&1; tarbac sessions")
        .says(&id)
        .ok();

    let end_own = format!("tarbac end {own_id}");
    guesser
        .run(&end_own)
        .says("this session is suspect")
        .fails();
    owner
        .from(3)
        .key()
        .run(&end_own)
        .says("familiar origin")
        .fails();
    other.home().run(&end_own).says("no open session").fails();
    other
        .home()
        .run("tarbac end --suspect ender")
        .says("only root")
        .fails();
    home.run(&end_own).says("you are in that session").fails();
    home.run("tarbac end ../../etc")
        .says("no open session")
        .fails();

    home.run(&format!("tarbac end {id} --reason 'not me'"))
        .says("Ended")
        .ok();
    assert!(!guesser.is_alive() && home.can_sudo());
    owner.host.root("pgrep -u ender -f twin.sh").fails();
    owner.host.root("pgrep -u ender -f 'sleep 600'").ok();
    home.run("tarbac history")
        .says(&format!("ender ended session {id}"));
    owner
        .host
        .wait_for_log(&["event=end user=ender", &id, "not me"]);
    assert_eq!(
        home.run("tarbac end --suspect ender --json").json()["changed"],
        false
    );
}

#[test]
fn a_stolen_key_is_ended_and_disowned_by_the_commands_that_incident_prints() {
    let Some(owner) = Owner::enrolled("burgled") else {
        return;
    };
    sleep(Duration::from_secs(1));
    let (mut travelling, mut thief) = (owner.from(1).open(), owner.from(2).key().open());
    owner.sudo(&mut travelling, &[&owner.code()]).ok();
    thief.answer("sudo -k passwd root", &["guess"]).fails();
    thief
        .run(r#"sed -i 's/^/command="sh" /' .ssh/authorized_keys; ln -s /etc/shadow .zshrc"#)
        .ok();
    let screen = owner.root("tarbac incident USER").ok();
    for words in [
        "unproven",
        "wrong password: sudo -k passwd root",
        "command=\"sh\"",
        "a link to",
    ] {
        assert!(screen.contains(words), "{words}: {screen}");
    }
    assert!(
        !screen.contains(".1.1 ") && !screen.contains("root:*"),
        "{screen}"
    );
    for command in printed_steps(owner.host, "burgled") {
        owner.root(&command).ok();
    }
    assert!(!thief.is_alive() && travelling.can_sudo());
    owner
        .root(
            "test -s /etc/shadow && ! test -L ~USER/.zshrc && ! test -s ~USER/.ssh/authorized_keys",
        )
        .ok();
    let status = owner.root("tarbac status USER --json").json();
    assert_eq!(status["suspects"][0]["disowned_by"], "root");
    assert!(printed_steps(owner.host, "burgled").is_empty());
}

#[test]
fn that_was_not_me_takes_root_from_a_thief_and_alerts() {
    let Some(host) = Host::start(&format!("{POLICY}{MONITORING}"), USERS) else {
        return;
    };
    let (mut home, stolen) = (
        host.ssh("alice").from(HOME).open(),
        host.ssh("alice").from(ELSEWHERE),
    );
    let mut thief = stolen.open();
    thief.sudo("touch /root/x").ok();
    assert_eq!(alert(&host, "new_origin")["session"], id_of(&mut thief));
    host.root("tarbac incident alice")
        .says("tarbac trust disown alice ADDRESS")
        .ok();

    let disown = |origin: &str| format!("tarbac trust disown alice {origin}");
    thief.run(&disown(HOME)).says("familiar origin").fails();
    home.run(&disown(HOME))
        .says("Log in another way first")
        .fails();
    home.run(&disown("local")).says("console").fails();
    host.ssh("bob")
        .from(HOME)
        .run(&disown(ELSEWHERE))
        .says("only root")
        .fails();
    let page = include_str!("../../docs/tasks/incident.md").replace("203.0.113.7", ELSEWHERE);
    let mut page = Page::new(&page);
    let (look, by_owner) = (page.commands(), page.commands());
    page.finish();
    home.run(&by_owner[0]).ok();
    let disowned = alert(&host, "disowned");
    assert_eq!(
        json!([disowned["by"], disowned["address"]]),
        json!(["alice", "127.0.66.0/24"])
    );
    assert!(!thief.can_sudo() && home.can_sudo());
    let report = host.root("tarbac report --json").json();
    assert_eq!(report["incidents"][0]["kind"], "disowned");
    assert_eq!(report["needs_action"][0]["next"], look[0]);
    host.root(&look[0])
        .says("ALLOWED: sudo touch /root/x")
        .says("rebuild the host")
        .says("passwd alice");

    home.run(&by_owner[1]).ok();
    assert!(!thief.is_alive());

    host.root("tarbac trust clear alice")
        .says("127.0.66.0/24 is suspect")
        .ok();
    let mut again = stolen.key().open();
    assert!(!again.can_sudo());
    assert_eq!(alert(&host, "suspect_login")["session"], id_of(&mut again));
    host.root("systemctl stop tarbacd; tarbac end --suspect alice")
        .ok();
    assert!(!again.is_alive() && home.can_sudo());
    host.root(&format!("tarbac trust approve alice {ELSEWHERE}"))
        .ok();
    assert!(host.ssh("alice").from(ELSEWHERE).open().can_sudo());
}

#[test]
fn suspended_logins_are_refused_by_every_method_until_resume() {
    let Some(person) = Person::trusted("barred") else {
        return;
    };
    let (host, mut open) = (person.host, person.home().open());
    host.root("tarbac trust suspend barred").ok();
    assert_eq!(roles(&person.home()), "");
    host.root("tarbac trust suspend --logins barred").ok();
    for login in [
        person.home(),
        person.home().key(),
        person.home().keyboard_interactive(),
    ] {
        login.run("true").fails();
    }
    assert!(host.try_console("barred", &person.password()).is_err());
    host.wait_for_log(&["event=suspended-login result=refused user=barred"]);
    assert!(open.is_alive() && person.status()["logins_suspended"] == true);
    host.root("tarbac trust suspend --logins root")
        .says("exempt")
        .fails();
    host.root("su barred -c true && tarbac trust resume barred")
        .ok();
    assert_eq!(roles(&person.home()), "ops vault");
}

#[test]
fn a_key_planted_from_a_disowned_origin_is_suspect_and_an_earlier_cleanup_hides_nothing() {
    let Some(owner) = Person::trusted("twice") else {
        return;
    };
    sleep(Duration::from_secs(1));
    let (host, plant) = (
        owner.host,
        "cat /opt/testbed/wrong-key.pub >>.ssh/authorized_keys",
    );
    let mut thief = owner.from(5).open();
    sleep(Duration::from_secs(1));
    owner.guessed().close();
    assert!(printed_steps(host, "twice").contains(&"tarbac trust clear twice".into()));
    // The thief's password session turned suspect with the password, and counts no longer.
    host.root("tarbac trust clear twice; tarbac quarantine twice --dismiss")
        .says("Nothing was taken")
        .ok();
    assert!(printed_steps(host, "twice").is_empty() && owner.status()["intruded"].is_null());

    host.root(&format!("tarbac trust disown twice {}", owner.address(5)))
        .ok();
    assert_eq!(roles(&owner.home().key()), "ops vault");
    thief.run(plant).ok();
    thief.close();
    host.root("tarbac trust clear twice")
        .says("left behind: key file")
        .ok();
    assert_eq!(roles(&owner.from(6).wrong_key()), "");
    assert!(printed_steps(host, "twice").contains(&"tarbac quarantine twice".into()));
}

#[test]
fn the_only_admin_is_never_led_to_disown_the_key_that_she_is_logged_in_with() {
    let Some(owner) = Person::trusted("lone") else {
        return;
    };
    sleep(Duration::from_secs(1));
    owner.nopasswd();
    let mut home = owner.home().key().open();
    owner.from(5).key().run("echo true >>.profile").ok();
    home.run(&format!("tarbac trust disown lone {}", owner.address(5)))
        .ok();
    home.run("sudo tarbac incident lone")
        .says("Your own key was stolen")
        .ok();
    let own_key = "$(ssh-keygen -lf .ssh/authorized_keys | cut -d' ' -f2)";
    home.run(&format!("sudo tarbac trust disown lone {own_key}"))
        .says("Log in another way first")
        .fails();
    let steps = "sudo tarbac incident lone --json | jq -r '.steps[].command'";
    home.run(&format!("{steps} | sudo sh -e"))
        .says("set aside 1 file")
        .ok();
    assert!(owner.home().key().open().can_sudo());
}
