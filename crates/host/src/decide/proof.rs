//! What a proof does for an open session.

use tarbac_model::trust::{Event, Fact, Factor, Proof};

use crate::{Principal, Result, State};

impl Principal {
    /// As they would be after a proof now. Nothing is recorded.
    pub fn if_proved(&self) -> Self {
        let (mut after, profile) = (self.clone(), self.profile());
        let (time, fact) = (self.now, self.proof(Factor::Code));
        after.account.apply(&Event { time, fact }, &profile);
        after.context.proof.proved = Some(time);
        let (facts, proof) = (&after.context.facts, &after.context.proof);
        after.assessment = after.account.assess_session(facts, proof, time, &profile);
        after
    }

    fn proof(&self, factor: Factor) -> Fact {
        Fact::Proof(Proof {
            place: self.context.facts.place,
            credential: self.context.proof.credential.clone(),
            opened: self.own_session().map(|session| session.started),
            factor,
        })
    }
}

impl State {
    /// Off the record there is no session to keep it in, and it serves only the caller at hand.
    pub fn record_proof(&self, principal: &Principal, factor: Factor) -> Result<()> {
        let reported = self.report(&principal.who, principal.proof(factor));
        if let Some(session) = &principal.context.session {
            (self.sessions()).record_proof(session, principal.who.uid, self.now)?;
        }
        reported
    }
}
