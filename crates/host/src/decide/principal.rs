//! Gathers from this host everything that the decision function takes as arguments.

use std::collections::BTreeSet;

use tarbac_model::trust::{Account, Assessment, Delegation, Profile};
use tarbac_model::{
    Circumstances, Decision, Delegated, HOUR, Holdings, Place, Policy, Question, SeparationKind,
    Time, When, decide,
};

use super::group_entries::has_ceiling;
use crate::records::Purpose;
use crate::sessions::Session;
use crate::{Identity, Result, SessionContext, SharedReads, State, clock};

/// Whom a decision is about: one user, in one session.
#[derive(Clone, Debug)]
pub struct Principal {
    pub who: Identity,
    pub now: Time,
    pub context: SessionContext,
    /// The slice of the policy that bears on this user.
    pub policy: Policy,
    /// NSS groups; empty when the policy names no `%group`.
    pub groups: Vec<String>,
    pub account: Account,
    pub assessment: Assessment,
    pub delegations: Vec<Delegated>,
    pub circumstances: Circumstances,
    pub holdings: Holdings,
}

impl State {
    pub fn principal(&self, who: &Identity, context: SessionContext) -> Result<Principal> {
        self.principal_of(who, self.user_for(who, Purpose::Decision)?, context)
    }

    /// For one of many sessions.
    pub fn principal_sharing(
        &self,
        shared: &SharedReads,
        who: &Identity,
        context: SessionContext,
    ) -> Result<Principal> {
        self.gather(shared, who, shared.user(self, who)?, context)
    }

    /// For a caller that has read [`State::user`] already.
    pub(crate) fn principal_of(
        &self,
        who: &Identity,
        user: (Vec<String>, Policy, Account),
        context: SessionContext,
    ) -> Result<Principal> {
        self.gather(&SharedReads::default(), who, user, context)
    }

    fn gather(
        &self,
        shared: &SharedReads,
        who: &Identity,
        (groups, mut policy, account): (Vec<String>, Policy, Account),
        mut context: SessionContext,
    ) -> Result<Principal> {
        if let Some(session) = &context.session {
            context.proof = self.sessions().proof(session, who.uid)?;
            context.proof.session = (session.uid == who.uid).then(|| session.id());
        }
        // A boot with the clock set back must not revive a grant that has run out.
        let has_begun = |grant: &Delegation| grant.granted <= self.now.saturating_add(HOUR);
        let received = (account.delegations(self.now)).filter(|g| g.to == who.name && has_begun(g));
        let delegations: Vec<Delegated> = received.map(|grant| self.delegated(grant)).collect();
        if !delegations.is_empty() {
            let roles: Vec<&str> = delegations.iter().map(|g| g.role.as_str()).collect();
            policy = self.slice(who, &groups, &roles)?;
        }
        let profile = policy.profile(&who.name);
        if context.facts.place == Place::Unknown
            && !account.can_prove(&profile)
            && self.may_have_pam_factor(who, &groups)?
        {
            // As for an account that can prove: no process off the record is familiar.
            context.proof.doubts.origin = true;
        }
        let mut principal = Principal {
            assessment: account.assess_session(&context.facts, &context.proof, self.now, &profile),
            now: self.now,
            circumstances: self.circumstances(&policy, &context),
            holdings: Holdings::default(),
            who: who.clone(),
            context,
            policy,
            groups,
            account,
            delegations,
        };
        if let Some(hold) = &principal.context.activation {
            principal.holdings.wanted.clone_from(&hold.wanted);
            principal.holdings.dropped.clone_from(&hold.dropped);
        }
        self.read_holds(&mut principal, shared)?;
        Ok(principal)
    }

    fn circumstances(&self, policy: &Policy, context: &SessionContext) -> Circumstances {
        let mut clauses = policy.roles.values().flat_map(|role| &role.when);
        let session = context.session.as_ref();
        let opened_by = session.map(|session| session.service.clone());
        Circumstances {
            time: (clauses.any(When::depends_on_time)).then(|| clock::local_time(self.now)),
            place: Some(context.facts.place),
            services: opened_by
                .into_iter()
                .chain(context.service.clone())
                .collect(),
            method: Some(context.facts.method),
            tty: session.and_then(|session| session.tty.clone()),
        }
    }

    /// Fills in the roles that are held already, as far as a separation rule could care.
    pub(crate) fn read_holds(&self, principal: &mut Principal, shared: &SharedReads) -> Result<()> {
        if !principal.has_dynamic_rules() {
            return Ok(());
        }
        let (own, mut in_session) = (principal.context.session.as_ref(), BTreeSet::new());
        if let Some(session) = own {
            for hold in self.sessions().holds(session)? {
                let live = hold.live_roles(session, &shared.census);
                in_session.extend(live.into_iter().map(str::to_owned));
            }
        }
        principal.holdings.in_session = in_session;
        if (principal.policy.separations.iter()).any(|rule| rule.kind == SeparationKind::User) {
            let holders = shared.holders(self.sessions(), principal.who.uid)?;
            principal.holdings.in_other_sessions = holders.roles_outside(own);
        }
        Ok(())
    }

    /// A grant, with the delegator as they stand now. Any doubt suspends it.
    pub fn delegated(&self, grant: &Delegation) -> Delegated {
        let standing_now = || {
            let delegator = Identity::by_name(&grant.from).ok()??;
            let (groups, policy, account) = self.user(&delegator).ok()?;
            account.delegations(self.now).find(|g| g.id == grant.id)?;
            let profile = policy.profile(&delegator.name);
            // Their true standing may be too high for the role.
            if profile.trust_in_doubt.is_some()
                && policy.roles.get(&grant.role).is_some_and(has_ceiling)
            {
                return None;
            }
            let standing = account.standing(self.now, &profile);
            let question = Question {
                groups: &groups,
                suspended: account.suspension().is_some(),
                ..Question::new(&delegator.name, standing)
            };
            // The model checks the interval; `when` clauses bind the delegate's own session.
            let status = decide(&policy, &question).roles.remove(&grant.role)?.status;
            use tarbac_model::Status::{StaticConflict, Suspended};
            (!matches!(status, Suspended | StaticConflict(_))).then_some(standing)
        };
        Delegated {
            role: grant.role.clone(),
            from: grant.from.clone(),
            standing_at_grant: grant.standing,
            standing_now: standing_now(),
        }
    }
}

impl Principal {
    pub fn question(&self) -> Question<'_> {
        Question {
            user: &self.who.name,
            groups: &self.groups,
            trust: self.assessment.trust,
            suspended: self.account.suspension().is_some(),
            proved_ago: self.context.proof.proved_ago(self.now),
            approved: self.assessment.approved_roles(),
            delegations: &self.delegations,
            circumstances: self.circumstances.clone(),
            holdings: self.holdings.clone(),
        }
    }

    pub fn decide(&self) -> Decision {
        decide(&self.policy, &self.question())
    }

    pub fn profile(&self) -> Profile<'_> {
        self.policy.profile(&self.who.name)
    }

    /// For the log. Empty where it is not known.
    pub fn credential_name(&self) -> String {
        let credential = self.context.proof.credential.as_ref();
        credential.map(ToString::to_string).unwrap_or_default()
    }

    pub fn can_prove_here(&self) -> bool {
        self.account.proof_method(&self.profile()).is_some()
    }

    /// The session, if it is this user's own login and not one that they reached with su.
    pub fn own_session(&self) -> Option<&Session> {
        (self.context.session.as_ref()).filter(|session| session.uid == self.who.uid)
    }

    pub(crate) fn has_dynamic_rules(&self) -> bool {
        (self.policy.separations.iter()).any(|rule| rule.is_dynamic())
    }
}
