//! A report from this host's records, and the events that wait in its spool.

use std::collections::BTreeSet;

use anyhow::ensure;
use jiff::tz::TimeZone;
use tarbac_host::spool::{self, AccountEvent, Queue};
use tarbac_host::{Identity, Paths, State};
use tarbac_model::trust::{Assessment, Evaluation, Fact, Gate, Login, Surroundings};
use tarbac_model::{Circumstances, Question, Time, decide, reason};
use tarbac_store::{Database, StoredProfile};

use super::requests::Trails;
use super::summary::{EventContext, Summary};
use crate::review::replay::judge::local_time;

pub fn summarise(since: Option<Time>) -> anyhow::Result<Summary> {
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
    for user in users(&state.paths, &mut summary.notes)? {
        let added = match Identity::by_name(&user) {
            Ok(Some(who)) => add(&mut summary, &state, &who, since.unwrap_or(Time::MIN)),
            Ok(None) => Err(anyhow::anyhow!("there is no such account now")),
            Err(cause) => Err(cause.into()),
        };
        if let Err(cause) = added {
            summary.notes.push(format!("{user} is left out: {cause}"));
        }
    }
    Ok(summary)
}

/// The spool first: a note that the daemon removes meanwhile is in the database.
fn users(paths: &Paths, notes: &mut Vec<String>) -> anyhow::Result<BTreeSet<String>> {
    let mut users = BTreeSet::new();
    for shard in (paths.spools().iter()).flat_map(|spool| Queue::Accounts.shards(spool)) {
        for note in spool::notes_in(&shard)? {
            match note.read::<AccountEvent>() {
                Ok(event) => users.extend(event.map(|event| event.user)),
                Err(cause) => notes.push(format!("An event is left out: {cause}")),
            }
        }
    }
    if paths.database().exists() {
        users.extend(Database::open_read_only(paths)?.users()?);
    }
    Ok(users)
}

fn add(summary: &mut Summary, state: &State, who: &Identity, since: Time) -> anyhow::Result<()> {
    let (user, zone) = (who.name.as_str(), TimeZone::system());
    let (groups, policy, present) = state.user(who)?;
    let profile = policy.profile(user);
    let (mut account, events) = tarbac_api::past_with_profiles(state, who)?;
    let mut trails = Trails::default();
    for (event, then) in &events {
        let then = StoredProfile::or(then.as_ref(), &profile);
        let (time, before) = (event.time, account.standing(event.time, &profile));
        let held = match &event.fact {
            Fact::Held(login) => {
                Some(account.evaluate(login, Surroundings::default(), time, &then))
            }
            _ => None,
        };
        let evaluated = account.apply_and_evaluate(event, &then).or(held);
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
            _ if time < since => continue,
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
            _ => summary.standing(user, time, before),
        }
        summary.standing(user, time, account.standing(time, &profile));
    }
    trails.add_to(&mut summary.requests, user, since, state.now);
    if summary.users.contains_key(user) {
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
