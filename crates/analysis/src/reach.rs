//! How far history can take an account, and which of a role's intervals can come into force.

use tarbac_model::trust::Settings;
use tarbac_model::{Circumstances, Effect, HOUR, Opinion, Role, Time, TrustInterval, When};

/// The standing that faultless logins at the best pace lead to. Only an admin or a vouch gives more.
pub fn best_standing(initial_trust: Opinion, settings: &Settings) -> Opinion {
    settled_standing(initial_trust, 0, settings)
}

/// The standing that each login comes to have, if faultless ones go on at this interval.
pub fn settled_standing(initial_trust: Opinion, gap: Time, settings: &Settings) -> Opinion {
    let hours = settings.earning_hours.max(gap as f64 / HOUR as f64);
    // Evidence levels off where what fades between two earnings is the one unit that each brings.
    let kept = (-hours / 24.0 / settings.good_half_life_days).exp2();
    let good = settings.max_evidence.min(1.0 / (1.0 - kept));
    initial_trust.consensus(Opinion::from_evidence(good, 0.0, settings.prior_weight))
}

/// Only a clause without conditions applies when nothing is known.
pub(crate) fn always_applies(clause: &When) -> bool {
    clause.applies(&Circumstances::default())
}

/// Each interval that can be in force, with the clause that brings it.
pub(crate) fn intervals(role: &Role) -> Vec<(Option<usize>, TrustInterval)> {
    let mut found = Vec::new();
    for (index, clause) in role.when.iter().enumerate() {
        if let Effect::Interval(interval) = clause.effect {
            found.push((Some(index), interval));
        }
        if always_applies(clause) {
            return found;
        }
    }
    found.push((None, role.interval));
    found
}

/// The interval with the lowest bar. `None` when the role is never open to anyone.
pub(crate) fn easiest(role: &Role) -> Option<TrustInterval> {
    let open = intervals(role).into_iter().map(|(_, interval)| interval);
    (open.filter(|interval| !interval.is_empty())).min_by(|a, b| a.low.t().total_cmp(&b.low.t()))
}
