//! What peers know against a password: their suspicions, and guesses that only add up together.

use super::Briefing;
use crate::trust::guessing::is_exposed;
use crate::trust::{Account, Cause, Denial, Login, Profile};
use crate::{Origin, Time};

impl Account {
    /// Without reports attached, what the login already holds.
    pub fn briefing(&self, login: &Login, now: Time, profile: &Profile) -> Briefing {
        if self.peers.is_empty() {
            return login.peers.clone();
        }
        let origin = login.place.origin();
        let known = self.known_to_peers(origin, now, profile).is_some();
        let familiar = known || self.is_familiar(login.place, now, profile);
        let doubt = || {
            (self.suspect_on_peer(origin, familiar))
                .or_else(|| self.guessed_across_fleet(origin, familiar, now, profile))
        };
        let credential = profile.credential(login.method, login.key.as_ref());
        Briefing {
            familiar: known,
            suspended: self.peers.suspension.is_some(),
            doubt: profile
                .relies_on_password(login.method)
                .then(doubt)
                .flatten()
                .or_else(|| self.denial(origin, credential.as_ref()).map(Denial::cause)),
            proved: self.proof_on_peer(login, now, profile),
            familiar_where_enrolled: self.is_familiar_where_enrolled(origin, now, profile),
        }
    }

    pub(in crate::trust) fn suspect_on_peer(
        &self,
        origin: Origin,
        familiar: bool,
    ) -> Option<Cause> {
        let (_, report) = self.peers.heard.iter().find(|(_, report)| {
            report.suspect_since.is_some()
                && (is_exposed(origin, familiar) || report.suspect_origins.contains(&origin))
        })?;
        let host = report.host.clone();
        Some(Cause::OnPeer { host })
    }

    fn guessed_across_fleet(
        &self,
        origin: Origin,
        familiar: bool,
        now: Time,
        profile: &Profile,
    ) -> Option<Cause> {
        let horizon = profile.settings.guessing_horizon(now);
        let is_strange = |from: Origin| {
            !self.is_familiar(from.place(), now, profile)
                && self.known_to_peers(from, now, profile).is_none()
        };
        let counts = |(at, from): &&(Time, Origin)| {
            *at > horizon
                && (*from == origin || (is_exposed(origin, familiar) && is_strange(*from)))
        };
        let enough = profile.settings.guessing_failures;
        let mut failures = 0_u32;
        let mut add = |guesses: &[(Time, Origin)]| {
            let count = guesses.iter().filter(counts).count();
            failures = failures.saturating_add(u32::try_from(count).unwrap_or(u32::MAX));
            failures >= enough
        };
        // Enough guesses on this host alone are the fold's own affair.
        let is_local = add(&self.guesses.recent(now, profile.settings).concat());
        let is_spread = !is_local && (self.peers.heard.iter()).any(|(_, r)| add(&r.guesses));
        is_spread.then_some(Cause::AcrossFleet { failures })
    }
}
