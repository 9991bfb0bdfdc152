//! Released names that have others now.
#![allow(deprecated)]

use std::path::{Path, PathBuf};

use tarbac_model::trust::{Account, Assessment, Event, OriginFailures, SessionFacts, Settings};
use tarbac_model::{
    Circumstances, Decision, Delegated, Holdings, Origin, Policy, Question, Time, decide,
};

use crate::sessions::Hold;
use crate::spool::{self, OriginEvent, Queue};
use crate::{Claim, Identity, Paths, Principal, Result, SessionContext, State, Verdict, records};

#[deprecated(note = "use `SessionContext`")]
pub type Seat = SessionContext;

#[deprecated(note = "use `OriginEvent`")]
pub type SourceEvent = OriginEvent;

#[deprecated(note = "use `OriginEvent`")]
#[allow(non_snake_case)]
pub fn SourceEvent(origin: Origin, time: Time, user: u32, is_right: bool) -> OriginEvent {
    OriginEvent(origin, time, user, is_right)
}

#[deprecated(note = "use `sessions::reaper`")]
pub mod sweep {
    pub use crate::sessions::reaper::{attend, unless_attended};
}

#[deprecated(note = "use `report`")]
pub fn report_attempt(paths: &Paths, who: &Identity, event: Event) -> Result<()> {
    spool::report(paths, who, event)
}

#[deprecated(note = "use `report_origin`")]
pub fn report_source(paths: &Paths, event: OriginEvent) -> Result<()> {
    spool::report_origin(paths, event)
}

#[deprecated(note = "readers list every shard, so there is nothing to do")]
pub fn mark_if_empty(_shard: &Path) {}

#[deprecated(note = "use `origin_failures`")]
pub fn source(paths: &Paths, origin: Origin, settings: &Settings) -> Result<OriginFailures> {
    records::origin_failures(paths, origin, settings)
}

#[deprecated(note = "use `origin_path`")]
pub fn source_path(paths: &Paths, origin: Origin) -> PathBuf {
    records::origin_path(paths, origin)
}

impl Queue {
    #[deprecated(note = "use `Origins`")]
    #[allow(non_upper_case_globals)]
    pub const Sources: Self = Self::Origins;
}

impl Paths {
    #[deprecated(note = "use `origin_snapshots`")]
    pub fn source_snapshots(&self) -> PathBuf {
        self.origin_snapshots()
    }

    #[deprecated(note = "use `reap_reminder`")]
    pub fn sweep_reminder(&self) -> PathBuf {
        self.reap_reminder()
    }
}

impl SessionContext {
    #[deprecated(note = "use `without_session`")]
    pub fn supposed(facts: SessionFacts, service: Option<&str>) -> Self {
        Self::without_session(facts, service)
    }
}

#[deprecated(note = "call `State::open` again")]
pub struct KeptState;

impl KeptState {
    pub fn new(_state: State) -> Option<Self> {
        Some(Self)
    }

    pub fn resume(self, paths: &Paths) -> Option<State> {
        State::open(paths).ok()
    }
}

/// A struct of its own, because a field cannot have an alias.
#[deprecated(note = "use `Principal`")]
#[derive(Clone, Debug)]
pub struct Standpoint {
    pub who: Identity,
    now: Time,
    pub seat: SessionContext,
    pub policy: Policy,
    pub groups: Vec<String>,
    pub account: Account,
    pub assessment: Assessment,
    pub delegations: Vec<Delegated>,
    pub circumstances: Circumstances,
    pub holdings: Holdings,
}

macro_rules! convert {
    ($from:ident . $old:ident => $to:ident . $new:ident) => {
        impl From<$from> for $to {
            fn from(from: $from) -> Self {
                Self {
                    who: from.who,
                    now: from.now,
                    $new: from.$old,
                    policy: from.policy,
                    groups: from.groups,
                    account: from.account,
                    assessment: from.assessment,
                    delegations: from.delegations,
                    circumstances: from.circumstances,
                    holdings: from.holdings,
                }
            }
        }
    };
}
convert!(Principal.context => Standpoint.seat);
convert!(Standpoint.seat => Principal.context);

impl Standpoint {
    pub fn question(&self) -> Question<'_> {
        Question {
            groups: &self.groups,
            proved_ago: self.seat.proof.proved_ago(self.now),
            approved: self.assessment.approved_roles(),
            suspended: self.account.suspension().is_some(),
            delegations: &self.delegations,
            circumstances: self.circumstances.clone(),
            holdings: self.holdings.clone(),
            ..Question::new(&self.who.name, self.assessment.trust)
        }
    }

    pub fn decide(&self) -> Decision {
        decide(&self.policy, &self.question())
    }
}

impl State {
    #[deprecated(note = "use `principal`")]
    pub fn standpoint(&self, who: &Identity, seat: SessionContext) -> Result<Standpoint> {
        self.principal(who, seat).map(Into::into)
    }

    #[deprecated(note = "use `principal`")]
    pub fn standpoint_of(
        &self,
        who: &Identity,
        user: (Vec<String>, Policy, Account),
        seat: SessionContext,
    ) -> Result<Standpoint> {
        self.principal_of(who, user, seat).map(Into::into)
    }

    #[deprecated(note = "use `principal`")]
    pub fn reseat(&self, standpoint: &mut Standpoint, seat: SessionContext) -> Result<()> {
        let old = standpoint.clone();
        *standpoint = self.standpoint_of(&old.who, (old.groups, old.policy, old.account), seat)?;
        Ok(())
    }

    #[deprecated(note = "use `take_roles`")]
    pub fn claim(&self, standpoint: &mut Standpoint, claim: &Claim) -> Result<(Decision, Hold)> {
        let mut principal = standpoint.clone().into();
        let taken = self.take_roles(&mut principal, claim);
        *standpoint = principal.into();
        taken
    }

    #[deprecated(note = "use `check_access`")]
    pub fn verdict(
        &self,
        standpoint: &Standpoint,
        decision: &Decision,
        gids: &[u32],
        service: &str,
        request: &str,
    ) -> Result<Verdict> {
        self.check_access(&standpoint.clone().into(), decision, gids, service, request)
    }
}
