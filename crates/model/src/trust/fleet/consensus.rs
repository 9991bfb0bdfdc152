//! What peers add to a standing, and the bounds on it.

use super::report::{as_evidence, is_shared};
use super::{Fleet, Peers, ProofReport, Report};
use crate::trust::{Account, Change, Evidence, ManualChange, Profile};
use crate::{Credential, Opinion, Origin, Time};

/// While this much misuse is held against an account here, no peer speaks for it.
const UNFORGIVEN: f64 = 1.0;

/// One peer's part in a standing.
#[derive(Clone, Debug, PartialEq)]
pub struct Part<'a> {
    /// Without what this host does not take from the peer, or has overridden.
    pub report: &'a Report,
    /// This host's trust in the peer.
    pub trust: Opinion,
    /// The peer's opinion of the user, faded.
    pub opinion: Opinion,
    /// `trust` ⊗ `opinion`.
    pub discounted: Opinion,
}

impl Account {
    /// Has these reports count in what this account answers. Never store the result.
    pub fn attach(&mut self, fleet: &Fleet, user: &str, reports: Vec<Report>) {
        self.attach_believing(fleet, user, reports, |_| false);
    }

    /// The same, with the proofs, enrolments and denials of the peers that this host `believes`.
    pub fn attach_believing(
        &mut self,
        fleet: &Fleet,
        user: &str,
        reports: Vec<Report>,
        believes: impl Fn(&str) -> bool,
    ) {
        self.peers = Peers {
            max_trust: fleet.max_trust,
            ..Peers::default()
        };
        let cleared = self.guesses.cleared;
        for mut report in reports {
            let is_about_user = fleet.local_name(&report.host, &report.user) == Some(user);
            let Some(group) = fleet.peer(&report.host).filter(|_| is_about_user) else {
                continue;
            };
            let stands = |since, lifted| group.is_believed() && Some(since) >= lifted;
            report.guesses.retain(|(at, _)| stands(*at, cleared));
            (report.familiar).retain(|origin, _| group.is_believed() && is_shared(*origin));
            report.suspect_since.take_if(|at| !stands(*at, cleared));
            (report.suspension)
                .take_if(|s| !(group.suspensions && stands(s.since, self.overrides.resumed)));
            if !believes(&report.host) {
                report.proof = ProofReport::default();
            }
            report.proof.keep_plausible(report.time);
            report.proof.denials.retain(|denial| {
                let is_password = denial.credential == Some(Credential::Password);
                Some(denial.time) >= (self.overrides.pardoned).max(cleared.filter(|_| is_password))
            });
            if self.overrides.pardoned > report.penalised {
                report.evidence.bad = 0.0;
            }
            if let Some(suspension) = &report.suspension {
                self.peers.suspension.get_or_insert_with(|| ManualChange {
                    by: format!("an admin on {}", report.host),
                    reason: suspension.reason.clone(),
                    change: Change::Suspend,
                });
            }
            self.peers.heard.push((group.trust, report));
        }
    }

    pub fn parts(&self, now: Time, profile: &Profile) -> Vec<Part<'_>> {
        let settings = profile.settings;
        let parts = self.peers.heard.iter().map(|(trust, report)| {
            let Evidence { good, bad } = report.evidence_at(now, settings);
            let opinion = Opinion::from_evidence(good, bad, settings.prior_weight);
            Part {
                report,
                trust: *trust,
                opinion,
                discounted: trust.recommend(opinion),
            }
        });
        parts.collect()
    }

    /// The consensus of all parts, as evidence, once it is capped.
    pub fn peers_evidence(&self, now: Time, profile: &Profile) -> Evidence {
        let settings = profile.settings;
        // The consensus of opinions is the sum of their evidence.
        let (mut sum, mut longest) = (Evidence::default(), 0.0_f64);
        for part in self.parts(now, profile) {
            let Evidence { good, bad } = as_evidence(part.discounted, settings);
            (sum.good, sum.bad) = (sum.good + good, sum.bad + bad);
            longest = longest.max(part.report.evidence_at(now, settings).good);
        }
        let own = self.evidence(now, profile);
        // Time earns, and the same hours pass on every host: together they give no more than one.
        let unearned = longest - own.good;
        let cap = self.peers.max_trust;
        let room = settings.prior_weight * cap / (1.0 - cap)
            - as_evidence(self.standing.with_vouch(now, profile), settings).good;
        let is_judged_here = self.baseline().is_some() || own.bad >= UNFORGIVEN;
        let good = sum.good.min(unearned).min(room).max(0.0);
        Evidence {
            good: if is_judged_here { 0.0 } else { good },
            bad: sum.bad.min(settings.max_evidence),
        }
    }

    pub(in crate::trust) fn with_peers(
        &self,
        own: Opinion,
        now: Time,
        profile: &Profile,
    ) -> Opinion {
        if self.peers.is_empty() {
            return own;
        }
        let Evidence { good, bad } = self.peers_evidence(now, profile);
        own.consensus(Opinion::from_evidence(
            good,
            bad,
            profile.settings.prior_weight,
        ))
    }

    /// The trust in the most trusted peer to which this origin is familiar.
    pub(in crate::trust) fn known_to_peers(
        &self,
        origin: Origin,
        now: Time,
        profile: &Profile,
    ) -> Option<f64> {
        let knowing = (self.peers.heard.iter())
            .filter(|(_, report)| report.knows(origin, now, profile.settings));
        knowing.map(|(trust, _)| trust.t()).reduce(f64::max)
    }

    /// The t of the circumstances at an origin that is not familiar here.
    pub(in crate::trust) fn unfamiliar_trust(
        &self,
        origin: Origin,
        now: Time,
        profile: &Profile,
    ) -> f64 {
        let unfamiliar = profile.settings.unfamiliar_trust;
        self.known_to_peers(origin, now, profile)
            .map_or(unfamiliar, |trust| {
                let cap = self.peers.max_trust / self.standing(now, profile).t();
                trust.min(cap).max(unfamiliar)
            })
    }
}
