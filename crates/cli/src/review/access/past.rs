//! What one account's record says of a period.

use std::collections::BTreeMap;

use tarbac_analysis::review::Grant;
use tarbac_host::{Identity, State};
use tarbac_model::trust::{Change, Delegation, Event, Fact, ManualChange};
use tarbac_model::{Policy, Time};
use tarbac_store::{MAX_EVENTS, StoredProfile};

use super::document::{self, Approval};
use super::moment::Moment;
use crate::period::Period;
use crate::review::trails::{Trail, Trails};

#[derive(Default)]
pub struct Past {
    pub events: Vec<Event>,
    /// From and to the user.
    pub grants: Vec<Grant>,
    trails: Trails,
    /// Now. `None` if the record could not be read.
    pub can_prove: Option<bool>,
    pub is_suspended: bool,
    /// Some of the period's events have been folded away.
    pub is_cut_short: bool,
}

impl Past {
    pub fn read(
        state: &State,
        policy: &Policy,
        who: &Identity,
        period: &Period,
    ) -> anyhow::Result<Self> {
        let (_, slice, present) = state.user(who)?;
        let profile = slice.profile(&who.name);
        let (mut account, events) = tarbac_api::past_with_profiles(state, who)?;
        let begins_late = events.first().is_some_and(|it| it.0.time > *period.start());
        let mut past = Self {
            can_prove: Some(present.can_prove(&profile)),
            is_suspended: present.suspension().is_some(),
            is_cut_short: account.last_login() >= Some(*period.start())
                || (begins_late && events.len() >= MAX_EVENTS),
            ..Self::default()
        };
        let by_id = |grant: &Delegation| (grant.id.clone(), (grant.clone(), None));
        let mut grants = BTreeMap::from_iter(account.delegations(Time::MIN).map(by_id));
        for (event, then) in events {
            let before = account.standing(event.time, &profile);
            account.apply(&event, &StoredProfile::or(then.as_ref(), &profile));
            past.trails.follow(&event, &account, before);
            if let Fact::Word(ManualChange { change, .. }) = &event.fact {
                if let Change::Delegate(grant) = change {
                    grants.extend([by_id(grant)]);
                } else if let Change::Revoke { id } = change
                    && let Some((_, revoked)) = grants.get_mut(id)
                {
                    revoked.get_or_insert(event.time);
                }
            }
            past.events.push(event);
        }
        let is_in_force = |grant: &Delegation| {
            let role = policy.roles.get(&grant.role);
            grant.expires > state.now
                && role.is_some_and(|it| state.delegated(grant).is_in_force(it))
        };
        past.grants = Vec::from_iter(grants.into_values().map(|(delegation, revoked)| Grant {
            in_force: revoked.is_none() && is_in_force(&delegation),
            delegation,
            revoked,
        }));
        past.grants.sort_by_key(|grant| grant.delegation.granted);
        Ok(past)
    }

    /// The first event that tells of roles, which a login from an imported log does not.
    pub fn first_decision(&self) -> Option<Time> {
        let tells_of_roles = |event: &&Event| match &event.fact {
            Fact::Login(login) => !(login.active.is_empty() && login.withheld.is_empty()),
            fact => matches!(fact, Fact::Gate(_) | Fact::Roles(_)),
        };
        self.events.iter().find(tells_of_roles).map(|it| it.time)
    }

    /// Those of the roles that `concerns` picks.
    pub fn delegations(
        &self,
        period: &Period,
        concerns: impl Fn(&str) -> bool,
    ) -> Vec<document::Delegation> {
        let shown = |grant: &Grant| {
            let given = grant.delegation.clone();
            document::Delegation {
                id: given.id,
                role: given.role,
                from: given.from,
                to: given.to,
                granted: Moment(given.granted),
                expires: Moment(given.expires),
                revoked: grant.revoked.map(Moment),
                reason: given.reason,
            }
        };
        let is_wanted = |it: &&Grant| it.falls_in(period) && concerns(&it.delegation.role);
        self.grants.iter().filter(is_wanted).map(shown).collect()
    }

    /// Requests for the roles that `concerns` picks, and for trust in a session.
    pub fn approvals(
        &self,
        period: &Period,
        now: Time,
        concerns: impl Fn(&str) -> bool,
    ) -> Vec<Approval> {
        let is_wanted = |Trail { record, last, .. }: &&Trail| {
            record.request.made <= *period.end()
                && record.approved_until().unwrap_or(*last) >= *period.start()
                && record.request.role.as_deref().is_none_or(&concerns)
        };
        let wanted = self.trails.iter().filter(is_wanted);
        let mut approvals = Vec::from_iter(wanted.map(|trail| approval(trail, now)));
        approvals.sort_by_key(|approval| approval.made);
        approvals
    }
}

fn approval(
    Trail {
        record, actions, ..
    }: &Trail,
    now: Time,
) -> Approval {
    let givers = |approved: bool| {
        let answers = record.answers.iter();
        let alike = answers.filter(|answer| answer.reply.trust().is_some() == approved);
        alike.map(|answer| answer.giver()).collect()
    };
    Approval {
        id: record.request.id.clone(),
        role: record.request.role.clone(),
        made: Moment(record.request.made),
        reason: record.request.reason.clone(),
        state: record.state(now).name().into(),
        approved_by: givers(true),
        denied_by: givers(false),
        approved_until: record.approved_until().map(Moment),
        uses: actions.values().sum(),
    }
}
