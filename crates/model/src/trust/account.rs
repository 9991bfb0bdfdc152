//! The one trust fold: all that is remembered of an account, and how each event changes it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::fleet::{Overrides, Peers};
use super::guessing::Guesses;
use super::origins::Origins;
use super::standing::Standing;
use super::tally::Tally;
use super::{
    Cause, Change, Delegation, Event, Evidence, Fact, Login, ManualChange, Misuse, OriginNotice,
    OriginRecord, Profile, Settings, Suspicion, Vouch, is_default,
};
use crate::{MINUTE, Method, Opinion, Origin, Place, Time};

/// Stored in snapshots and checkpoints: a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Account {
    pub(super) standing: Standing,
    origins: Origins,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) guesses: Guesses,
    #[serde(skip_serializing_if = "is_default")]
    misuse: Tally<Misuse>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) suspension: Option<ManualChange>,
    #[serde(skip_serializing_if = "is_default")]
    delegations: Vec<Delegation>,
    logins: u64,
    last_login: Option<Time>,
    #[serde(rename = "marks", skip_serializing_if = "is_default")]
    pub(super) overrides: Overrides,
    #[serde(skip_serializing_if = "Peers::is_empty")]
    pub(super) peers: Peers,
}

impl Account {
    pub fn apply(&mut self, event: &Event, profile: &Profile) {
        let (time, settings) = (event.time, profile.settings);
        match &event.fact {
            Fact::Login(login) => self.log_in(time, login, profile),
            Fact::Failure { place } => {
                let familiar = self.is_familiar(*place, time, profile);
                (self.guesses).failed(time, place.origin(), familiar, settings);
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
                self.check_password(time, &login, profile);
            }
            // Whoever guessed the password must not be able to spend the owner's standing.
            Fact::Misuse { suspect: true, .. } | Fact::PasswordChanged { suspect: true } => {}
            Fact::Misuse { misuse, .. } => self.misused(time, misuse, profile),
            Fact::Verified { target } => {
                let target = target.clone();
                (self.misuse).forgive_typos(time, &Misuse::WrongPassword { target }, settings);
            }
            Fact::PasswordChanged { .. } => self.guesses.clear(time),
            Fact::Roles(roles) if roles.earns && self.suspension.is_none() => {
                self.standing.earn(time, settings);
            }
            Fact::Roles(_) | Fact::Gate(_) => {}
            Fact::Word(manual) => self.change(time, manual, settings),
            Fact::Reset => *self = Self::default(),
        }
    }

    pub(super) fn log_in(&mut self, time: Time, login: &Login, profile: &Profile) {
        if login.hearsay {
            // The same log's failures count, so its typos must be forgiven too.
            if login.method.involves_password() {
                (self.guesses).forgive_typos(time, login.place.origin(), profile.settings);
            }
            return;
        }
        self.withdraw_suspicion(login.place, login.source_settled, profile);
        let suspect = self.suspicion_of(login, time, profile).is_some();
        let clean = !suspect && self.suspension.is_none() && !login.peers.suspended;
        self.check_password(time, login, profile);
        let (origin, listed) = (login.place.origin(), profile.lists(login.place));
        (self.origins).visit(time, origin, clean, listed, profile.settings);
        if clean {
            self.standing.earn(time, profile.settings);
        }
        self.logins = self.logins.saturating_add(1);
        self.last_login = Some(time);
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
        if self.suspension.is_none() {
            let (origin, listed) = (wronged.place.origin(), profile.lists(wronged.place));
            (self.origins).visit(wronged.login, origin, true, listed, settings);
            self.standing.earn_late(wronged.login, settings);
        }
    }

    /// Whether the origin's tally against all accounts can bear on this login, or the login on it.
    pub fn needs_origin_failures(&self, login: &Login, now: Time, profile: &Profile) -> bool {
        self.guesses.is_provisional()
            || (login.method.involves_password()
                && (!self.is_familiar(login.place, now, profile)
                    || self.guesses.has_failures_from(login.place.origin())))
    }

    /// The password was right: what came before it was either guessing or typos.
    fn check_password(&mut self, time: Time, login: &Login, profile: &Profile) {
        let origin = login.place.origin();
        if let Some(cause) = self.guessing_before(login, time, profile) {
            // wtmp does not say how a login was made, and a key proves nothing about the password.
            if login.method != Method::Unknown {
                let familiar = login.peers.familiar || self.is_familiar(login.place, time, profile);
                (self.guesses).suspect(time, login, familiar, cause, profile.settings);
            }
        } else if login.method.involves_password() {
            self.guesses.forgive_typos(time, origin, profile.settings);
        }
    }

    pub(super) fn guessing_before(
        &self,
        login: &Login,
        now: Time,
        profile: &Profile,
    ) -> Option<Cause> {
        if !profile.relies_on_password(login.method) {
            return None;
        }
        let (origin, familiar) = (
            login.place.origin(),
            login.peers.familiar || self.is_familiar(login.place, now, profile),
        );
        (self.guesses)
            .guessing(now, origin, familiar, login.source, profile.settings)
            .or_else(|| login.peers.guessing())
    }

    pub(super) fn suspicion_of(
        &self,
        login: &Login,
        now: Time,
        profile: &Profile,
    ) -> Option<Cause> {
        let known = login.peers.familiar;
        (self.guessing_before(login, now, profile))
            .or_else(|| self.suspect_password(login.place, login.method, known, now, profile))
            .or_else(|| login.peers.doubt.clone())
            .or(login.from_suspect_session.then_some(Cause::SuspectSession))
    }

    pub(super) fn suspect_password(
        &self,
        place: Place,
        method: Method,
        known_to_peers: bool,
        now: Time,
        profile: &Profile,
    ) -> Option<Cause> {
        let familiar = known_to_peers || self.is_familiar(place, now, profile);
        let covered = self.guesses.is_suspect_from(place.origin(), familiar);
        (covered.then_some(Cause::SuspectPassword))
            .or_else(|| self.suspect_on_peer(place.origin(), familiar))
            .filter(|_| profile.relies_on_password(method))
    }

    fn misused(&mut self, time: Time, misuse: &Misuse, profile: &Profile) {
        let settings = profile.settings;
        self.misuse.add(time, misuse.clone(), settings);
        let window = Time::from(settings.misuse_window_minutes) * MINUTE;
        let burst = (self.misuse).count(time.saturating_sub(window + 1), |_| true);
        // What was charged once is not charged again at the next typo.
        let charged = self.standing.last_penalty().filter(|at| *at <= time);
        let since = (settings.guessing_horizon(time)).max(charged.unwrap_or(Time::MIN));
        let slow = (self.misuse).count(since, |kind| *kind != Misuse::SudoersRefusal);
        if burst >= settings.misuse_failures || slow >= settings.slow_misuse_failures {
            self.standing.penalise(time, profile);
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
                self.standing.pardon();
                self.misuse = Tally::default();
            }
            Change::Suspend => self.suspension = Some(manual.clone()),
            Change::Resume => self.suspension = None,
            Change::ApproveOrigin(origin) => self.origins.approve(time, *origin),
            Change::ForgetOrigin(origin) => self.origins.forget(*origin),
            Change::Delegate(grant) => self.delegations.push(grant.clone()),
            Change::Revoke { id } => self.delegations.retain(|grant| grant.id != *id),
        }
    }

    pub fn standing(&self, now: Time, profile: &Profile) -> Opinion {
        self.with_peers(self.standing.with_vouch(now, profile), now, profile)
    }

    /// The standing without any vouch: what this user's vouch is worth to others.
    pub fn own_standing(&self, now: Time, profile: &Profile) -> Opinion {
        self.standing.own(now, profile)
    }

    pub fn evidence(&self, now: Time, profile: &Profile) -> Evidence {
        self.standing.evidence(now, profile.settings)
    }

    /// The standing that an admin set, if any.
    pub fn baseline(&self) -> Option<Opinion> {
        self.standing.baseline
    }

    /// The vouch that counts.
    pub fn vouch(&self, now: Time) -> Option<&Vouch> {
        self.standing.strongest_vouch(now)
    }

    pub fn is_familiar(&self, place: Place, now: Time, profile: &Profile) -> bool {
        profile.lists(place) || (self.origins).is_familiar(place.origin(), now, profile.settings)
    }

    pub fn origins(&self) -> &BTreeMap<Origin, OriginRecord> {
        &self.origins.known
    }

    /// What the user has not been told yet. A clean login from a familiar origin hears it.
    pub fn origin_notices(&self) -> &[OriginNotice] {
        &self.origins.notices
    }

    pub fn suspicion(&self) -> Option<&Suspicion> {
        self.guesses.suspicion.as_ref()
    }

    /// Recent wrong passwords from unfamiliar origins.
    pub fn strangers_failures(&self, now: Time, profile: &Profile) -> u32 {
        self.guesses.by_strangers(now, profile.settings)
    }

    /// Recent wrong sudo or su passwords and sudoers refusals, typos aside.
    pub fn recent_misuse(&self, now: Time, profile: &Profile) -> u32 {
        (self.misuse).total(profile.settings.guessing_horizon(now))
    }

    pub fn suspension(&self) -> Option<&ManualChange> {
        (self.suspension.as_ref()).or(self.peers.suspension.as_ref())
    }

    /// Grants from and to this user that have not expired.
    pub fn delegations(&self, now: Time) -> impl Iterator<Item = &Delegation> {
        self.delegations.iter().filter(move |g| g.expires > now)
    }

    pub fn logins(&self) -> u64 {
        self.logins
    }

    pub fn last_login(&self) -> Option<Time> {
        self.last_login
    }
}
