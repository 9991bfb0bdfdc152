//! What the policy cannot tell: who has a role by delegation, and who holds it now.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Serialize;
use tarbac_api::{Grant, Request, Response, call};
use tarbac_host::Paths;
use tarbac_model::{Policy, Time};

use super::section::section;
use super::subject::Subject;

#[derive(Default, Serialize)]
pub struct Live {
    /// Anyone but root sees only what concerns themselves.
    complete: bool,
    delegations: Vec<Grant>,
    sessions: Vec<Holder>,
    /// Why the two lists could not be had.
    #[serde(skip_serializing_if = "Option::is_none")]
    unavailable: Option<String>,
}

#[derive(Serialize)]
struct Holder {
    user: String,
    service: String,
    from: String,
    since: String,
    /// What the session may use now.
    active: BTreeSet<String>,
    /// What some process still holds, perhaps from when it had the trust.
    held: BTreeSet<String>,
}

fn date(time: Time) -> String {
    Timestamp::from_second(time).map_or("?".into(), |time| time.to_string())
}

impl Live {
    /// `roles` are those that answer the question; a question about a user takes them all.
    pub(super) fn ask(policy: &Policy, subject: &Subject, roles: &BTreeSet<&str>) -> Self {
        let concerns = |user: &str, role: &str| match subject {
            Subject::User { user: wanted } => user == wanted,
            _ => roles.contains(role),
        };
        Self::gather(policy, concerns).unwrap_or_else(|cause| Self {
            unavailable: cause.to_string().lines().next().map(Into::into),
            ..Self::default()
        })
    }

    fn gather(policy: &Policy, concerns: impl Fn(&str, &str) -> bool) -> anyhow::Result<Self> {
        let paths = Paths::system();
        let (Response::Delegations(mut delegations), Response::Sessions(sessions)) = (
            call(&paths, Request::Delegations { user: None })?,
            call(&paths, Request::Sessions { user: None })?,
        ) else {
            anyhow::bail!("tarbacd answered another question");
        };
        delegations.retain(|Grant { delegation, .. }| {
            let mut brought = policy.juniors(&delegation.role).into_iter();
            concerns(&delegation.to, &delegation.role)
                || brought.any(|role| concerns(&delegation.to, role))
        });
        let holders = sessions.into_iter().map(|view| {
            let wanted = |role: &String| concerns(&view.user, role);
            let held = view
                .holds
                .into_iter()
                .flat_map(|hold| hold.roles.into_keys());
            Holder {
                active: view.active.into_iter().filter(wanted).collect(),
                held: held.filter(wanted).collect(),
                service: view.session.service,
                from: view.session.facts.place.to_string(),
                since: date(view.session.started),
                user: view.user,
            }
        });
        Ok(Self {
            complete: nix::unistd::geteuid().is_root(),
            delegations,
            sessions: holders
                .filter(|h| !h.active.is_empty() || !h.held.is_empty())
                .collect(),
            unavailable: None,
        })
    }

    pub fn lines(&self) -> Vec<String> {
        if let Some(cause) = &self.unavailable {
            return vec![format!("Delegations and sessions are not shown: {cause}")];
        }
        let delegations = self.delegations.iter().map(|grant| {
            let delegation = &grant.delegation;
            vec![
                delegation.to.clone(),
                delegation.role.clone(),
                format!("from {}", delegation.from),
                format!("until {}", date(delegation.expires)),
                if grant.in_force { "" } else { "suspended" }.into(),
            ]
        });
        let sessions = self.sessions.iter().flat_map(|holder| {
            holder.active.union(&holder.held).map(|role| {
                vec![
                    holder.user.clone(),
                    role.clone(),
                    format!("{} from {}", holder.service, holder.from),
                    format!("since {}", holder.since),
                    if holder.active.contains(role) {
                        ""
                    } else {
                        "held, but no longer usable at a gate"
                    }
                    .into(),
                ]
            })
        });
        let whose = if self.complete {
            ""
        } else {
            " (your own only)"
        };
        let mut lines = section(&format!("By delegation{whose}"), delegations.collect());
        lines.extend(section(
            &format!("In sessions now{whose}"),
            sessions.collect(),
        ));
        lines
    }
}
