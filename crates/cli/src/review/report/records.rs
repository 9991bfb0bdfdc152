//! A report from this host's records, and the events that wait in its spool.

use anyhow::ensure;
use jiff::tz::TimeZone;
use tarbac_api::{Request, Response};
use tarbac_host::requests::host_name;
use tarbac_host::{Identity, Paths, State};
use tarbac_model::trust::{Assessment, Evaluation, Fact, Gate, Login, Surroundings};
use tarbac_model::{Circumstances, Question, Time, decide, reason};
use tarbac_store::StoredProfile;

use super::actions::Action;
use super::requests;
use super::summary::{EventContext, Summary};
use crate::output::page::unexpected_answer;
use crate::period::Period;
use crate::review::replay::judge::local_time;
use crate::review::trails::Trails;
use crate::system::{accounts, enrolment};

pub fn summarise(period: &Period) -> anyhow::Result<Summary> {
    ensure!(
        nix::unistd::geteuid().is_root(),
        "only root can report on this host; for your own record, see: tarbac history"
    );
    let state = State::open(&Paths::system())?;
    let mut summary = match tarbac_policy::load_trusted(&state.paths.policy) {
        Ok(policy) => Summary::under(&policy),
        Err(cause) => Summary {
            notes: vec![format!("The last good policy is in force: {cause}")],
            ..Summary::default()
        },
    };
    (summary.host, summary.is_enforcing) = (host_name(), state.is_enforcing());
    for user in accounts::with_events(&state.paths, &mut summary.notes)? {
        let added = match Identity::by_name(&user) {
            Ok(Some(who)) => add(&mut summary, &state, &who, period),
            Ok(None) => Err(anyhow::anyhow!("there is no such account now")),
            Err(cause) => Err(cause.into()),
        };
        if let Err(cause) = added {
            summary.notes.push(format!("{user} is left out: {cause}"));
        }
    }
    if let Err(cause) = add_present(&mut summary, &state, *period.end()) {
        (summary.notes).push(format!("More may need action than is shown: {cause}"));
    }
    Ok(summary)
}

/// What needs action now, and shows in no event.
fn add_present(summary: &mut Summary, state: &State, until: Time) -> anyhow::Result<()> {
    let Response::Sessions(open) =
        tarbac_api::call(&state.paths, Request::Sessions { user: None })?
    else {
        return Err(unexpected_answer());
    };
    for view in open {
        let session = view.session;
        if view.assessment.is_suspect() && session.user == view.user && session.started <= until {
            *summary.suspect_sessions.entry(view.user).or_default() += 1;
        }
    }
    summary
        .waiting
        .extend(enrolment::gap(state)?.map(|gap| Action {
            user: None,
            what: gap.message,
            next: gap.fix,
        }));
    Ok(())
}

fn add(
    summary: &mut Summary,
    state: &State,
    who: &Identity,
    period: &Period,
) -> anyhow::Result<()> {
    let (user, zone) = (who.name.as_str(), TimeZone::system());
    let (groups, policy, present) = state.user(who)?;
    let profile = policy.profile(user);
    let (mut account, events) = tarbac_api::past_with_profiles(state, who)?;
    let mut trails = Trails::default();
    summary.incidents.find(user, Time::MIN, &account);
    for (event, then) in &events {
        let then = StoredProfile::or(then.as_ref(), &profile);
        let (time, before) = (event.time, account.standing(event.time, &profile));
        let held = match &event.fact {
            Fact::Held(login) => {
                Some(account.evaluate(login, Surroundings::default(), time, &then))
            }
            _ => None,
        };
        let admitted = account.apply_and_evaluate(event, &then);
        let session = admitted.as_ref().map(|login| &login.session);
        // Later events too: they tell whether an incident is over.
        summary.incidents.follow(user, time, &account, session);
        if time > *period.end() {
            continue;
        }
        let evaluated = admitted.or(held);
        trails.follow(event, &account, before);
        let at = |place, trust| EventContext {
            user,
            time,
            place,
            trust,
            credential: (evaluated.as_ref()).and_then(|it| it.proof.credential.as_ref()),
            key: evaluated.as_ref().and_then(|it| it.login.key.as_ref()),
        };
        match (&event.fact, &evaluated) {
            _ if time < *period.start() => continue,
            (Fact::Failure { .. }, _) => continue,
            (Fact::Held(login), Some(Evaluation { found, .. })) => {
                summary.held_login(at(login.place, found.trust), login.method, found);
            }
            (
                Fact::Login(login),
                Some(Evaluation {
                    session: found,
                    proof,
                    ..
                }),
            ) => {
                let at = at(login.place, found.trust);
                summary.login(at, login.method, found);
                if login.proved {
                    summary
                        .proofs
                        .add(at, "at the door", || "the login gave it".into());
                }
                let question = Question {
                    groups: &groups,
                    suspended: account.suspension().is_some(),
                    proved_ago: proof.proved_ago(time),
                    circumstances: circumstances(login, time, &zone),
                    ..Question::new(user, found.trust)
                };
                for role in &login.withheld {
                    let why = || why_withheld(role, &decide(&policy, &question), found);
                    summary.withheld.add(at, role, why);
                }
            }
            (Fact::Gate(gate), _) => {
                let rows = match gate.enforcing {
                    true => &mut summary.refused,
                    false => &mut summary.would_refuse,
                };
                if let Some(why) = &gate.refusal {
                    rows.add(at(gate.place, gate.trust), &action(gate), || why.clone());
                }
            }
            (Fact::Proof(proof), _) => {
                let at = EventContext {
                    credential: proof.credential.as_ref(),
                    ..at(proof.place, before)
                };
                summary
                    .proofs
                    .add(at, proof.factor.name(), || "an open session gave it".into());
                summary.standing(user, time, before);
            }
            (Fact::WrongCode { place, .. }, _) => {
                let why = || "whoever gave it had the account's key, password or session".into();
                summary.wrong_codes.add(at(*place, before), "code", why);
            }
            _ => summary.standing(user, time, before),
        }
        summary.standing(user, time, account.standing(time, &profile));
    }
    summary.incidents.find(user, state.now, &present);
    let end = state.now.min(*period.end());
    requests::add(&mut summary.requests, user, &trails, *period.start(), end);
    summary
        .waiting
        .extend(requests::waiting(user, &present, end, state.now));
    if summary.users.contains_key(user) && end == state.now {
        summary.standing(user, state.now, present.standing(state.now, &profile));
    }
    Ok(())
}

fn circumstances(login: &Login, time: Time, zone: &TimeZone) -> Circumstances {
    Circumstances {
        time: local_time(time, zone),
        place: Some(login.place),
        services: vec![login.service.clone()],
        method: Some(login.method),
        tty: None,
    }
}

/// A login's record names the role and not the reason, which is worked out again.
fn why_withheld(role: &str, decision: &tarbac_model::Decision, found: &Assessment) -> String {
    match decision.roles.get(role) {
        Some(outcome) if decision.withheld().any(|name| name == role) => {
            reason::role(role, outcome, found)
        }
        _ => "by an earlier policy, a delegation's bar or another session; see the auth log".into(),
    }
}

fn action(gate: &Gate) -> String {
    match gate.service.as_str() {
        "su" => format!("su to {}", gate.request),
        service => service.into(),
    }
}
