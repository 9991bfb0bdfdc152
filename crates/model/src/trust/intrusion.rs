//! What outlasts an intruder's session: the keys that they added, and what the owner has disowned.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{Account, AuthorizedKeys, Cause, Login, OriginOrKey, Profile, SessionProof};
use crate::{Credential, DAY, Origin, Time};

/// How far back `tarbac incident` looks, and for how long `status` points to it.
pub const INCIDENT_PERIOD: Time = 30 * DAY;
/// Beyond this many, new keys are not named, and the watch for them stays.
const MAX_SUSPECTS: usize = 256;
/// With this many, they are not all known, and no proof withdraws the intrusion.
const MAX_LOGINS: usize = 16;

/// An origin or a key that is suspect until an admin approves it by name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Suspect {
    pub of: OriginOrKey,
    pub since: Time,
    /// Who disowned it. `None` for a key that first appeared under suspicion.
    pub by: Option<String>,
}

/// Suspect logins got a shell.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Intrusion {
    since: Time,
    logins: Vec<Time>,
    /// The last of them, until what they left is set aside.
    unsettled: Option<Time>,
    keys_before: BTreeSet<String>,
    /// While this lasts, any other key is taken for the intruder's.
    is_watched: bool,
}

impl Suspect {
    pub fn cause(&self) -> Cause {
        match self.by.clone() {
            Some(by) => Cause::Disowned { by },
            None => Cause::SuspectKey,
        }
    }

    /// A proof from before it was disowned may have been phished.
    pub(super) fn is_outweighed_by(&self, proof: Option<Time>) -> bool {
        proof.is_some_and(|time| self.by.is_none() || time > self.since)
    }
}

impl Account {
    pub fn suspects(&self) -> &[Suspect] {
        &self.suspects
    }

    /// When a suspect login last got a shell, if that is recent and nobody has cleaned up since.
    pub fn intruded(&self, now: Time) -> Option<Time> {
        (self.intrusion.as_ref()?.unsettled).filter(|at| now.saturating_sub(*at) < INCIDENT_PERIOD)
    }

    /// Since when whoever used this origin or key may have left something that is still there.
    pub fn exposed_since(&self, of: &OriginOrKey, now: Time) -> Option<Time> {
        let (first, last) = match of {
            OriginOrKey::Origin(origin) => {
                (self.origins().get(origin)).map(|it| (it.first_seen, it.last_seen))?
            }
            OriginOrKey::Key(key) => {
                (self.keys().get(key)).and_then(|it| Some((it.first_seen, it.last_used?)))?
            }
        };
        let earliest = now.saturating_sub(INCIDENT_PERIOD);
        let is_cleaned = (self.quarantined).is_some_and(|(from, to)| (from..=to).contains(&last));
        (last > earliest && !is_cleaned).then_some(first.max(earliest))
    }

    pub fn watches_keys(&self) -> bool {
        self.keys_before().is_some()
    }

    fn keys_before(&self) -> Option<&BTreeSet<String>> {
        let watched = self.intrusion.as_ref().filter(|it| it.is_watched);
        watched.map(|it| &it.keys_before)
    }

    pub fn suspect(&self, of: &OriginOrKey, now: Time) -> Option<&Suspect> {
        let is_lent = self.temporary.in_force(now).any(|it| it.of == *of);
        self.suspects.iter().find(|it| it.of == *of && !is_lent)
    }

    /// The latest that covers this login: its origin, its key, or the signer of its certificate.
    pub fn suspect_in(&self, login: &Login, now: Time, profile: &Profile) -> Option<&Suspect> {
        if self.suspects.is_empty() {
            return None;
        }
        let inner = login.key.as_ref().map(|key| &key.fingerprint);
        let signer = login.certificate().map(|signed| &signed.authority);
        let named = inner.into_iter().chain(signer).cloned();
        let keys = (named.map(Credential::Key))
            .chain(profile.credential(login.method, login.key.as_ref()));
        self.latest_suspect(login.place.origin(), keys, now)
    }

    /// For an open session, which may be older than the suspicion.
    pub(super) fn suspect_of_session(
        &self,
        origin: Origin,
        proof: &SessionProof,
        now: Time,
    ) -> Option<&Suspect> {
        self.latest_suspect(origin, proof.credential.iter().cloned(), now)
            .filter(|suspect| !suspect.is_outweighed_by(proof.time()))
    }

    fn latest_suspect(
        &self,
        origin: Origin,
        keys: impl Iterator<Item = Credential>,
        now: Time,
    ) -> Option<&Suspect> {
        let named = keys
            .map(OriginOrKey::Key)
            .chain([OriginOrKey::Origin(origin)]);
        (named.filter_map(|of| self.suspect(&of, now))).max_by_key(|it| (it.by.is_some(), it.since))
    }

    fn is_known_key(&self, fingerprint: &str, now: Time, profile: &Profile) -> bool {
        let key = Credential::Key(fingerprint.into());
        self.credentials.is_familiar(&key)
            || self.temporary.has_key(&key, now)
            || profile.lists_key(Some(&key))
    }

    /// The keys that the record shows as the owner's already at `time`, or that an admin says are.
    pub fn keys_at(&self, time: Time, profile: &Profile) -> BTreeSet<String> {
        let recorded = self.keys().iter().filter_map(|(key, record)| match key {
            Credential::Key(key) if record.approved => Some(key),
            Credential::Key(key) if record.familiar && record.first_seen <= time => Some(key),
            _ => None,
        });
        let watched = self.intrusion.iter().filter(|it| it.since <= time);
        let watched = watched.flat_map(|it| &it.keys_before);
        let all = recorded.chain(watched).chain(profile.familiar_keys);
        all.filter(|key| !self.names_key(key)).cloned().collect()
    }

    /// Whether the account lacked this key when the intruder came.
    pub(super) fn is_added_key(&self, fingerprint: &str, now: Time, profile: &Profile) -> bool {
        (self.keys_before()).is_some_and(|before| !before.contains(fingerprint))
            && !self.is_known_key(fingerprint, now, profile)
    }

    /// Whether nothing speaks against taking this key for the owner's.
    pub(super) fn may_adopt(&self, fingerprint: &str) -> bool {
        !self.names_key(fingerprint)
            && (self.keys_before()).is_none_or(|before| before.contains(fingerprint))
    }

    /// The key inside a certificate is new every day, so there it is the signer that counts.
    pub(super) fn added_key_in<'a>(
        &self,
        login: &'a Login,
        now: Time,
        profile: &Profile,
    ) -> Option<&'a String> {
        let key = login.key.as_ref().filter(|key| key.certificate.is_none())?;
        Some(&key.fingerprint).filter(|it| self.is_added_key(it, now, profile))
    }

    /// Those in these files that have appeared under suspicion, and are not suspect by name yet.
    pub fn added_keys(&self, keys: &AuthorizedKeys, now: Time, profile: &Profile) -> Vec<String> {
        // A suspicion from a log or an earlier release does not say which keys there were.
        let may_all_be = !self.watches_keys()
            && !self.guesses.knows_keys
            && (self.suspicion()).is_some_and(|it| keys.changed >= Some(it.since));
        let is_added = |key: &&String| {
            self.is_added_key(key, now, profile)
                || (may_all_be && !self.is_known_key(key, now, profile))
        };
        let added = keys.fingerprints.iter().filter(is_added);
        added.filter(|key| !self.names_key(key)).cloned().collect()
    }

    fn names_key(&self, fingerprint: &str) -> bool {
        let key = OriginOrKey::Key(Credential::Key(fingerprint.into()));
        self.suspects.iter().any(|it| it.of == key)
    }

    /// False if there is no room.
    fn suspect_key(&mut self, since: Time, fingerprint: &str) -> bool {
        if !self.names_key(fingerprint) && self.suspects.len() < MAX_SUSPECTS {
            let (of, by) = (OriginOrKey::Key(Credential::Key(fingerprint.into())), None);
            self.suspects.push(Suspect { of, since, by });
        }
        self.names_key(fingerprint)
    }

    /// A suspect login got a shell.
    pub(super) fn note_suspect_shell(&mut self, time: Time, login: &Login) {
        let on_record = self.guesses.knows_keys.then_some(&[][..]);
        self.note_intrusion(time, time, login.authorized_keys.as_deref().or(on_record));
    }

    /// If the keys that the account had at `since` are known, a watch on them begins.
    pub(super) fn note_intrusion(&mut self, time: Time, since: Time, keys: Option<&[String]>) {
        let goes_on = self.watches_keys() || self.intruded(time).is_some();
        let earlier = self.intrusion.take().filter(|_| goes_on);
        let intrusion = self.intrusion.insert(earlier.unwrap_or(Intrusion {
            since,
            logins: Vec::new(),
            unsettled: None,
            keys_before: BTreeSet::new(),
            is_watched: false,
        }));
        intrusion.unsettled = Some(time);
        if intrusion.logins.len() < MAX_LOGINS {
            intrusion.logins.push(since);
        }
        if let Some(keys) = keys.filter(|_| !intrusion.is_watched) {
            intrusion.keys_before = keys.iter().cloned().collect();
            intrusion.is_watched = true;
        }
    }

    pub(super) fn note_added_key(&mut self, time: Time, login: &Login, profile: &Profile) {
        if let Some(key) = self.added_key_in(login, time, profile) {
            self.suspect_key(time, key);
        }
    }

    pub(super) fn take_key_check(&mut self, time: Time, added: &[String], is_last: bool) {
        let unnamed = added.iter().filter(|key| !self.suspect_key(time, key));
        if unnamed.count() == 0
            && is_last
            && let Some(intrusion) = &mut self.intrusion
        {
            intrusion.is_watched = false;
        }
    }

    pub(super) fn settle_intrusion(&mut self, since: Time, time: Time) {
        self.quarantined = Some((since, time));
        if let Some(intrusion) = &mut self.intrusion {
            intrusion.unsettled = None;
        }
    }

    /// The suspect login at `opened` has turned out to be the owner's.
    pub(super) fn withdraw_intrusion(&mut self, opened: Time) {
        let Some(Intrusion { since, logins, .. }) = &mut self.intrusion else {
            return;
        };
        let own = logins.iter().position(|time| *time == opened);
        if let Some(at) = own.filter(|_| logins.len() < MAX_LOGINS) {
            logins.remove(at);
        }
        if logins.is_empty() {
            (self.suspects).retain(|it| it.by.is_some() || it.since <= *since);
            self.intrusion = None;
        }
    }

    pub(super) fn disown(&mut self, since: Time, of: &OriginOrKey, by: &str) {
        self.acquit(of);
        let (of, by) = (of.clone(), Some(by.into()));
        self.suspects.push(Suspect { of, since, by });
    }

    pub(super) fn acquit(&mut self, of: &OriginOrKey) {
        self.suspects.retain(|it| it.of != *of);
    }
}
