//! Gathers from this host everything that the decision function takes as arguments.

use std::collections::BTreeSet;

use tarbac_model::trust::{Account, Assessment, Delegation, Event, Fact};
use tarbac_model::{
    Circumstances, Decision, Delegated, HOUR, Holdings, Mode, Policy, Question, SeparationKind,
    Time, When, decide,
};

use crate::process::Census;
use crate::sessions::{Session, Sessions};
use crate::{Identity, Paths, PolicyStore, Result, Seat, clock, log, records, spool};

/// The host at one moment.
pub struct State {
    pub paths: Paths,
    pub policy: PolicyStore,
    pub now: Time,
}

/// One user in one seat.
#[derive(Clone, Debug)]
pub struct Standpoint {
    pub who: Identity,
    pub seat: Seat,
    /// The slice of the policy that bears on this user.
    pub policy: Policy,
    /// NSS groups; empty when no role has a `%group` member.
    pub groups: Vec<String>,
    pub account: Account,
    pub assessment: Assessment,
    pub delegations: Vec<Delegated>,
    pub circumstances: Circumstances,
    pub holdings: Holdings,
}

impl State {
    /// Fails only when there is no usable policy at all.
    pub fn open(paths: &Paths) -> Result<Self> {
        let (policy, now) = (PolicyStore::open(paths)?, clock::now(paths));
        Ok(Self {
            policy: policy.as_of(now),
            now,
            paths: paths.clone(),
        })
    }

    pub fn is_enforcing(&self) -> bool {
        self.policy.host().mode_at(self.now) == Mode::Enforcing
    }

    pub fn sessions(&self) -> Sessions<'_> {
        Sessions(&self.paths)
    }

    pub fn report(&self, who: &Identity, fact: Fact) -> Result<()> {
        let time = self.now;
        spool::report(&self.paths, who, Event { time, fact })
    }

    /// A user's NSS groups, slice of the policy and account, with no regard to delegation.
    pub fn user(&self, who: &Identity) -> Result<(Vec<String>, Policy, Account)> {
        let groups = if self.policy.has_group_members() {
            who.group_names()?
        } else {
            Vec::new()
        };
        let policy = self.slice(who, &groups, &[])?;
        let (mut account, had_other_uid) =
            records::account_and_succession(&self.paths, who, &policy.profile(&who.name))?;
        self.hear_peers(who, &mut account, had_other_uid)?;
        Ok((groups, policy, account))
    }

    fn slice(&self, who: &Identity, groups: &[String], other_roles: &[&str]) -> Result<Policy> {
        self.look_up(|policy| policy.slice(&who.name, groups, other_roles))
    }

    /// Damage to the compiled policy shows only in the entry that it hit, and is mended then.
    pub(crate) fn look_up<T>(&self, read: impl Fn(&PolicyStore) -> Result<T>) -> Result<T> {
        read(&self.policy).or_else(|damage| {
            log::error(&format!("compiling the policy again: {damage}"));
            read(&PolicyStore::compile(&self.paths)?)
        })
    }

    pub fn standpoint(&self, who: &Identity, seat: Seat) -> Result<Standpoint> {
        self.standpoint_of(who, self.user(who)?, seat)
    }

    /// For a caller that has read [`State::user`] already.
    pub fn standpoint_of(
        &self,
        who: &Identity,
        (groups, mut policy, account): (Vec<String>, Policy, Account),
        seat: Seat,
    ) -> Result<Standpoint> {
        // A boot with the clock set back must not revive a grant that has run out.
        let has_begun = |grant: &Delegation| grant.granted <= self.now.saturating_add(HOUR);
        let received = (account.delegations(self.now)).filter(|g| g.to == who.name && has_begun(g));
        let delegations: Vec<Delegated> = received.map(|grant| self.delegated(grant)).collect();
        if !delegations.is_empty() {
            let roles: Vec<&str> = delegations.iter().map(|g| g.role.as_str()).collect();
            policy = self.slice(who, &groups, &roles)?;
        }
        let mut standpoint = Standpoint {
            assessment: account.assess(&seat.facts, self.now, &policy.profile(&who.name)),
            circumstances: Circumstances::default(),
            holdings: Holdings::default(),
            who: who.clone(),
            seat: seat.clone(),
            policy,
            groups,
            account,
            delegations,
        };
        self.reseat(&mut standpoint, seat)?;
        Ok(standpoint)
    }

    /// Moves a standpoint to another seat without reading the account again.
    pub fn reseat(&self, standpoint: &mut Standpoint, seat: Seat) -> Result<()> {
        let profile = standpoint.policy.profile(&standpoint.who.name);
        standpoint.assessment = standpoint.account.assess(&seat.facts, self.now, &profile);
        let mut clauses = standpoint.policy.roles.values().flat_map(|role| &role.when);
        let session = seat.session.as_ref();
        let opened_by = session.map(|session| session.service.clone());
        standpoint.circumstances = Circumstances {
            time: (clauses.any(When::depends_on_time)).then(|| clock::local_time(self.now)),
            place: Some(seat.facts.place),
            services: opened_by.into_iter().chain(seat.service.clone()).collect(),
            method: Some(seat.facts.method),
            tty: session.and_then(|session| session.tty.clone()),
        };
        standpoint.holdings = Holdings::default();
        if let Some(hold) = &seat.activation {
            standpoint.holdings.wanted.clone_from(&hold.wanted);
            standpoint.holdings.dropped.clone_from(&hold.dropped);
        }
        standpoint.seat = seat;
        self.read_holds(standpoint)
    }

    /// Fills in the roles that are held already, as far as a separation rule could care.
    pub(crate) fn read_holds(&self, standpoint: &mut Standpoint) -> Result<()> {
        if !standpoint.has_dynamic_rules() {
            return Ok(());
        }
        let (own, uid) = (standpoint.seat.session.as_ref(), standpoint.who.uid);
        let mut others = Vec::new();
        if (standpoint.policy.separations.iter()).any(|rule| rule.kind == SeparationKind::User) {
            others = self.sessions().of_user(uid)?;
            others.retain(|session| own.is_none_or(|own| own.key() != session.key()));
        }
        let census = Census::default();
        let held = |sessions: &[Session], only_uid: Option<u32>| -> Result<BTreeSet<String>> {
            let mut roles = BTreeSet::new();
            for session in sessions {
                for hold in self.sessions().holds(session)? {
                    if only_uid.is_none_or(|uid| hold.uid == uid) {
                        let live = hold.live_roles(session, &census);
                        roles.extend(live.into_iter().map(str::to_owned));
                    }
                }
            }
            Ok(roles)
        };
        standpoint.holdings.in_session = held(standpoint.seat.session.as_slice(), None)?;
        standpoint.holdings.in_other_sessions = held(&others, Some(uid))?;
        Ok(())
    }

    /// A grant, with the delegator as they stand now. Any doubt suspends it.
    pub fn delegated(&self, grant: &Delegation) -> Delegated {
        let standing_now = || {
            let delegator = Identity::by_name(&grant.from).ok()??;
            let (groups, policy, account) = self.user(&delegator).ok()?;
            account.delegations(self.now).find(|g| g.id == grant.id)?;
            let standing = account.standing(self.now, &policy.profile(&delegator.name));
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

impl Standpoint {
    pub fn question(&self) -> Question<'_> {
        Question {
            user: &self.who.name,
            groups: &self.groups,
            trust: self.assessment.trust,
            suspended: self.account.suspension().is_some(),
            delegations: &self.delegations,
            circumstances: self.circumstances.clone(),
            holdings: self.holdings.clone(),
        }
    }

    pub fn decide(&self) -> Decision {
        decide(&self.policy, &self.question())
    }

    pub(crate) fn has_dynamic_rules(&self) -> bool {
        (self.policy.separations.iter()).any(|rule| rule.is_dynamic())
    }
}
