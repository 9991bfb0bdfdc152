//! Answers that were given on peers. Each is checked as if it had been given here.

use tarbac_host::log::fields;
use tarbac_host::{Identity, Result, State};
use tarbac_model::text::{clipped, printable};
use tarbac_model::trust::fleet::MAX_CLOCK_SKEW;
use tarbac_model::trust::{AccessRequest, GivenAnswer, RequestAnswer};

use crate::log;
use crate::sessions::wakeup;

const LONGEST_REASON: usize = 200;

/// This user's recent answers to this host, under their name here and with this host's time.
pub fn sent_by(state: &State, user: &str) -> Result<Vec<GivenAnswer>> {
    let here = state.policy.host().fleet.as_ref().map(|fleet| &fleet.name);
    let is_recent = |given: &GivenAnswer| {
        state.now.abs_diff(given.answer.time)
            < (AccessRequest::LIFETIME + MAX_CLOCK_SKEW).unsigned_abs()
    };
    let mut sent = Vec::new();
    for report in state.believed_reports(user)? {
        for mut given in report.proof.answers {
            if given.host.as_ref() == here && is_recent(&given) {
                given.answer = RequestAnswer {
                    by: user.into(),
                    peer: Some(report.host.clone()),
                    time: state.now,
                    reason: clipped(&printable(&given.answer.reason), LONGEST_REASON).into(),
                    ..given.answer
                };
                sent.push(given);
            }
        }
    }
    Ok(sent)
}

/// Returns those that do not count, each with why.
pub fn take_all(state: &State, user: &str) -> Result<Vec<(RequestAnswer, String)>> {
    let mut refused = Vec::new();
    for GivenAnswer {
        user: asker,
        answer,
        ..
    } in sent_by(state, user)?
    {
        let mut made = state.requests_by(&asker)?.into_iter();
        let listed = made.find(|it| it.peer.is_none() && it.request().id == answer.id);
        // A report is heard again and again.
        let Some(listed) = listed.filter(|it| !it.record.is_answered_by(user)) else {
            continue;
        };
        let refusal = match Identity::by_name(user)? {
            Some(approver) => state.take_answer(&listed, &approver, &answer)?,
            None => Some(format!("{user} has no account here")),
        };
        wakeup::notify();
        refused.extend(refusal.map(|why| (answer, why)));
    }
    Ok(refused)
}

pub fn log_refusal(answer: &RequestAnswer, why: &str) {
    log::warning(&fields(&[
        ("event", "answer-refused"),
        ("id", &answer.id),
        ("by", &answer.by),
        ("peer", answer.peer.as_deref().unwrap_or_default()),
        ("reason", why),
    ]));
}
