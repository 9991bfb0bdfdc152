//! A role's `approval`: the two-person rule.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::{Members, Policy, Route};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ApprovalRule {
    pub by: Members,
    pub count: u32,
}

impl Policy {
    /// Who, besides root, may approve this role, or else lift a session's doubt.
    pub fn approvers(&self, role: Option<&str>) -> Members {
        let named = match role {
            Some(role) => (self.roles.get(role)).and_then(|role| Some(&role.approval.as_ref()?.by)),
            None => self.host.proof.as_ref().map(|proof| &proof.approvers),
        };
        named.cloned().unwrap_or_default()
    }

    /// The role that has to be approved before one of these routes to `name` is open: that role
    /// itself, or one that it is inherited through.
    pub(crate) fn awaited_approval<'a>(
        &'a self,
        name: &'a str,
        routes: impl Iterator<Item = &'a Route>,
        approved: &BTreeSet<String>,
    ) -> Option<&'a str> {
        let mut awaited = None;
        for route in routes {
            let top = route.senior.as_deref().unwrap_or(name);
            awaited = awaited.or(Some(self.blocked_at(top, name, approved)?));
        }
        awaited
    }

    /// The role that awaits its approval between `top` and `name`, unless some way down meets none.
    pub fn blocked_at<'a>(
        &'a self,
        top: &'a str,
        name: &str,
        approved: &BTreeSet<String>,
    ) -> Option<&'a str> {
        let (mut pending, mut seen, mut blocked) = (vec![top], BTreeSet::new(), Vec::new());
        while let Some(at) = pending.pop() {
            let role = self.roles.get(at)?;
            if role.approval.is_some() && !approved.contains(at) {
                blocked.push(at);
            } else if at == name {
                return None;
            } else {
                let juniors = role.inherits.iter().map(String::as_str);
                pending.extend(juniors.filter(|junior| seen.insert(*junior)));
            }
        }
        (blocked.into_iter()).find(|at| *at == name || self.juniors(at).contains(name))
    }
}
