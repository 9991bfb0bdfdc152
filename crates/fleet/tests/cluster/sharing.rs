//! What one host learns, and what that does on the others.

use crate::rig::{ELSEWHERE, HOME, eventually, standing, status};
use crate::{await_suspension, with_fleet};

#[test]
#[ignore = "make test-fleet"]
fn a_veteran_of_one_host_has_a_role_on_another_but_no_high_one() {
    with_fleet(|rig| {
        rig.veteran_of_a("alice");
        assert!(rig.a.ssh("alice").from(HOME).open().has_group("wheel"));
        let mut on_b = rig.b.ssh("alice").from(HOME).open();
        assert_eq!(on_b.groups(), ["alice", "ops"]);
        assert!(on_b.can_sudo());
        assert_eq!(
            on_b.run("tarbac status --json").json()["fleet"]["peers"][0]["host"],
            "a"
        );
        for (command, worth) in [
            ("tarbac status", "a: says 0.9"),
            ("tarbac explain alice", "a: 0.90 ⊗ [0.9"),
        ] {
            on_b.run(command).says(worth).says("knows 127.0.10.0/24");
        }

        // c does not know a, and b passes on nothing but its own one login.
        eventually("c hears from b", || standing(&rig.c, "alice") > 0.0);
        assert!(standing(&rig.c, "alice") < 0.3);
        assert!(!rig.c.ssh("alice").from(HOME).open().can_sudo());
    });
}

#[test]
#[ignore = "make test-fleet"]
fn a_suspension_reaches_an_open_session_elsewhere_and_so_does_its_end() {
    with_fleet(|rig| {
        rig.veteran_of_a("bob");
        rig.hosts().iter().for_each(|host| host.add_user("rescue"));
        let mut on_b = rig.b.ssh("bob").from(HOME).open();
        assert!(on_b.can_sudo());
        rig.a
            .root("tarbac trust suspend rescue && tarbac trust suspend bob --reason left")
            .ok();
        await_suspension(&rig.b, "bob", true);
        on_b.sudo("true").says("suspended").fails();
        on_b.run("tarbac status")
            .says("Suspended by an admin on a: \"left\"");
        assert!(rig.b.ssh("rescue").from(HOME).open().can_sudo());

        rig.a.root("tarbac trust resume bob").ok();
        await_suspension(&rig.b, "bob", false);
        assert!(on_b.can_sudo());
    });
}

#[test]
#[ignore = "make test-fleet"]
fn a_password_guessed_on_one_host_is_suspect_on_another_until_it_is_cleared() {
    with_fleet(|rig| {
        rig.veteran_of_a("carol");
        let mut early = rig.b.ssh("carol").from("127.0.67.1").open();
        assert!(early.can_sudo());
        let guesser = rig.a.ssh("carol").from(ELSEWHERE);
        guesser.guess(10);
        guesser.run("true").ok();
        eventually("b suspects", || status(&rig.b, "carol")["suspect"] == true);
        early
            .sudo("true")
            .says("may have been guessed on a")
            .fails();
        assert!(!rig.b.ssh("carol").from(ELSEWHERE).open().can_sudo());
        assert!(rig.b.ssh("carol").from(HOME).open().can_sudo());
        assert!(rig.b.ssh("carol").key().from(ELSEWHERE).open().can_sudo());

        rig.a.root("tarbac trust clear carol").ok();
        eventually("b relents", || early.run("tarbac can sudo run").success());
        assert!(early.can_sudo());
    });
}

#[test]
#[ignore = "make test-fleet"]
fn guesses_spread_over_three_hosts_add_up() {
    with_fleet(|rig| {
        rig.veteran_of_a("dave");
        for (host, from) in rig
            .hosts()
            .iter()
            .zip(["127.0.71.1", "127.0.72.1", "127.0.73.1"])
        {
            host.ssh("dave").from(from).guess(4);
        }
        let supposed = "tarbac explain dave --from 127.0.74.1 --method password";
        eventually("b adds them up", || {
            rig.b.root(supposed).text().contains("across the fleet")
        });
        let mut guesser = rig.b.ssh("dave").from("127.0.74.1").open();
        guesser.sudo("true").says("across the fleet").fails();
        eventually("a suspects", || {
            rig.a.root(supposed).text().contains("guessed on b")
        });
        assert!(rig.a.ssh("dave").from(HOME).open().has_group("wheel"));
    });
}

#[test]
#[ignore = "make test-fleet"]
fn damaged_reports_grant_nothing_lift_nothing_and_are_fetched_again() {
    with_fleet(|rig| {
        rig.veteran_of_a("erin");
        rig.a.root("tarbac trust suspend erin").ok();
        await_suspension(&rig.b, "erin", true);
        let damage = "systemctl stop tarbac-fleet; echo junk >/var/lib/tarbac/fleet/peers/erin";
        rig.b.root(damage).ok();
        assert_eq!(standing(&rig.b, "erin"), 0.0);
        assert_eq!(status(&rig.b, "erin")["suspended"], true);
        rig.b
            .root("tarbac trust set erin 0.9; sleep 1; tarbac trust resume erin")
            .ok();
        assert!(rig.b.ssh("erin").from(HOME).open().can_sudo());
        assert_eq!(status(&rig.b, "erin")["suspended"], false);

        rig.b.root("systemctl start tarbac-fleet").ok();
        eventually("the report is back", || {
            status(&rig.b, "erin")["fleet"]["peers"][0]["opinion"][0].as_f64() > Some(0.9)
        });
    });
}

#[test]
#[ignore = "make test-fleet"]
fn an_account_made_anew_takes_no_credit_from_its_predecessor_on_other_hosts() {
    with_fleet(|rig| {
        rig.veteran_of_a("fred");
        let predecessors = || rig.b.root("ls /var/lib/tarbac/fleet/predecessors").stdout;
        rig.b.root("userdel -r fred").ok();
        eventually("b sees the end", || predecessors() == "fred\n");
        rig.b.add_user("fred");
        assert!(!rig.b.ssh("fred").from(HOME).open().can_sudo());
        rig.a.root("tarbac trust suspend fred").ok();
        await_suspension(&rig.b, "fred", true);

        rig.a.root("userdel -r fred").ok();
        eventually("a takes its report back", || predecessors().is_empty());
        rig.a.add_user("fred");
        rig.a.root("sleep 1; tarbac trust set fred 0.9").ok();
        eventually("b hears of the new fred", || standing(&rig.b, "fred") > 0.7);
    });
}

#[test]
#[ignore = "make test-fleet"]
fn no_trust_of_roots_is_published_and_nothing_of_a_private_account() {
    with_fleet(|rig| {
        for user in ["deploy", "gina"] {
            rig.a.add_user(user);
        }
        rig.a.root("set -e; sleep 1; for user in root deploy gina; do tarbac trust set $user 0.9; done").ok();
        let published = || rig.a.root("ls /var/lib/tarbac/fleet/published").stdout;
        eventually("a reports on gina", || published().contains("gina"));
        assert!(!published().contains("deploy"));
        // Root has a report once it has answered a peer's request, and that holds no trust.
        let of_root = rig
            .a
            .root("cat /var/lib/tarbac/fleet/published/root")
            .stdout;
        assert!(
            of_root.is_empty() || of_root.contains(r#""good":0.0,"#),
            "{of_root}"
        );
    });
}
