//! Looks in an account's key files for what an intruder has added.

use tarbac_model::Time;
use tarbac_model::trust::{Account, Fact, Profile};

use crate::{Identity, Result, State, has_suspect_session, ssh_keys};

impl State {
    /// Puts the added keys on record. `lifts` says that the password's suspicion is about to end.
    pub fn record_added_keys(&self, who: &Identity, lifts: bool) -> Result<()> {
        let (_, policy, account) = self.user(who)?;
        let found = self.check_keys(who, &account, &policy.profile(&who.name), lifts);
        found.map_or(Ok(()), |fact| self.report(who, fact))
    }

    /// Whoever has logged in since then may be an intruder. If the key files have changed
    /// meanwhile, only the keys on record pass for the owner's.
    pub fn record_intrusion(&self, who: &Identity, since: Time) -> Result<()> {
        let listed = ssh_keys::authorized(who);
        let keys = (listed.changed < Some(since)).then_some(listed.fingerprints);
        let keys = keys.unwrap_or_default();
        self.report(who, Fact::Intruded { since, keys })
    }

    /// `None` if there is nothing new to record.
    pub fn check_keys(
        &self,
        who: &Identity,
        account: &Account,
        profile: &Profile,
        lifts: bool,
    ) -> Option<Fact> {
        if !(account.watches_keys() || (lifts && account.suspicion().is_some())) {
            return None;
        }
        // Before the files, which a session that is just ending could still change.
        let is_over = account.watches_keys()
            && (lifts || account.suspicion().is_none())
            && has_suspect_session(&self.paths, who.uid) == Ok(false);
        let (keys, is_whole) = ssh_keys::listed(who);
        let added = account.added_keys(&keys, self.now, profile);
        let is_last = is_over && is_whole;
        (is_last || !added.is_empty()).then_some(Fact::KeysChecked { added, is_last })
    }
}
