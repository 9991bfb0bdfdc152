//! One account under investigation.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use tarbac_host::key_files::SshdConfig;
use tarbac_host::process::login_uid;
use tarbac_host::{Identity, Paths, State};
use tarbac_model::trust::{Account, INCIDENT_PERIOD, OriginOrKey};
use tarbac_model::{Credential, Policy, Time};

use super::places::{self, Kind};
use super::scan::{Scan, Search};
use super::story::Story;
use crate::output::page::utc;

pub struct Case {
    pub state: State,
    pub who: Identity,
    pub policy: Policy,
    pub account: Account,
    pub since: Time,
    pub story: Story,
    pub sshd: SshdConfig,
}

/// How much of the account's files to go through.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// Those that do harm by their name.
    Named,
    All,
}

impl Case {
    pub fn open(user: &str, since: Option<Time>) -> anyhow::Result<Self> {
        ensure!(
            nix::unistd::geteuid().is_root(),
            "only root can look into an incident. For your own account, see: tarbac status"
        );
        let state = State::open(&Paths::system())?;
        let who = Identity::by_name(user)?.with_context(|| format!("no such user: {user:?}"))?;
        let (_, policy, account) = state.user(&who)?;
        let profile = policy.profile(&who.name);
        let since = since.unwrap_or(state.now - INCIDENT_PERIOD);
        let story = Story::of(&state, &who, &profile, since)?;
        let sshd = SshdConfig::read();
        Ok(Self {
            state,
            who,
            policy,
            account,
            since,
            story,
            sshd,
        })
    }

    /// When the first session in doubt opened whose leftovers have not been set aside.
    pub fn began(&self) -> Option<Time> {
        Some(self.story.unsettled().next()?.started)
    }

    /// For a command that must look as far back as this one.
    pub fn given_since(&self) -> Option<String> {
        let since = self.began().unwrap_or(self.since).min(self.since);
        (since != self.state.now - INCIDENT_PERIOD).then(|| utc(since))
    }

    /// With the authorities behind the owner's certificates.
    pub fn owners_keys(&self, time: Time) -> BTreeSet<String> {
        let mut keys = self
            .account
            .keys_at(time, &self.policy.profile(&self.who.name));
        let signers = self
            .story
            .signers
            .iter()
            .filter(|(_, first)| **first < time);
        keys.extend(signers.map(|(signer, _)| signer.clone()));
        let listed = self.policy.host.proof.iter();
        keys.extend(listed.flat_map(|it| it.certificate_authorities.iter().cloned()));
        keys
    }

    /// Whether the admin who runs this would lose sudo with this key.
    pub fn is_callers_only_way(&self, key: &Credential) -> bool {
        let sessions = self.state.sessions();
        let own = sessions.of_process(std::process::id()).ok().flatten();
        let proof = own.and_then(|own| sessions.proof(&own, self.who.uid).ok());
        proof.is_some_and(|it| it.credential.as_ref() == Some(key))
            && (self
                .account
                .proof_method(&self.policy.profile(&self.who.name)))
            .is_none()
    }

    /// The path to it is root's, and may have links.
    fn home(&self) -> PathBuf {
        let home = self.who.home().unwrap_or_else(|| "/nonexistent".into());
        home.canonicalize().unwrap_or(home)
    }

    pub fn scan(&self, depth: Depth) -> Scan {
        let Some(since) = self.began() else {
            return Scan::default();
        };
        let home = self.home();
        let mut places = places::of(&self.who, &home, &self.sshd);
        places.retain(|place| depth == Depth::All || place.kind < Kind::Setgid);
        let fingerprint = |key: &Credential| match key {
            Credential::Key(fingerprint) => Some(fingerprint.clone()),
            _ => None,
        };
        let suspects = self
            .account
            .suspects()
            .iter()
            .filter_map(|it| match &it.of {
                OriginOrKey::Key(key) => fingerprint(key),
                OriginOrKey::Origin(_) => None,
            });
        let search = Search {
            uid: self.who.uid,
            owners_keys: self.owners_keys(since),
            suspect_keys: suspects.collect(),
            home,
            since,
            places,
        };
        search.run()
    }

    /// Whether the account is that of the admin who runs this.
    pub fn is_callers(&self) -> bool {
        let own = self.state.sessions().of_process(std::process::id());
        own.is_ok_and(|own| own.is_some_and(|session| session.uid == self.who.uid))
            || login_uid(std::process::id()) == Some(self.who.uid)
    }

    /// Whether any of the sessions in doubt was open then.
    pub fn was_open_at(&self, time: Time) -> bool {
        self.story.unsettled().any(|visit| visit.was_open_at(time))
    }
}
