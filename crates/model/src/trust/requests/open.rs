//! The fold's steps for requests. Whoever races, it is the fold that takes each answer once.

use serde::{Deserialize, Serialize};

use super::{AccessRequest, GivenAnswer, Reply, RequestAnswer, RequestRecord, Withdrawal};
use crate::trust::{Account, is_default};
use crate::{Credential, DAY, Origin, Time};

const MAX_REQUESTS: usize = 64;
const MAX_GIVEN: usize = 16;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::trust) struct Requests {
    /// Those of the last day, and those whose approval lasts. Oldest first.
    #[serde(skip_serializing_if = "is_default")]
    pub made: Vec<RequestRecord>,
    /// Answers on their way to other hosts.
    #[serde(skip_serializing_if = "is_default")]
    pub given: Vec<GivenAnswer>,
}

impl Requests {
    pub fn forget_old(&mut self, now: Time) {
        self.made.retain(|record| {
            now.saturating_sub(record.request.made) < DAY || record.approved_until() > Some(now)
        });
        (self.given)
            .retain(|given| now.saturating_sub(given.answer.time) < AccessRequest::LIFETIME);
    }

    pub fn withdraw(&mut self, now: Time, why: Withdrawal, picks: impl Fn(&AccessRequest) -> bool) {
        let open = self.made.iter_mut().filter(|record| record.is_open(now));
        for record in open.filter(|record| picks(&record.request)) {
            record.withdrawn = Some(why);
        }
    }

    /// A proof serves held logins like it, and the session that opened at `opened`.
    pub fn proved(
        &mut self,
        now: Time,
        origin: Origin,
        credential: Option<&Credential>,
        opened: Option<Time>,
    ) {
        self.withdraw(now, Withdrawal::Proved, |request| {
            request.role.is_none()
                && request.is_from(origin, credential)
                && (request.session.as_ref()).is_none_or(|session| Some(session.opened) == opened)
        });
    }

    pub fn give(&mut self, now: Time, given: &GivenAnswer) {
        self.forget_old(now);
        if given.host.is_some() {
            if self.given.len() >= MAX_GIVEN {
                self.given.remove(0);
            }
            self.given.push(given.clone());
        }
    }
}

impl Account {
    /// Those of the last day, and those whose approval lasts.
    pub fn requests(&self) -> &[RequestRecord] {
        &self.requests.made
    }

    pub fn request(&self, id: &str) -> Option<&RequestRecord> {
        self.requests().iter().find(|it| it.request.id == id)
    }

    /// Whether it has answered this request of another host's.
    pub fn has_sent_answer(&self, id: &str) -> bool {
        self.requests.given.iter().any(|it| it.answer.id == id)
    }

    /// It takes the place of an open one for the same thing.
    pub(in crate::trust) fn file_request(&mut self, now: Time, request: &AccessRequest) {
        self.requests.forget_old(now);
        if self.next_request(request.doubt.is_some(), now) > now {
            return;
        }
        self.requests.withdraw(now, Withdrawal::ByUser, |old| {
            (&old.session, &old.role) == (&request.session, &request.role)
                && old.is_from(request.place.origin(), request.credential.as_ref())
        });
        let made = &mut self.requests.made;
        if made.len() >= MAX_REQUESTS {
            let is_spent =
                |it: &RequestRecord| !it.is_counted() && it.approved_until() <= Some(now);
            let oldest = (made.iter().position(is_spent))
                .or_else(|| made.iter().position(|it| !it.is_counted()));
            made.remove(oldest.unwrap_or(0));
        }
        made.push(RequestRecord::new(request.clone()));
    }

    pub(in crate::trust) fn take_answer(&mut self, now: Time, answer: &RequestAnswer) {
        let is_awaited = |record: &&mut RequestRecord| {
            record.request.id == answer.id
                && record.is_open(now)
                && !record.is_answered_by(&answer.by)
        };
        let Some(record) = self.requests.made.iter_mut().find(is_awaited) else {
            return;
        };
        record.answers.push(answer.clone());
        if answer.reply == Reply::Deny {
            let request = record.request.clone();
            let (origin, credential) = (request.place.origin(), request.credential.as_ref());
            self.denials.add(origin, credential, answer);
            self.proofs.forget(|from, used| request.is_from(from, used));
            // Or the next approver could let in whom this one has turned away.
            (self.requests).withdraw(now, Withdrawal::ByUser, |it| it.is_from(origin, credential));
        }
    }
}
