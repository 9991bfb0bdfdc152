//! The approvals that are in force for a session.

use serde::{Deserialize, Serialize};

use super::{RequestAnswer, RequestRecord};
use crate::trust::{Account, Cause, Familiarity, Profile, SessionFacts, SessionProof};
use crate::{Method, Opinion, ProofPolicy, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Approval {
    /// The request's.
    pub id: String,
    pub by: Vec<String>,
    /// `None` lifts the session's doubt.
    pub role: Option<String>,
    /// That of the least trusted approver.
    pub trust: Opinion,
    pub until: Time,
}

impl RequestRecord {
    fn approval(&self, now: Time, profile: &Profile) -> Option<Approval> {
        let lasts = (profile.proof).map_or(ProofPolicy::DEFAULT_LASTS, |proof| proof.lasts);
        let since = self.approved()?;
        let until = since.saturating_add(self.request.seconds.min(lasts));
        let trusts = self
            .answers
            .iter()
            .filter_map(|answer| answer.reply.trust());
        let trust = trusts.min_by(|a, b| a.t().total_cmp(&b.t()))?;
        (!self.void && (since..until).contains(&now)).then(|| Approval {
            id: self.request.id.clone(),
            by: self.answers.iter().map(RequestAnswer::giver).collect(),
            role: self.request.role.clone(),
            trust,
            until,
        })
    }

    fn is_for(&self, session: &SessionFacts, proof: &SessionProof) -> bool {
        match &self.request.session {
            Some(asker) => proof.session.as_ref() == Some(asker),
            // The method is unknown in somebody else's session, after su.
            None => {
                session.method != Method::Unknown
                    && (self.request).is_from(session.place.origin(), proof.credential.as_ref())
            }
        }
    }

    /// An approver answers only the doubt that they were shown.
    fn answers(&self, familiarity: &Familiarity) -> bool {
        match familiarity {
            Familiarity::Suspect(Cause::Denied { .. } | Cause::Disowned { .. }) => false,
            Familiarity::Suspect(_) => self.request.suspect,
            Familiarity::Unfamiliar | Familiarity::Unproven(_) => true,
            _ => self.request.role.is_some(),
        }
    }
}

impl Account {
    pub(in crate::trust) fn approvals(
        &self,
        session: &SessionFacts,
        proof: &SessionProof,
        familiarity: &Familiarity,
        now: Time,
        profile: &Profile,
    ) -> Vec<Approval> {
        (self.requests().iter())
            .filter(|record| record.is_for(session, proof) && record.answers(familiarity))
            .filter_map(|record| record.approval(now, profile))
            .collect()
    }

    /// Ends each approval that has not run out, unless all its answers stand. Never store the result.
    pub fn void_approvals(&mut self, now: Time, stands: impl Fn(&RequestAnswer) -> bool) {
        for record in &mut self.requests.made {
            record.void =
                record.approved_until() > Some(now) && !record.answers.iter().all(&stands);
        }
    }

    /// Whether it is suspended, or has been since then.
    pub fn was_suspended_since(&self, time: Time) -> bool {
        self.suspension().is_some() || self.overrides.was_suspended_since(time)
    }
}
