//! What peers with `proofs = true` add to an account: their enrolments, proofs and denials.

use super::{ProofReport, Report};
use crate::trust::{Account, Denial, Login, Profile};
use crate::{Origin, Time};

impl Account {
    fn proof_reports(&self) -> impl Iterator<Item = &ProofReport> {
        self.peers.heard.iter().map(|(_, report)| &report.proof)
    }

    fn enrolled_peers(&self) -> impl Iterator<Item = &Report> {
        let reports = self.peers.heard.iter().map(|(_, report)| report);
        reports.filter(|report| report.proof.enrolled)
    }

    /// The peers on which the user has a factor.
    pub fn enrolled_on(&self) -> impl Iterator<Item = &str> {
        self.enrolled_peers().map(|report| report.host.as_str())
    }

    pub(in crate::trust) fn denials_on_peers(&self) -> impl Iterator<Item = &Denial> {
        self.proof_reports().flat_map(|report| &report.denials)
    }

    pub(in crate::trust) fn requests_on_peers(&self) -> impl Iterator<Item = Time> {
        (self.proof_reports()).flat_map(|report| report.counted.iter().copied())
    }

    /// Such a peer no longer asks there, and so makes no more proofs for this host to go by.
    pub(super) fn is_familiar_where_enrolled(
        &self,
        origin: Origin,
        now: Time,
        profile: &Profile,
    ) -> bool {
        (self.enrolled_peers()).any(|report| report.knows(origin, now, profile.settings))
    }

    /// The latest proof on a peer that serves this login, unless guessing or a denial has spoilt it.
    pub(super) fn proof_on_peer(
        &self,
        login: &Login,
        now: Time,
        profile: &Profile,
    ) -> Option<Time> {
        let origin = login.place.origin();
        let credential = profile.credential(login.method, login.key.as_ref());
        let proofs = self.proof_reports().flat_map(|report| &report.proofs);
        let proof = (proofs.filter(|it| it.origin == origin && it.credential == credential))
            .max_by_key(|proof| proof.time)?;
        let here = self.guesses.recent(now, profile.settings).concat();
        let there = (self.peers.heard.iter()).flat_map(|(_, report)| &report.guesses);
        let guesses = (here.iter().chain(there))
            .filter(|(at, from)| *from == origin && *at >= proof.time)
            .count();
        let denial = self.denial(origin, credential.as_ref());
        let is_spoilt = u32::try_from(guesses).unwrap_or(u32::MAX)
            >= profile.settings.guessing_failures
            || login.source.is_some_and(|report| report.since > proof.time)
            || denial.is_some_and(|denial| denial.time >= proof.time);
        // The peer's clock may be a little ahead.
        (!is_spoilt).then_some(proof.time.min(now))
    }
}
