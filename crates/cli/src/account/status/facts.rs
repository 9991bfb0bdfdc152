//! What status shows, worked out once for prose and JSON alike.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use tarbac_api::{Basis, PrincipalView};
use tarbac_host::identity::group_name;
use tarbac_host::process::Process;
use tarbac_model::trust::{KeyRecord, OriginOrKey, OriginRecord, Profile};
use tarbac_model::{Credential, Decision, Mode, Origin, RoleDecision, Status, reason};

use super::advice::{self, Forecast};

pub struct Facts<'a> {
    pub view: &'a PrincipalView,
    pub profile: Profile<'a>,
    pub decision: Decision,
    pub roles: BTreeMap<String, RoleFacts>,
    /// The last used first.
    pub origins: Vec<OriginFacts<'a>>,
    /// The last used first.
    pub keys: Vec<KeyFacts<'a>>,
    /// What the user has not been told at a login yet.
    pub notices: Vec<String>,
    /// Role groups that the caller holds and is not entitled to now.
    pub stale_groups: BTreeSet<String>,
    /// Groups of active roles that the caller does not hold.
    pub missing_groups: BTreeSet<String>,
}

pub struct RoleFacts {
    pub state: &'static str,
    pub reason: String,
    pub remedy: Option<String>,
    pub logins_to_go: Option<usize>,
}

pub struct OriginFacts<'a> {
    pub origin: Origin,
    pub record: &'a OriginRecord,
    pub familiar: bool,
    pub days_to_go: u32,
}

pub struct KeyFacts<'a> {
    pub key: Credential,
    /// `None` for a key that only the policy knows.
    pub record: Option<&'a KeyRecord>,
    pub familiar: bool,
    pub approved: bool,
    /// Under `familiar_keys`.
    pub listed: bool,
    pub suspect: bool,
}

impl<'a> Facts<'a> {
    pub fn of(view: &'a PrincipalView) -> Self {
        let (profile, decision) = (view.policy.profile(&view.user), view.decide());
        let forecast = Forecast::of(view, &decision);
        let role = |(name, outcome): (&String, &RoleDecision)| {
            let facts = RoleFacts {
                state: match outcome.status {
                    Status::Active => "active",
                    Status::Available => "available",
                    _ => "withheld",
                },
                reason: why(view, name, outcome),
                remedy: advice::remedy(view, &forecast, name, outcome),
                logins_to_go: forecast.logins_to_go(view, name),
            };
            (name.clone(), facts)
        };
        let (stale_groups, missing_groups) = groups_out_of_step(view, &decision);
        Self {
            roles: decision.roles.iter().map(role).collect(),
            origins: origins(view, &profile),
            keys: keys(view, &profile),
            notices: reason::notices(&view.account, Origin::Unknown, None),
            view,
            profile,
            decision,
            stale_groups,
            missing_groups,
        }
    }
}

fn why(view: &PrincipalView, name: &str, outcome: &RoleDecision) -> String {
    let admitting = (outcome.routes.iter()).filter(|route| route.admits(view.assessment.trust));
    let plainest = admitting.min_by_key(|r| (r.delegator.is_some(), r.senior.is_some()));
    let (trust, found) = (view.assessment.trust, reason::figure(view.assessment.trust));
    match (&outcome.status, plainest) {
        (Status::OutsideInterval, _) => match reason::nearest_interval(outcome, trust) {
            Some(range) if range.low.exceeds(trust) => {
                format!("needs trust {:.2}, has {found}", range.low.t())
            }
            Some(range) => format!("only for trust up to {:.2}, has {found}", range.high.t()),
            None => "its interval admits no trust at all".into(),
        },
        (Status::NeedsProof(within), _) => {
            format!("needs a proof from the last {}", reason::duration(*within))
        }
        (Status::NeedsApproval(awaited), _) if awaited == name => {
            "needs a colleague's approval".into()
        }
        (Status::NeedsApproval(awaited), _) => {
            format!("needs a colleague's approval of role {awaited}")
        }
        (Status::Suspended, _) => "an admin has suspended this account".into(),
        (Status::Withheld, _) => "not at this time, or not from this kind of login".into(),
        (Status::Active | Status::Available, Some(route)) => {
            let mut text = match (&route.senior, &route.delegator) {
                (None, None) => "assigned".into(),
                (Some(senior), None) => format!("through {senior}"),
                (None, Some(from)) => format!("delegated by {from}"),
                (Some(senior), Some(from)) => format!("through {senior}, delegated by {from}"),
            };
            if let Some(range) = route.interval.filter(|range| range.low.t() > 0.0) {
                text += &format!("; needs trust {:.2}", range.low.t());
            }
            text
        }
        _ => reason::role(name, outcome, &view.assessment),
    }
}

fn origins<'a>(view: &'a PrincipalView, profile: &Profile) -> Vec<OriginFacts<'a>> {
    let needed = profile.settings.familiar_after_days;
    let origin = |(origin, record): (&Origin, &'a OriginRecord)| {
        // The policy may list a single address of an origin.
        let here = Some(view.facts.place).filter(|place| place.origin() == *origin);
        let place = here.unwrap_or(origin.place());
        let familiar = view.account.is_familiar(place, view.now, profile);
        OriginFacts {
            origin: *origin,
            record,
            familiar,
            days_to_go: match needed.saturating_sub(record.clean_days) {
                _ if familiar => 0,
                // It was familiar once, and has lapsed.
                0 => needed,
                days => days,
            },
        }
    };
    let mut origins: Vec<_> = view.account.origins().iter().map(origin).collect();
    origins.sort_by_key(|origin| Reverse(origin.record.last_seen));
    origins
}

fn keys<'a>(view: &'a PrincipalView, profile: &Profile) -> Vec<KeyFacts<'a>> {
    let known = view.account.keys();
    let listed = profile.familiar_keys.iter().cloned().map(Credential::Key);
    let all: BTreeSet<Credential> = known.keys().cloned().chain(listed).collect();
    let facts = |key: Credential| {
        let (record, listed) = (known.get(&key), profile.lists_key(Some(&key)));
        let suspect = (view
            .account
            .suspect(&OriginOrKey::Key(key.clone()), view.now))
        .is_some();
        KeyFacts {
            familiar: !suspect && (listed || record.is_some_and(|record| record.familiar)),
            suspect,
            approved: record.is_some_and(|record| record.approved),
            key,
            record,
            listed,
        }
    };
    let mut keys: Vec<_> = all.into_iter().map(facts).collect();
    keys.sort_by_key(|key| Reverse(key.record.and_then(|record| record.last_used)));
    keys
}

/// Groups are given at login, and trust may have moved since.
fn groups_out_of_step(
    view: &PrincipalView,
    decision: &Decision,
) -> (BTreeSet<String>, BTreeSet<String>) {
    let matters =
        view.basis == Basis::OwnSession && view.policy.host.mode == Mode::Enforcing && !view.exempt;
    let Some(process) = Process::of(std::process::id()).filter(|_| matters) else {
        return Default::default();
    };
    let held: BTreeSet<String> = process.gids.into_iter().filter_map(group_name).collect();
    let entitled = decision.groups(&view.policy);
    let role_groups = view.policy.roles.values().flat_map(|role| &role.groups);
    let out_of_step = role_groups.filter(|g| held.contains(*g) != entitled.contains(g.as_str()));
    out_of_step.cloned().partition(|group| held.contains(group))
}
