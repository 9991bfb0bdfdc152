//! The fold's steps for a login and for a proof.

use super::guessing::Hit;
use super::{Account, Doubts, Login, Notice, Profile, SessionFacts, SessionProof};
use crate::{Credential, Method, Place, Time};

impl Account {
    /// Whether the account could prove at this login.
    pub(super) fn could_prove(&self, login: &Login, profile: &Profile) -> bool {
        (login.can_prove).unwrap_or(profile.proof.is_some() && self.proofs.expected)
    }

    /// What a login changes before it is itself assessed. Doing it twice changes nothing more.
    pub(super) fn prepare(&mut self, time: Time, login: &Login, profile: &Profile) {
        if login.hearsay {
            return;
        }
        self.withdraw_suspicion(login.place, login.source_settled, profile);
        match login.can_prove {
            Some(true) => self.expect_proof(time, login.authorized_keys.as_deref().unwrap_or(&[])),
            Some(false) => self.proofs.expected = false,
            None => {}
        }
    }

    /// The session that this login opens.
    pub(super) fn session_of(
        &self,
        login: &Login,
        now: Time,
        profile: &Profile,
    ) -> (SessionFacts, SessionProof) {
        let can_prove = self.could_prove(login, profile);
        let credential = profile.credential(login.method, login.key.as_ref());
        let suspect = self.suspicion_of(login, now, profile);
        let familiar_to_peer = can_prove && login.peers.familiar_where_enrolled;
        let mut doubts = match can_prove {
            true => self.doubts(login.place, credential.as_ref(), now, profile),
            false => Doubts::default(),
        };
        doubts.origin &= !familiar_to_peer;
        let may_be_planted = doubts.credential && self.proofs.had_unproven_shell;
        let has_two_methods =
            profile.has_two_factors(login.method) && suspect.is_none() && !may_be_planted;
        let proof = SessionProof {
            proved: (login.proved || (has_two_methods && profile.proof.is_some())).then_some(now),
            inherited: self.proof_for(login, now, profile),
            doubts,
            credential,
            familiar_to_peer,
            session: None,
        };
        let facts = SessionFacts {
            place: login.place,
            method: login.method,
            suspect: suspect.filter(|_| proof.time().is_none()),
        };
        (facts, proof)
    }

    /// An earlier proof that still serves this login.
    fn proof_for(&self, login: &Login, now: Time, profile: &Profile) -> Option<Time> {
        let serves = self.could_prove(login, profile) && !login.from_suspect_session;
        let lasts = profile.proof.filter(|_| serves)?.lasts;
        let credential = profile.credential(login.method, login.key.as_ref());
        let origin = login.place.origin();
        let own = (self.proofs).last(origin, credential.as_ref(), login.source, profile.settings);
        let suspect = self.suspect_in(login, now, profile);
        (own.into_iter().chain(login.peers.proved))
            .filter(|time| suspect.is_none_or(|it| it.is_outweighed_by(Some(*time))))
            .filter(|time| (0..lasts).contains(&now.saturating_sub(*time)))
            .max()
    }

    pub(super) fn log_in(&mut self, time: Time, login: &Login, profile: &Profile) {
        let (place, settings) = (login.place, profile.settings);
        if login.hearsay {
            // The same log's failures count, so its typos must be forgiven too.
            if login.method.involves_password() {
                self.guesses.forgive_typos(time, place.origin(), settings);
            }
            return;
        }
        self.prepare(time, login, profile);
        let (facts, proof) = self.session_of(login, time, profile);
        let credential = proof.credential.as_ref();
        let is_clean =
            facts.suspect.is_none() && self.suspension.is_none() && !login.peers.suspended;
        // A proof that serves a login lets it earn. Only one of its own makes anything familiar.
        let is_familiar = is_clean && !proof.doubts.any();
        let earns = is_familiar || (is_clean && proof.time().is_some());
        if is_familiar && !login.quiet && self.is_familiar(place, time, profile) {
            self.origins.told(Time::MAX, place.origin());
            self.notices.told(Time::MAX, credential);
        }
        self.proofs.had_unproven_shell |= proof.doubts.any() && proof.time().is_none();
        self.note_added_key(time, login, profile);
        if facts.suspect.is_some() {
            self.note_suspect_shell(time, login);
        }
        self.check_password(time, login, true, profile);
        self.note_arrival(time, login, is_familiar, profile);
        if earns {
            self.standing.earn(time, settings);
        }
        if proof.proved.is_some() && self.could_prove(login, profile) {
            self.prove(time, place, credential, Some(time), profile);
        }
        if proof.inherited.is_some() && proof.inherited == login.peers.proved {
            self.take_proof_of(time, place, credential, None);
        }
        self.requests.forget_old(time);
        self.logins = self.logins.saturating_add(1);
        self.last_login = Some(time);
    }

    pub(super) fn hold(&mut self, time: Time, login: &Login, profile: &Profile) {
        self.prepare(time, login, profile);
        self.check_password(time, login, false, profile);
        self.note_arrival(time, login, false, profile);
    }

    /// Notes a login's origin and its credential. One that `counts` brings them nearer to familiar.
    fn note_arrival(&mut self, time: Time, login: &Login, counts: bool, profile: &Profile) {
        let credential = profile.credential(login.method, login.key.as_ref());
        let can_prove = self.could_prove(login, profile);
        // Automation comes from anywhere, and must not make those places familiar to a thief.
        if !profile.lists_key(credential.as_ref()) {
            let (origin, listed) = (login.place.origin(), profile.lists(login.place));
            // Or an approval for a while would last for good.
            let counts = counts && !(can_prove && self.temporary.has_origin(origin, time));
            (self.origins).visit(time, origin, counts, listed, profile.settings);
        }
        if let Some(credential) = credential {
            let is_new =
                credential != Credential::Password && !self.keys().contains_key(&credential);
            let is_lent = can_prove && self.temporary.has_key(&credential, time);
            self.credentials.used(time, &credential, counts && !is_lent);
            if can_prove && is_new && !counts {
                self.notices.add(time, Notice::NewKey(credential));
            }
        }
        if counts && let Some(signed) = login.certificate() {
            self.credentials.trust_authority(&signed.authority);
        }
        if let Some(keys) = &login.authorized_keys
            && self.suspicion().is_some()
        {
            self.guesses.knows_keys = true;
            // Where there is proof, nothing else makes a key familiar.
            if !can_prove {
                self.credentials.adopt(time, keys);
            }
        }
    }

    /// The password was right: what came before it was either guessing or typos.
    pub(super) fn check_password(
        &mut self,
        time: Time,
        login: &Login,
        admitted: bool,
        profile: &Profile,
    ) {
        let origin = login.place.origin();
        let is_owners = login.proved || self.proof_for(login, time, profile).is_some();
        match self.guessing_before(login, time, profile) {
            // wtmp does not say how a login was made, and a key proves nothing about the password.
            Some(cause) if !is_owners && login.method != Method::Unknown => {
                let familiar = login.peers.familiar || self.is_familiar(login.place, time, profile);
                let hit = Hit {
                    time,
                    origin,
                    admitted,
                };
                (self.guesses).count_hit(hit, self.could_prove(login, profile));
                (self.guesses).suspect(time, login, familiar, cause, profile.settings);
            }
            None if login.method.involves_password() => {
                self.guesses.forgive_typos(time, origin, profile.settings);
            }
            _ => {}
        }
    }

    /// Withdraws a suspicion that rested only on colleagues' typos, which were `forgiven` since,
    /// and credits the login that raised it.
    pub(crate) fn withdraw_suspicion(
        &mut self,
        place: Place,
        forgiven: Option<Time>,
        profile: &Profile,
    ) {
        let settings = profile.settings;
        let withdraw = |at: Time| self.guesses.withdraw(place.origin(), at, settings);
        let Some(wronged) = forgiven.and_then(withdraw) else {
            return;
        };
        self.withdraw_intrusion(wronged.login);
        // That login came from an unfamiliar origin, which takes a proof if there can be one.
        if self.suspension.is_none() && !(profile.proof.is_some() && self.proofs.expected) {
            let (origin, listed) = (wronged.place.origin(), profile.lists(wronged.place));
            (self.origins).visit(wronged.login, origin, true, listed, settings);
            self.standing.earn_late(wronged.login, settings);
        }
    }

    /// When the account comes to be able to prove, what it has is familiar unless it is suspect.
    pub(super) fn expect_proof(&mut self, time: Time, authorized_keys: &[String]) {
        if !std::mem::replace(&mut self.proofs.expected, true) {
            self.credentials.adopt(time, authorized_keys);
            self.credentials.password_is_unfamiliar = self.suspicion().is_some();
        }
    }

    pub(super) fn prove(
        &mut self,
        time: Time,
        place: Place,
        credential: Option<&Credential>,
        opened: Option<Time>,
        profile: &Profile,
    ) {
        let (origin, settings) = (place.origin(), profile.settings);
        if let (Some(opened), Some(Credential::Password)) = (opened, credential) {
            self.guesses.withdraw_hit(origin, opened);
        }
        if let Some(opened) = opened {
            self.withdraw_intrusion(opened);
        }
        self.standing.forgive();
        self.misuse.remove(|kind| kind.is_own_password(profile));
        (self.proofs.wrong_codes).forgive_typos(time, &origin, settings);
        self.proofs.add(time, origin, credential);
        self.take_proof_of(time, place, credential, opened);
        if self.suspension.is_none() {
            (self.origins).visit(time, origin, true, profile.lists(place), settings);
            self.standing.earn(time, settings);
        }
    }

    /// What a proof says of its credential, whether it was given here or on a peer.
    fn take_proof_of(
        &mut self,
        time: Time,
        place: Place,
        credential: Option<&Credential>,
        opened: Option<Time>,
    ) {
        self.denials.lift(place.origin(), credential);
        (self.requests).proved(time, place.origin(), credential, opened);
        if let Some(credential) = credential {
            self.credentials.used(time, credential, true);
            self.notices.drop_about(Some(credential));
        }
    }
}
