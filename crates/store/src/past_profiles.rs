//! The part of the policy that each stored event was first folded by.
//!
//! A late event has an account's whole past folded again. Each earlier event then goes by the
//! profile of its own day, so that an edit of the policy does not change what a login was.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tarbac_model::trust::{Profile, Settings, is_default};
use tarbac_model::{Network, Opinion, ProofPolicy};

use crate::database::json;
use crate::{Database, Profiles, Result};

/// A [`Profile`] that owns its parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredProfile {
    #[serde(default, skip_serializing_if = "is_default")]
    settings: Settings,
    initial_trust: Opinion,
    #[serde(default, skip_serializing_if = "is_default")]
    trust_in_doubt: Option<Opinion>,
    familiar_origins: Vec<Network>,
    familiar_keys: Vec<String>,
    proof: Option<ProofPolicy>,
    has_pam_factor: bool,
    name_hash: u64,
}

/// Each with the `seq` from which it holds, in order.
#[derive(Default)]
pub(crate) struct PastProfiles(Vec<(i64, Arc<StoredProfile>)>);

impl StoredProfile {
    fn of(profile: &Profile) -> Self {
        Self {
            settings: profile.settings.clone(),
            initial_trust: profile.initial_trust,
            trust_in_doubt: profile.trust_in_doubt,
            familiar_origins: [profile.host_origins, profile.own_origins].concat(),
            familiar_keys: profile.familiar_keys.to_vec(),
            proof: profile.proof.cloned(),
            has_pam_factor: profile.has_pam_factor,
            name_hash: profile.name_hash,
        }
    }

    /// The stored profile, or `present` for an event that has none.
    pub fn or<'a>(stored: Option<&'a Arc<Self>>, present: &Profile<'a>) -> Profile<'a> {
        stored.map_or(*present, |stored| Profile {
            settings: &stored.settings,
            initial_trust: stored.initial_trust,
            trust_in_doubt: stored.trust_in_doubt,
            host_origins: &stored.familiar_origins,
            own_origins: &[],
            familiar_keys: &stored.familiar_keys,
            proof: stored.proof.as_ref(),
            has_pam_factor: stored.has_pam_factor,
            name_hash: stored.name_hash,
        })
    }
}

impl PastProfiles {
    pub fn at(&self, seq: i64) -> Option<&Arc<StoredProfile>> {
        in_force_at(&self.0, seq)
    }
}

pub(crate) fn in_force_at<T>(profiles: &[(i64, T)], seq: i64) -> Option<&T> {
    let begun = profiles.partition_point(|(from, _)| *from <= seq);
    Some(&profiles.get(begun.saturating_sub(1))?.1)
}

fn key(user: &str) -> String {
    format!("profiles {user}")
}

impl Database {
    /// Each as JSON text, which compares exactly where numbers that were read back may not.
    pub(crate) fn profile_texts(&self, user: &str) -> Result<Vec<(i64, String)>> {
        let sql = "SELECT value FROM meta WHERE key = ?1";
        Ok((self.row(sql, [key(user)], |row| json(row, 0))?).unwrap_or_default())
    }

    pub(crate) fn past_profiles(&self, user: &str) -> Result<PastProfiles> {
        let mut past = PastProfiles::default();
        for (from, text) in self.profile_texts(user)? {
            past.0.push((from, Arc::new(serde_json::from_str(&text)?)));
        }
        Ok(past)
    }

    /// Call it before storing events that are folded by this profile.
    pub(crate) fn begin_profile(&self, user: &str, profile: &Profile) -> Result<()> {
        self.begin_profile_text(user, serde_json::to_string(&StoredProfile::of(profile))?)
    }

    pub(crate) fn begin_profile_text(&self, user: &str, text: String) -> Result<()> {
        let sql = "SELECT coalesce(max(seq), 0) + 1 FROM events";
        let next: i64 = self.row(sql, [], |row| row.get(0))?.unwrap_or(1);
        let mut texts = self.profile_texts(user)?;
        if (texts.last()).is_some_and(|(from, last)| *from <= next && *last == text) {
            return Ok(());
        }
        // SQLite uses the numbers of deleted events again.
        texts.retain(|(from, _)| *from < next);
        texts.push((if texts.is_empty() { 0 } else { next }, text));
        let sql = "SELECT coalesce(min(seq), ?2) FROM events WHERE user = ?1";
        let oldest: i64 = (self.row(sql, (user, next), |row| row.get(0))?).unwrap_or(next);
        let begun = texts.partition_point(|(from, _)| *from <= oldest);
        let in_use = serde_json::to_string(&texts[begun.saturating_sub(1)..])?;
        self.execute("REPLACE INTO meta VALUES (?1, ?2)", (key(user), in_use))?;
        Ok(())
    }

    /// An earlier release kept none, so its events get the profile that they are found under.
    pub(crate) fn fill_in_profiles(&self, profiles: &Profiles) -> Result<()> {
        let sql = "SELECT user FROM accounts
                   WHERE NOT EXISTS (SELECT 1 FROM meta WHERE key = ?1 || user)";
        for user in self.column::<String>(sql, [key("")])? {
            self.begin_profile(&user, &profiles.of(&user)?.profile(&user))?;
        }
        Ok(())
    }
}
