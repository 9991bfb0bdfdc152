//! Proofs and approvals across hosts. a and b believe each other; c hears b and believes nobody.

use serde_json::{Value, json};
use tarbac_testbed::{Host, Session};

use crate::rig::{ELSEWHERE, HOME, Rig, eventually, status};
use crate::with_fleet;

fn with_proofs(test: impl FnOnce(&Rig)) {
    with_fleet(|rig| {
        rig.share_proofs(true);
        test(rig);
        rig.share_proofs(false);
    });
}

fn request(session: &mut Session) -> String {
    let made = session.run("tarbac request --reason paged --json").json();
    made["id"].as_str().unwrap().into()
}

fn await_request(host: &Host, id: &str) -> Value {
    let find = || {
        let open = host.root("tarbac requests --json").json();
        open.as_array()?.iter().find(|it| it["id"] == id).cloned()
    };
    eventually("the request arrives", || find().is_some());
    find().unwrap()
}

/// Frozen relays swallow packets, as a real partition does.
fn signal_relays(host: &Host, signal: &str) {
    let relays = "relay1.service relay2.service relay3.service";
    host.root(&format!(
        "systemctl start {relays} && systemctl kill -s {signal} {relays}"
    ))
    .ok();
}

#[test]
#[ignore = "make test-fleet"]
fn one_code_serves_the_hosts_that_believe_it_and_no_secret_travels() {
    with_proofs(|rig| {
        let offer = rig.enrolled_on_a("paula");
        let code = offer["recovery_codes"][0].as_str().unwrap();
        let away = |host| Host::ssh(host, "paula").from(ELSEWHERE).key();
        let mut unproven = away(&rig.b).open();
        unproven.sudo("true").says("give a code on a").fails();
        unproven
            .answer("tarbac prove", &[code])
            .says("give a code on a")
            .fails();

        away(&rig.a).open().answer("tarbac prove", &[code]).ok();
        eventually("b takes the proof", || {
            away(&rig.b).run("id -Gn").ok().contains("ops")
        });
        assert!(away(&rig.b).open().can_sudo() && !unproven.can_sudo());
        assert!(!away(&rig.b).from("127.0.67.1").open().can_sudo());
        assert!(!rig.b.ssh("paula").from(ELSEWHERE).open().can_sudo());

        let uri = offer["uri"].as_str().unwrap();
        let secret = uri
            .split_once("secret=")
            .unwrap()
            .1
            .split('&')
            .next()
            .unwrap();
        let search = |words: &str| {
            rig.b
                .root(&format!("grep -rqF '{words}' /var/lib/tarbac/fleet"))
                .success()
        };
        assert!(search("\"proofs\"") && !search(secret) && !search(code));

        rig.b.root("tarbac enrol paula").ok();
        eventually("a hears of it", || {
            status(&rig.a, "paula")["proof"]["enrolled_on"] == json!(["b"])
        });
        rig.b.root("tarbac trust suspend paula").ok();
        crate::await_suspension(&rig.c, "paula", true);
        assert_eq!(status(&rig.c, "paula")["proof"]["can_prove"], false);
    });
}

#[test]
#[ignore = "make test-fleet"]
fn a_request_is_answered_from_another_host_but_never_by_its_maker() {
    with_proofs(|rig| {
        rig.enrolled_on_a("pat");
        rig.trusted("quinn");
        let mut away = rig.b.ssh("pat").from(ELSEWHERE).key().open();
        let id = request(&mut away);
        assert_eq!(await_request(&rig.a, &id)["host"], "b");
        let on_a = |user: &str, line: String| rig.a.ssh(user).from(HOME).key().run(&line);
        on_a("pat", format!("tarbac approve {id}"))
            .says("their own request")
            .fails();
        rig.c
            .root(&format!("tarbac approve {id}"))
            .says("no one request")
            .fails();
        assert!(!away.can_sudo());
        on_a("quinn", format!("tarbac approve {id}"))
            .says("pat on b")
            .ok();
        eventually("b takes the answer", || away.can_sudo());
        rig.b
            .root("tarbac report")
            .says("approved by quinn on a; then sudo run");
        rig.a.root("tarbac trust suspend quinn").ok();
        eventually("the approval ends", || !away.can_sudo());

        let id = request(&mut away);
        await_request(&rig.a, &id);
        rig.a.root(&format!("tarbac deny {id}")).ok();
        eventually("the denial counts on a too", || {
            let login = rig.a.ssh("pat").from(ELSEWHERE).key();
            login.run("tarbac status --json").json()["suspect"] == true
        });
    });
}

#[test]
#[ignore = "make test-fleet"]
fn a_proof_and_an_approval_cross_when_a_partition_heals() {
    with_proofs(|rig| {
        let offer = rig.enrolled_on_a("rita");
        rig.trusted("sam");
        let from = |host, address: &str| Host::ssh(host, "rita").from(address).key();
        let (mut before, mut during) = (
            from(&rig.b, "127.0.71.1").open(),
            from(&rig.b, "127.0.72.1").open(),
        );
        let approve = |id: &str| {
            rig.a
                .ssh("sam")
                .from(HOME)
                .key()
                .run(&format!("tarbac approve {id}"))
        };
        let early = request(&mut before);
        await_request(&rig.a, &early);

        signal_relays(&rig.b, "STOP");
        let code = offer["recovery_codes"][0].as_str().unwrap();
        from(&rig.a, ELSEWHERE)
            .open()
            .answer("tarbac prove", &[code])
            .ok();
        approve(&early).says("b has not taken it yet").ok();
        let late = request(&mut during);
        from(&rig.b, ELSEWHERE)
            .open()
            .sudo("true")
            .says("give a code on a")
            .fails();
        assert!(!before.can_sudo() && from(&rig.b, HOME).open().can_sudo());

        signal_relays(&rig.b, "CONT");
        eventually("the answer arrives", || before.can_sudo());
        eventually("the proof arrives", || {
            from(&rig.b, ELSEWHERE).open().can_sudo()
        });
        await_request(&rig.a, &late);
        approve(&late).ok();
        eventually("the later answer arrives", || during.can_sudo());
    });
}

#[test]
#[ignore = "make test-fleet"]
fn a_host_of_the_released_version_stays_in_the_fleet_and_loses_nothing() {
    with_proofs(|rig| {
        let Some(old) = rig.join_released() else {
            return;
        };
        old.add_user("tess");
        let offer = rig.enrolled_on_a("tess");
        let mut away = rig.a.ssh("tess").from(ELSEWHERE).key().open();
        let id = request(&mut rig.b.ssh("tess").from(ELSEWHERE).key().open());
        await_request(&rig.a, &id);
        rig.a.root(&format!("tarbac approve {id}")).ok();
        away.answer(
            "tarbac prove",
            &[offer["recovery_codes"][0].as_str().unwrap()],
        )
        .ok();

        rig.a.root("tarbac trust suspend tess").ok();
        crate::await_suspension(&old, "tess", true);
        let peers = status(&old, "tess")["fleet"]["peers"].clone();
        assert!(
            peers[0]["host"] == "a" && peers[0]["opinion"][0].as_f64() > Some(0.5),
            "{peers}"
        );
        rig.a.root("tarbac trust resume tess").ok();
        crate::await_suspension(&old, "tess", false);
        old.root("tarbac trust suspend tess").ok();
        crate::await_suspension(&rig.b, "tess", true);
        assert!(
            !old.auth_log().contains("peer-dropped"),
            "{}",
            old.auth_log()
        );
    });
}
