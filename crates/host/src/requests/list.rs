//! The requests of this host, and of the peers that it believes.

use serde::{Deserialize, Serialize};
use tarbac_model::trust::fleet::{Report, SharedRequest};
use tarbac_model::trust::{AccessRequest, RequestRecord};
use tarbac_model::{Members, Time};

use super::index;
use crate::{Identity, Result, State, log, peers};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ListedRequest {
    /// As this host spells them, like the approvers.
    pub user: String,
    /// The host's name in the fleet, or else its own.
    pub made_on: String,
    /// The peer on which it was made, and its name for the user.
    pub peer: Option<(String, String)>,
    pub record: RequestRecord,
    pub approvers: Members,
}

impl ListedRequest {
    pub fn request(&self) -> &AccessRequest {
        &self.record.request
    }

    pub fn host(&self) -> Option<&str> {
        self.peer.as_ref().map(|(host, _)| host.as_str())
    }
}

/// Root is among any approvers.
pub fn is_among(who: &Identity, approvers: &Members) -> Result<bool> {
    Ok(who.uid == 0
        || approvers.include(&who.name, &[])
        || (!approvers.groups.is_empty() && approvers.include(&who.name, &who.group_names()?)))
}

pub fn host_name() -> Option<String> {
    let name = std::fs::read_to_string("/proc/sys/kernel/hostname").ok()?;
    Some(name.trim().into())
}

fn is_current(record: &RequestRecord, now: Time) -> bool {
    record.request.expires() > now
}

impl State {
    /// All that have not expired, answered or not. One record that cannot be read hides no other.
    pub fn requests(&self) -> Result<Vec<ListedRequest>> {
        let mut all = Vec::new();
        for user in index::users(&self.paths)? {
            match self.requests_by(&user) {
                Ok(found) => all.extend(found),
                Err(cause) => log::error(&format!("{user}'s requests are left out: {cause}")),
            }
        }
        all.sort_by_key(|listed| listed.request().made);
        Ok(all)
    }

    pub fn requests_by(&self, user: &str) -> Result<Vec<ListedRequest>> {
        let mut found = Vec::new();
        if let Some(who) = Identity::by_name(user)? {
            let (_, _, account) = self.user(&who)?;
            for record in account
                .requests()
                .iter()
                .filter(|it| is_current(it, self.now))
            {
                found.push(self.listed(user, record.clone())?);
            }
        }
        for report in self.believed_reports(user)? {
            let current =
                (report.proof.requests.iter()).filter(|it| is_current(&it.record, self.now));
            found.extend(current.map(|shared| self.listed_from_peer(user, &report, shared)));
        }
        Ok(found)
    }

    /// One of this host's.
    pub fn listed(&self, user: &str, record: RequestRecord) -> Result<ListedRequest> {
        let in_fleet = self
            .policy
            .host()
            .fleet
            .as_ref()
            .map(|fleet| fleet.name.clone());
        Ok(ListedRequest {
            user: user.into(),
            made_on: in_fleet.or_else(host_name).unwrap_or_default(),
            peer: None,
            approvers: self.approvers_of(&record.request)?,
            record,
        })
    }

    /// By the policy as it is now.
    pub fn approvers_of(&self, request: &AccessRequest) -> Result<Members> {
        let role = request.role.as_deref();
        let policy = self.look_up(|policy| policy.slice("", &[], role.as_slice()))?;
        Ok(policy.approvers(role))
    }

    /// The user need not have an account here.
    pub fn believed_reports(&self, user: &str) -> Result<Vec<Report>> {
        let host = self.policy.host();
        let Some(fleet) = host.fleet.as_ref().filter(|_| !host.proof_peers.is_empty()) else {
            return Ok(Vec::new());
        };
        let mut reports = peers::reports_on(&self.paths, user, false)?;
        reports.retain(|report| {
            host.believes(&report.host)
                && fleet.local_name(&report.host, &report.user) == Some(user)
        });
        Ok(reports)
    }

    fn listed_from_peer(
        &self,
        user: &str,
        report: &Report,
        shared: &SharedRequest,
    ) -> ListedRequest {
        let fleet = self.policy.host().fleet.as_ref();
        let ours = |theirs: &String| Some(fleet?.local_name(&report.host, theirs)?.to_owned());
        let mut record = shared.record.clone();
        for answer in &mut record.answers {
            answer.by = ours(&answer.by).unwrap_or(answer.by.clone());
        }
        ListedRequest {
            user: user.into(),
            made_on: report.host.clone(),
            peer: Some((report.host.clone(), report.user.clone())),
            record,
            approvers: Members {
                users: shared.approvers.users.iter().filter_map(ours).collect(),
                ..shared.approvers.clone()
            },
        }
    }
}
