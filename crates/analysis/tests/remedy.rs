//! The smallest change that turns a no into a yes.

use tarbac_analysis::{Step, remedy_for_permission, remedy_for_role, remedy_in_session};
use tarbac_model::{Opinion, Policy, Question, Status, decide};

fn policy(body: &str) -> Policy {
    tarbac_policy::from_text(&format!("version = 1\n{body}")).unwrap()
}

fn at(t: f64) -> Question<'static> {
    Question::new("u", Opinion::from_trust(t).unwrap())
}

fn sudo(body: &str, asked: &Question) -> String {
    let policy = policy(&format!("[roles.z]\npermissions.sudo = 'run'\n{body}"));
    let steps = remedy_for_permission(&policy, asked, "sudo", "run");
    steps.map_or("nothing".into(), |steps| {
        Vec::from_iter(steps.iter().map(Step::to_string)).join("; ")
    })
}

#[test]
fn each_obstacle_gets_its_own_step() {
    let rule = |kind, sensitivity| {
        format!(
            "members = 'u'\n[roles.a]\nmembers = 'u'\n[[separation]]\nname = 'r'\nkind = '{kind}'\nroles = {{ a = {sensitivity}, z = 0.6 }}"
        )
    };
    for (body, expected) in [
        ("members = 'u'", ""),
        (
            "members = 'u'\nmin_trust = 0.8",
            "trust of at least [0.80, 0.00, 0.20]",
        ),
        (
            "members = 'u'\nmax_trust = 0.3",
            "trust of at most [0.30, 0.00, 0.70]",
        ),
        ("members = 'u'\nactivation = 'manual'", "tarbac activate z"),
        (
            "min_trust = 0.6",
            "an admin assigns role z; trust of at least [0.60, 0.00, 0.40]",
        ),
        (
            "members = 'u'\nwhen = [{ withhold = true }]",
            "circumstances in which no when clause withholds role z",
        ),
        ("members = 'u'\nmin_trust = 0.8\nmax_trust = 0.7", "nothing"),
        (
            &rule("dynamic", 0.6),
            "drop a (no process may still hold it); tarbac activate z",
        ),
        (&rule("static", 0.6), "an admin sets initial_trust = 0.841"),
        (&rule("static", 1.0), "an admin takes role a away"),
    ] {
        assert_eq!(sudo(body, &at(0.5)), expected, "{body}");
    }
    let suspended = Question {
        suspended: true,
        ..at(0.5)
    };
    assert!(sudo("members = 'u'", &suspended).contains("trust resume"));
}

#[test]
fn the_role_that_is_closest_to_hand_is_chosen() {
    let body = "members = 'u'\nmin_trust = 0.6\n[roles.a]\nmembers = 'u'\nmin_trust = 0.9\npermissions.sudo = 'run'\n[roles.b]\npermissions.sudo = '*'";
    assert_eq!(sudo(body, &at(0.5)), "trust of at least [0.60, 0.00, 0.40]");
}

#[test]
fn the_proposed_trust_is_the_least_that_works() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..300 {
        let [senior, junior] = [(); 2].map(|()| {
            let (t, u) = (
                f64::from(rng.u8(10..70)) / 100.0,
                f64::from(rng.u8(..30)) / 100.0,
            );
            format!("min_trust = [{t}, {:.2}, {u}]", 1.0 - t - u)
        });
        let policy = policy(&format!(
            "[roles.s]\nmembers = 'u'\ninherits = 'j'\n{senior}\n[roles.j]\n{junior}"
        ));
        let steps = remedy_for_role(&policy, &at(0.0), "j").unwrap();
        let [Step::RaiseTrust { trust }] = steps[..] else {
            panic!("{steps:?}")
        };
        let works = |t| decide(&policy, &at(t)).status("j") == Some(&Status::Active);
        assert!(
            works(trust.t()) && !works(trust.t() - 0.001),
            "{senior} {junior}: {trust}"
        );
    }
}

#[test]
fn a_role_that_wants_a_fresh_proof_gets_one_step_more() {
    let role = |terms| format!("members = 'u'\nproof_within = '15m'\n{terms}\n[proof]");
    for (terms, expected) in [
        ("", "tarbac prove"),
        ("activation = 'manual'", "tarbac prove; tarbac activate z"),
        (
            "min_trust = 0.8",
            "trust of at least [0.80, 0.00, 0.20]; tarbac prove",
        ),
    ] {
        assert_eq!(sudo(&role(terms), &at(0.5)), expected);
    }
    for (ago, expected) in [(900, ""), (901, "tarbac prove")] {
        let asked = Question {
            proved_ago: Some(ago),
            ..at(0.5)
        };
        assert_eq!(sudo(&role(""), &asked), expected);
    }
}

#[test]
fn a_session_is_told_to_prove_only_where_that_would_do_and_to_enrol_where_it_cannot() {
    let (prove, raise) = (
        Step::Prove,
        Step::RaiseTrust {
            trust: at(0.5).trust,
        },
    );
    let activate = Step::Activate { role: "z".into() };
    for (terms, methods, if_proved, expected) in [
        ("min_trust = 0.5", "code", Some(0.9), vec![prove.clone()]),
        ("min_trust = 0.5", "code", Some(0.4), vec![raise.clone()]),
        ("min_trust = 0.5", "code", None, vec![raise]),
        ("activation = 'manual'", "code", Some(0.9), vec![activate]),
        (
            "proof_within = '1m'",
            "code",
            None,
            vec![Step::Enrol, prove.clone()],
        ),
        (
            "proof_within = '1m'",
            "pam",
            None,
            vec![Step::AddToPamUsers, prove],
        ),
    ] {
        let policy = policy(&format!(
            "proof.methods = '{methods}'\n[roles.z]\nmembers = 'u'\n{terms}"
        ));
        let plain = |asked: &Question| remedy_for_role(&policy, asked, "z");
        let steps = remedy_in_session(&policy, &at(0.2), if_proved.map(|t| at(t).trust), plain);
        assert_eq!(steps, Some(expected), "{terms} {if_proved:?}");
    }
}

#[test]
fn a_role_with_approval_takes_a_request_first() {
    let role =
        "members = 'u'\nactivation = 'manual'\nproof_within = '1m'\napproval.by = 'v'\n[proof]";
    assert_eq!(
        sudo(role, &at(0.5)),
        "tarbac request z --reason TEXT, and its approval; tarbac prove; tarbac activate z"
    );
}
