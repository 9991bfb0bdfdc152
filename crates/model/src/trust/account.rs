//! All that is remembered of an account, and what can be asked of it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::credentials::Credentials;
use super::fleet::{Overrides, Peers};
use super::guessing::Guesses;
use super::intrusion::Intrusion;
use super::notices::Notices;
use super::origins::Origins;
use super::proofs::Proofs;
use super::requests::{Denials, Requests};
use super::standing::Standing;
use super::tally::Tally;
use super::temporary::Temporary;
use super::{
    Cause, Delegation, Denial, Doubts, Enrolled, Evidence, KeyRecord, Login, ManualChange, Misuse,
    Notice, OriginNotice, OriginRecord, Profile, Suspect, Suspicion, TemporaryApproval, Vouch,
    is_default,
};
use crate::{Credential, Method, Opinion, Origin, Place, ProofMethod, Time};

/// Stored in snapshots and checkpoints: a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Account {
    pub(super) standing: Standing,
    pub(super) origins: Origins,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) guesses: Guesses,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) misuse: Tally<Misuse>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) suspension: Option<ManualChange>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) delegations: Vec<Delegation>,
    pub(super) logins: u64,
    pub(super) last_login: Option<Time>,
    #[serde(rename = "marks", skip_serializing_if = "is_default")]
    pub(super) overrides: Overrides,
    #[serde(skip_serializing_if = "Peers::is_empty")]
    pub(super) peers: Peers,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) credentials: Credentials,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) proofs: Proofs,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) notices: Notices,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) requests: Requests,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) denials: Denials,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) temporary: Temporary,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) suspects: Vec<Suspect>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) intrusion: Option<Intrusion>,
    /// The period that the last quarantine covered.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) quarantined: Option<(Time, Time)>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) refuses_logins: bool,
}

impl Account {
    /// Whether the origin's tally against all accounts can bear on this login, or the login on it.
    pub fn needs_origin_failures(&self, login: &Login, now: Time, profile: &Profile) -> bool {
        self.guesses.is_provisional()
            || self.proofs.is_from(login.place.origin())
            || (login.method.involves_password()
                && (!self.is_familiar(login.place, now, profile)
                    || self.guesses.has_failures_from(login.place.origin())))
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
        let credential = profile.credential(login.method, login.key.as_ref());
        (self.denial(login.place.origin(), credential.as_ref()))
            .map(Denial::cause)
            .or_else(|| self.guessing_before(login, now, profile))
            .or_else(|| self.suspect_in(login, now, profile).map(Suspect::cause))
            .or_else(|| {
                self.added_key_in(login, now, profile)
                    .and(Some(Cause::SuspectKey))
            })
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

    pub fn has_vouch_by(&self, user: &str, now: Time) -> bool {
        (self.standing.vouches.iter()).any(|vouch| vouch.by == user && vouch.expires > now)
    }

    pub fn is_familiar(&self, place: Place, now: Time, profile: &Profile) -> bool {
        profile.lists(place)
            || (self.origins).is_familiar(place.origin(), now, profile.settings)
            || self.temporary.has_origin(place.origin(), now)
    }

    pub fn temporary_approvals(&self, now: Time) -> impl Iterator<Item = &TemporaryApproval> {
        self.temporary.in_force(now)
    }

    /// What is not familiar about a login from this place with this credential.
    pub fn doubts(
        &self,
        place: Place,
        credential: Option<&Credential>,
        now: Time,
        profile: &Profile,
    ) -> Doubts {
        if profile.lists_key(credential) {
            return Doubts::default();
        }
        Doubts {
            origin: !self.is_familiar(place, now, profile),
            credential: credential.is_some_and(|used| {
                !self.credentials.is_familiar(used) && !self.temporary.has_key(used, now)
            }),
        }
    }

    /// The first of the policy's methods that this account has on this host.
    pub fn proof_method(&self, profile: &Profile) -> Option<ProofMethod> {
        let has = |method: &ProofMethod| match method {
            ProofMethod::Code => self.proofs.enrolled.is_some(),
            ProofMethod::Pam => profile.has_pam_factor,
        };
        profile.proof?.methods.iter().copied().find(has)
    }

    /// Here, or on a peer whose proofs count.
    pub fn can_prove(&self, profile: &Profile) -> bool {
        self.proof_method(profile).is_some()
            || (profile.proof.is_some() && self.enrolled_on().next().is_some())
    }

    pub fn enrolled(&self) -> Option<&Enrolled> {
        self.proofs.enrolled.as_ref()
    }

    /// Whether it remembers a proof from there, which wrong passwords from there would spoil.
    pub fn has_proved_from(&self, origin: Origin) -> bool {
        self.proofs.is_from(origin)
    }

    /// Recent ones, typos aside.
    pub fn wrong_codes(&self, now: Time, profile: &Profile) -> u32 {
        (self.proofs.wrong_codes).total(profile.settings.guessing_horizon(now))
    }

    pub fn keys(&self) -> &BTreeMap<Credential, KeyRecord> {
        &self.credentials.keys
    }

    /// What a familiar session with this credential has to tell the user, besides new origins.
    pub fn notices(&self, credential: Option<&Credential>) -> impl Iterator<Item = &Notice> {
        self.notices.shown_with(credential)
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

    /// When the password was last changed, or cleared of suspicion.
    pub fn password_cleared(&self) -> Option<Time> {
        self.guesses.cleared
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

    /// Part of a suspension on this host.
    pub fn refuses_logins(&self) -> bool {
        self.refuses_logins
    }

    /// Grants from and to this user that have not expired.
    pub fn delegations(&self, now: Time) -> impl Iterator<Item = &Delegation> {
        self.delegations.iter().filter(move |g| g.expires > now)
    }

    /// Whether they differ at most in when, and by whom, an admin's change was last made.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let undated = |account: &Self| {
            let mut account = account.clone();
            (account.overrides, account.guesses.cleared) = Default::default();
            account.suspension.iter_mut().for_each(|it| it.by.clear());
            for suspect in &mut account.suspects {
                (suspect.since, suspect.by) = (0, None);
            }
            account.suspects.sort_by_key(|it| it.of.to_string());
            account
        };
        undated(self) == undated(other)
    }

    pub fn logins(&self) -> u64 {
        self.logins
    }

    pub fn last_login(&self) -> Option<Time> {
        self.last_login
    }
}
