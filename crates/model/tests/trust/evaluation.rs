//! One evaluation serves the login, the gate after it, and every later reading of the record.

use tarbac_model::trust::{
    Account, AuthorizedKeys, Event, Fact, Login, OriginFailures, Surroundings,
};
use tarbac_model::{DAY, HOUR, Method, Place, Policy};

fn from(address: &str, method: Method) -> Login {
    Login::new(Place::from_remote_host(address), method, "sshd")
}

#[test]
fn a_monthly_visitor_has_at_login_the_trust_that_sudo_then_finds() {
    let (policy, mut account) = (Policy::default(), Account::default());
    let (profile, login) = (policy.profile("alice"), from("192.0.2.7", Method::Password));
    let mut last = None;
    for month in 0..24 {
        let evaluation =
            account.evaluate(&login, Surroundings::default(), month * 30 * DAY, &profile);
        last = Some((evaluation.found.trust.t(), evaluation.session.trust.t()));
        account = evaluation.account;
    }
    let (found, session) = last.unwrap();
    assert_eq!(format!("{found:.2} {session:.2}"), "0.47 0.56");
}

#[test]
fn a_login_its_record_and_the_next_gate_agree_whatever_came_before() {
    let (policy, mut random) = (Policy::default(), fastrand::Rng::with_seed(19));
    let (profile, mut suspect, mut planted) = (policy.profile("alice"), 0, 0);
    for _ in 0..40 {
        let (mut account, mut failures, mut time) =
            (Account::default(), OriginFailures::default(), 0);
        for _ in 0..150 {
            time += random.i64(0..8 * HOUR);
            let address = format!("192.0.{}.7", random.u8(..3));
            let login = from(&address, random.choice(Method::ALL).unwrap());
            if random.bool() {
                let fact = Fact::Failure { place: login.place };
                account.apply(&Event { time, fact }, &profile);
                failures.failed(time, random.u32(..3), profile.settings);
                continue;
            }
            let keys = AuthorizedKeys {
                fingerprints: Vec::new(),
                changed: Some(time),
            };
            let surroundings = Surroundings {
                origin_failures: random.bool().then_some(&failures),
                authorized_keys: random.bool().then_some(&keys),
                can_prove: None,
            };
            let live = account.evaluate(&login, surroundings, time, &profile);
            let fact = Fact::Login(live.login.clone());
            let event = Event { time, fact };
            let from_the_record = account.clone().apply_and_evaluate(&event, &profile);
            account.apply(&event, &profile);
            assert_eq!(account, live.account);
            assert_eq!(account.assess(&live.facts, time, &profile), live.session);
            assert!(live.session.trust.t() >= live.found.trust.t() - 1e-9);
            suspect += usize::from(live.session.is_suspect());
            planted += usize::from(live.login.from_suspect_session);
            assert_eq!(from_the_record, Some(live));
        }
    }
    assert!(suspect > 300 && planted > 30, "{suspect} and {planted}");
}
