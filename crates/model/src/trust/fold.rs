//! The one trust fold: how each event changes an account.

use super::tally::Tally;
use super::{
    Account, Change, Enrolled, Enrolment, Event, Fact, Login, ManualChange, Misuse, Notice,
    OriginOrKey, Profile, Settings, Withdrawal,
};
use crate::{MINUTE, Method, Time};

impl Account {
    pub fn apply(&mut self, event: &Event, profile: &Profile) {
        let (time, settings) = (event.time, profile.settings);
        match &event.fact {
            Fact::Login(login) => self.log_in(time, login, profile),
            Fact::Held(login) => self.hold(time, login, profile),
            Fact::Failure { place } => {
                let familiar = self.is_familiar(*place, time, profile);
                (self.guesses).failed(time, place.origin(), familiar, settings);
                self.proofs.count_failure(place.origin());
            }
            Fact::TurnedAway {
                place,
                source,
                peers,
            } => {
                let login = Login {
                    source: *source,
                    peers: peers.clone(),
                    ..Login::new(*place, Method::Password, "")
                };
                self.check_password(time, &login, false, profile);
            }
            // Whoever guessed the password must not be able to spend the owner's standing.
            Fact::Misuse { suspect: true, .. } | Fact::PasswordChanged { suspect: true } => {}
            Fact::Misuse { misuse, .. } => self.misused(time, misuse, profile),
            Fact::Verified { target } => {
                let target = target.clone();
                (self.misuse).forgive_typos(time, &Misuse::WrongPassword { target }, settings);
            }
            Fact::PasswordChanged { .. } => {
                self.guesses.clear(time);
                self.credentials.password_is_unfamiliar = false;
                self.denials.lift_for_password();
                self.proofs.had_unproven_shell = false;
            }
            Fact::Roles(roles) if roles.earns && self.suspension.is_none() => {
                self.standing.earn(time, settings);
            }
            Fact::Roles(_)
            | Fact::Gate(_)
            | Fact::ApprovalUsed { .. }
            | Fact::Attempt(_)
            | Fact::Closed { .. } => {}
            Fact::Intruded { since, keys } => self.note_intrusion(time, *since, Some(keys)),
            Fact::KeysChecked { added, is_last } => self.take_key_check(time, added, *is_last),
            Fact::Proof(proof) => {
                let credential = proof.credential.as_ref();
                self.prove(time, proof.place, credential, proof.opened, profile);
            }
            Fact::WrongCode { place, .. } => {
                (self.proofs.wrong_codes).add(time, place.origin(), settings);
                if self.wrong_codes(time, profile) > settings.typos {
                    self.notices.add(time, Notice::WrongCodes);
                }
            }
            Fact::Enrolment(enrolment) => self.enrol(time, enrolment),
            Fact::Told {
                place,
                credential,
                opened,
            } => {
                self.origins.told(*opened, place.origin());
                self.notices.told(*opened, credential.as_ref());
            }
            Fact::Request(request) => self.file_request(time, request),
            Fact::Withdrawn { id } => {
                (self.requests).withdraw(time, Withdrawal::ByUser, |request| request.id == *id);
            }
            Fact::Answer(answer) => self.take_answer(time, answer),
            Fact::Answered(given) => self.requests.give(time, given),
            Fact::Word(manual) => self.change(time, manual, settings),
            Fact::Reset => *self = Self::default(),
        }
    }

    fn misused(&mut self, time: Time, misuse: &Misuse, profile: &Profile) {
        if matches!(misuse, Misuse::RefusedCommand(_)) {
            self.misuse.remove(|earlier| earlier == misuse);
        }
        self.misuse.add(time, misuse.clone(), profile.settings);
        let (any, lasting) = (
            self.standing.last_penalty(),
            self.standing.last_lasting_penalty(),
        );
        if self.is_misuse(time, any, |_| true, profile.settings) {
            let of_others = |kind: &Misuse| !kind.is_own_password(profile);
            let lasts = self.is_misuse(time, lasting, of_others, profile.settings);
            self.standing.penalise(time, profile, !lasts);
        }
    }

    /// Whether the failures that `counts` picks are too many. What was `charged` once is not
    /// charged again at the next typo.
    fn is_misuse(
        &self,
        time: Time,
        charged: Option<Time>,
        counts: impl Fn(&Misuse) -> bool,
        settings: &Settings,
    ) -> bool {
        let window = Time::from(settings.misuse_window_minutes) * MINUTE;
        let burst = self.misuse.count(time.saturating_sub(window + 1), &counts);
        let charged = charged.filter(|at| *at <= time);
        let since = (settings.guessing_horizon(time)).max(charged.unwrap_or(Time::MIN));
        let is_guess = |kind: &Misuse| !kind.is_refusal() && counts(kind);
        burst >= settings.misuse_failures
            || self.misuse.count(since, is_guess) >= settings.slow_misuse_failures
    }

    fn enrol(&mut self, time: Time, enrolment: &Enrolment) {
        let by = enrolment.by.clone();
        // What the old secret proved may be the very reason for replacing it.
        self.proofs.forget(|_, _| true);
        self.proofs.enrolled = (enrolment.id.clone()).map(|id| Enrolled { id, since: time });
        if enrolment.id.is_some() {
            self.expect_proof(time, &enrolment.authorized_keys);
            self.notices.add(time, Notice::Enrolled { by });
        } else {
            self.proofs.expected = false;
            self.notices.add(time, Notice::EnrolmentRemoved { by });
        }
    }

    fn change(&mut self, time: Time, manual: &ManualChange, settings: &Settings) {
        self.delegations.retain(|grant| grant.expires > time);
        self.overrides.note(time, &manual.change);
        match &manual.change {
            Change::Set(standing) => {
                self.standing.set(*standing);
                self.misuse = Tally::default();
            }
            Change::Vouch(vouch) => self.standing.vouch(time, vouch, settings),
            Change::Clear => {
                self.guesses.clear(time);
                self.denials.0.clear();
                self.standing.pardon();
                self.misuse = Tally::default();
            }
            Change::Suspend | Change::SuspendLogins => {
                self.suspension = Some(manual.clone());
                self.refuses_logins |= manual.change == Change::SuspendLogins;
            }
            Change::Resume => (self.suspension, self.refuses_logins) = (None, false),
            Change::ApproveOrigin(origin) => {
                self.origins.approve(time, *origin);
                self.acquit(&OriginOrKey::Origin(*origin));
            }
            Change::ForgetOrigin(origin) => self.forget(&OriginOrKey::Origin(*origin)),
            Change::ApproveKey(key) => {
                self.credentials.approve(time, key);
                self.notices.drop_about(Some(key));
                self.acquit(&OriginOrKey::Key(key.clone()));
            }
            Change::ForgetKey(key) => self.forget(&OriginOrKey::Key(key.clone())),
            Change::Disown(of) => {
                self.forget(of);
                self.disown(time, of, &manual.by);
            }
            Change::Quarantine { since, .. } => self.settle_intrusion(*since, time),
            Change::EndSession { .. } => {}
            Change::ApproveFor(approval) => self.temporary.add(approval),
            Change::Delegate(grant) => self.delegations.push(grant.clone()),
            Change::Revoke { id } => self.delegations.retain(|grant| grant.id != *id),
        }
    }

    fn forget(&mut self, of: &OriginOrKey) {
        self.temporary.remove(of);
        match of {
            OriginOrKey::Origin(origin) => {
                self.origins.forget(*origin);
                self.proofs.forget(|from, _| from == *origin);
            }
            OriginOrKey::Key(key) => {
                self.credentials.forget(key);
                self.proofs.forget(|_, used| used == Some(key));
            }
        }
    }
}
