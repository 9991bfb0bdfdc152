//! Each place where `paper` and `guarded` decide differently.

use tarbac_model::Semantics::{Guarded, Paper};
use tarbac_model::{Policy, Separation, TrustInterval};
use tarbac_policy::Item;

use super::finding::{Finding, Level, key};
use crate::{reach, words};

pub(super) fn check(policy: &Policy, found: &mut Vec<Finding>) {
    let fix = match policy.host.semantics {
        Guarded => "none needed: guarded is in force",
        Paper => "paper is in force; for the other, set semantics = \"guarded\"",
    };
    let mut note =
        |item, message| found.push(Level::Note.of("semantics-differ", item, message, fix));
    for (name, role) in &policy.roles {
        // Routes start only at roles that somebody is assigned.
        if words::members(&role.members).next().is_some() {
            for junior in policy.juniors(name) {
                if let Some((paper, guarded)) = inherited(policy, name, junior) {
                    let (paper, guarded) = (words::interval(paper), words::interval(guarded));
                    let message = format!(
                        "role {junior}, inherited through {name}, takes {paper} under paper and {guarded} under guarded"
                    );
                    note(key(name, "inherits"), message);
                }
            }
        }
        if role.delegable && reach::intervals(role).iter().any(|(_, i)| !i.has_ceiling()) {
            let message = format!(
                "role {name}, when delegated, is refused under paper to anyone more trusted than the delegator; under guarded it has no upper end"
            );
            note(key(name, "delegable"), message);
        }
    }
    for rule in &policy.separations {
        if let Some(message) = separated(rule) {
            note(Item::Rule(rule.name.clone()), message);
        }
    }
}

fn inherited(
    policy: &Policy,
    senior: &str,
    junior: &str,
) -> Option<(TrustInterval, TrustInterval)> {
    let same = |a: TrustInterval, b: TrustInterval| {
        a.low.compare(b.low).then(a.high.compare(b.high)).is_eq()
    };
    // A role's own interval comes last, and is the one to tell of first.
    let intervals = |role: &str| reach::intervals(&policy.roles[role]).into_iter().rev();
    (intervals(senior).flat_map(|(_, top)| intervals(junior).map(move |(_, own)| (top, own))))
        .map(|(top, own)| (Paper.inherited(top, own), Guarded.inherited(top, own)))
        .find(|(paper, guarded)| !same(*paper, *guarded))
}

fn separated(rule: &Separation) -> Option<String> {
    let paper = rule.bar(Paper, |_| true)?;
    let guarded = rule.bar(Guarded, |_| true)?;
    paper.compare(guarded).is_ne().then(|| {
        format!(
            "rule {} allows {} together above {} under paper and above {} under guarded",
            rule.name,
            words::some(rule.roles.keys()),
            words::opinion(paper),
            words::opinion(guarded)
        )
    })
}
