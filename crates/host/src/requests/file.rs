//! Making a request.

use tarbac_model::text::{clipped, fingerprint};
use tarbac_model::trust::{
    AccessRequest, Account, Assessment, Evaluation, Fact, RequestRecord, SessionFacts, SessionProof,
};
use tarbac_model::{Origin, ProofPolicy, Time, reason};

use super::index;
use crate::{EvaluatedLogin, Identity, Result, State, clock, log};

const LONGEST_DOUBT: usize = 300;

impl State {
    /// One that asks to lift this session, with no reason yet. It is not on record.
    pub fn draft_request(
        &self,
        (facts, proof): (&SessionFacts, &SessionProof),
        assessment: &Assessment,
        seconds: Option<Time>,
    ) -> AccessRequest {
        let proof_policy = self.policy.host().proof.as_ref();
        let lasts = proof_policy.map_or(ProofPolicy::DEFAULT_LASTS, |proof| proof.lasts);
        let mut found = assessment.clone();
        // Misuse lowers the standing, which no approval lifts.
        found.after_misuse = false;
        let doubt = || clipped(&reason::trust(&found), LONGEST_DOUBT).to_owned();
        AccessRequest {
            id: format!("{:08x}", fingerprint(clock::unique_id().as_bytes()) as u32),
            made: self.now,
            session: proof.session.clone(),
            role: None,
            place: facts.place,
            credential: proof.credential.clone(),
            seconds: seconds.unwrap_or(AccessRequest::DEFAULT_SECONDS).min(lasts),
            count: 1,
            doubt: assessment.can_be_lifted().then(doubt),
            suspect: assessment.is_suspect(),
            reason: String::new(),
        }
    }

    /// Puts it on record, or says why not.
    pub fn file_request(
        &self,
        who: &Identity,
        account: &Account,
        request: &AccessRequest,
    ) -> Result<Option<String>> {
        if let Some(why) = self.why_not_ask(who, account, request) {
            return Ok(Some(why));
        }
        self.report(who, Fact::Request(request.clone()))?;
        if self.request_of(who, &request.id)?.is_none() {
            return Ok(Some("too many requests were made at once".into()));
        }
        index::mark(&self.paths, &who.name)?;
        let credential = request.credential.as_ref().map(ToString::to_string);
        log::warning(&log::fields(&[
            ("event", "request"),
            ("id", &request.id),
            ("user", &who.name),
            ("from", &request.place.to_string()),
            ("credential", &credential.unwrap_or_default()),
            ("role", request.role.as_deref().unwrap_or_default()),
            ("for", &format!("{}s", request.seconds)),
            ("doubt", request.doubt.as_deref().unwrap_or_default()),
            ("reason", &request.reason),
        ]));
        Ok(None)
    }

    fn why_not_ask(
        &self,
        who: &Identity,
        account: &Account,
        request: &AccessRequest,
    ) -> Option<String> {
        let denial = account.denial(request.place.origin(), request.credential.as_ref());
        let next = account.next_request(request.doubt.is_some(), self.now);
        if account.suspension().is_some() {
            Some("an admin has suspended this account".into())
        } else if let Some(denial) = denial.filter(|_| request.suspect) {
            Some(format!(
                "{}. A proof lifts that, and so does an admin's: tarbac trust clear {}",
                reason::cause(&denial.cause()),
                who.name
            ))
        } else {
            let wait = || reason::duration(next.saturating_sub(self.now));
            (next > self.now)
                .then(|| format!("too many requests; the next may be made in {}", wait()))
        }
    }

    /// The id of a held login's request: the one that is open for it, or else a new one.
    pub fn request_for_held(&self, login: &EvaluatedLogin) -> Result<Option<String>> {
        let Evaluation {
            facts,
            proof,
            session,
            ..
        } = &login.evaluation;
        // Anyone's `ssh localhost` has this origin.
        if session.origin == Origin::Unknown {
            return Ok(None);
        }
        let (who, account) = (&login.who, &login.account_before);
        let draft = self.draft_request((facts, proof), session, None);
        let serves = |record: &&RequestRecord| {
            let earlier = &record.request;
            record.is_open(self.now)
                && (&earlier.session, earlier.suspect) == (&None, draft.suspect)
                && earlier.is_from(session.origin, draft.credential.as_ref())
        };
        if let Some(record) = account.requests().iter().find(serves) {
            // A boot empties the index.
            index::mark(&self.paths, &who.name)?;
            return Ok(Some(record.request.id.clone()));
        }
        let refusal = self.file_request(who, account, &draft)?;
        Ok(refusal.is_none().then_some(draft.id))
    }

    pub fn request_of(&self, who: &Identity, id: &str) -> Result<Option<RequestRecord>> {
        Ok(self.user(who)?.2.request(id).cloned())
    }
}
