//! One user's requests: who answered each, and what was then done.

use std::collections::BTreeMap;

use tarbac_model::trust::{AccessRequest, Account, Event, Fact, RequestAnswer, RequestRecord};
use tarbac_model::{Opinion, Time, reason};

use crate::output::requests;

pub struct Trail {
    pub record: RequestRecord,
    pub standing: Opinion,
    /// Each action with how often it was taken.
    pub actions: BTreeMap<String, u64>,
    pub last: Time,
}

/// By id. An account forgets its requests after a day.
#[derive(Default)]
pub struct Trails(BTreeMap<String, Trail>);

impl Trails {
    /// `account` has taken the event.
    pub fn follow(&mut self, event: &Event, account: &Account, standing: Opinion) {
        for record in account.requests() {
            let trail = self.0.entry(record.request.id.clone()).or_insert(Trail {
                record: record.clone(),
                standing,
                actions: BTreeMap::new(),
                last: event.time,
            });
            trail.record.clone_from(record);
        }
        let (Fact::Request(AccessRequest { id, .. })
        | Fact::Answer(RequestAnswer { id, .. })
        | Fact::ApprovalUsed { id, .. }) = &event.fact
        else {
            return;
        };
        let Some(trail) = self.0.get_mut(id) else {
            return;
        };
        trail.last = event.time;
        if let Fact::ApprovalUsed { action, .. } = &event.fact {
            *trail.actions.entry(action.clone()).or_default() += 1;
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Trail> {
        self.0.values()
    }
}

impl Trail {
    pub fn story(&self, now: Time) -> String {
        let (request, answers) = (&self.record.request, &self.record.answers);
        let mut parts = Vec::from_iter(reason::particulars(request).into_iter().skip(1));
        parts.extend(answers.iter().map(requests::answer_in_words));
        if self.record.approved().is_none() && answers.iter().all(|it| it.reply.trust().is_some()) {
            parts.push(self.record.state(now).name().into());
        }
        parts.extend(self.actions.iter().map(|(action, count)| match count {
            1 => format!("then {action}"),
            _ => format!("then {action} ({count} times)"),
        }));
        parts.join("; ")
    }
}
