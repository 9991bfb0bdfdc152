//! Roles that open sessions hold and may no longer use. The revoker reports those that it ends.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::thread;

use tarbac_host::{SharedReads, State};
use tarbac_model::Place;

use super::alert::{self, Alert};
use super::{command, metrics};
use crate::sessions::lookups::Lookups;
use crate::sessions::loss::{self, RECHECK_AFTER};

/// A session's key, a user and a role.
type Key = (String, String, String);

#[derive(Default)]
pub struct Watch {
    reported: BTreeSet<Key>,
    lookups: Lookups<loss::Lost>,
}

impl Watch {
    pub fn check(&mut self, state: &Arc<State>) {
        let mut lost = lost(&mut self.lookups, state);
        if lost.keys().any(|key| !self.reported.contains(key)) {
            thread::sleep(RECHECK_AFTER);
            let again = self::lost(&mut self.lookups, state);
            lost.retain(|key, _| again.contains_key(key));
        }
        for (key @ (session, user, role), (place, reason)) in &lost {
            if !self.reported.contains(key) {
                metrics::LOST.add(vec![role.clone()]);
                let mut details = alert::role_lost(role, *place, reason, false);
                details["session"] = session.as_str().into();
                let alert = Alert::new(state.policy.host(), state.now, user, details);
                alert.into_iter().for_each(command::queue);
            }
        }
        self.reported = lost.into_keys().collect();
    }
}

/// What cannot be read is no loss, and the tick logs it.
fn lost(lookups: &mut Lookups<loss::Lost>, state: &Arc<State>) -> BTreeMap<Key, (Place, String)> {
    let (shared, mut found) = (Arc::new(SharedReads::default()), BTreeMap::new());
    for session in state.sessions().all().unwrap_or_default() {
        for hold in state.sessions().holds(&session).unwrap_or_default() {
            let is_revoked = |role: &str| {
                hold.granted
                    && state.is_enforcing()
                    && loss::terminates(Some(state), role) == Some(true)
            };
            let held = Vec::from_iter(hold.roles.keys().filter(|r| !is_revoked(r)).cloned());
            if held.is_empty() {
                continue;
            }
            for (role, why) in
                loss::lost(lookups, state, &shared, &session, &hold, held).unwrap_or_default()
            {
                if hold
                    .live_roles(&session, &shared.census)
                    .contains(&role.as_str())
                {
                    let key = (session.key(), hold.user.clone(), role);
                    found.insert(key, (session.facts.place, why));
                }
            }
        }
    }
    found
}
