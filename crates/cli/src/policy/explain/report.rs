//! A decision with its remedies: what `--json` prints and the prose tells.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use tarbac_analysis::{Step, remedy_for_permission, remedy_for_role, remedy_in_session};
use tarbac_model::{Mode, Opinion, Policy, Question, RoleDecision, Semantics, Status, decide};

use super::breakdown::TrustBreakdown;

/// Each remedy takes many decisions. `--service` finds the one that matters among more roles.
const MAX_REMEDIES: usize = 32;

#[derive(Serialize)]
pub struct Report<'a> {
    #[serde(skip)]
    pub policy: &'a Policy,
    /// As it is asked at the service, if there is one.
    #[serde(skip)]
    pub question: Question<'a>,
    pub user: &'a str,
    pub trust: Opinion,
    pub eligible: Vec<String>,
    pub active: Vec<String>,
    pub groups: BTreeSet<&'a str>,
    #[serde(flatten)]
    pub access: Option<Access<'a>>,
    /// How a live trust came about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session: Option<TrustBreakdown>,
    pub mode: Mode,
    pub semantics: Semantics,
    pub roles: BTreeMap<String, RoleReport>,
}

#[derive(Serialize)]
pub struct Access<'a> {
    pub service: &'a str,
    pub request: &'a str,
    pub allowed: bool,
    pub granted_by: Option<String>,
    pub gated: bool,
    pub exempt: bool,
    /// Empty when allowed, and null when nothing would help.
    pub remedy: Option<Vec<Step>>,
}

#[derive(Serialize)]
pub struct RoleReport {
    #[serde(flatten)]
    pub outcome: RoleDecision,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remedy: Option<Vec<Step>>,
}

impl<'a> Report<'a> {
    /// `trust_if_proved` is `None` for an account that cannot prove.
    pub fn new(
        policy: &'a Policy,
        mut question: Question<'a>,
        permission: Option<(&'a str, &'a str)>,
        trust_if_proved: Option<Opinion>,
    ) -> Self {
        let session = decide(policy, &question);
        // At a gate, `when` clauses see the gate's service too.
        (question.circumstances.services).extend(permission.map(|(service, _)| service.into()));
        let decision = decide(policy, &question);
        let access = permission.map(|(service, request)| {
            let granted_by = decision.granting_role(policy, service, request);
            Access {
                service,
                request,
                allowed: granted_by.is_some(),
                granted_by: granted_by.map(Into::into),
                gated: policy.host.gates(service),
                exempt: policy.host.exempt.contains(question.user),
                remedy: match granted_by {
                    Some(_) => Some(Vec::new()),
                    None => remedy_in_session(policy, &question, trust_if_proved, |asked| {
                        remedy_for_permission(policy, asked, service, request)
                    }),
                },
            }
        });
        let mut budget = 0..MAX_REMEDIES;
        let roles = decision.roles.into_iter().map(|(name, outcome)| {
            let wanted = outcome.status != Status::Active && budget.next().is_some();
            let remedy = wanted.then(|| {
                let plain = |asked: &Question| remedy_for_role(policy, asked, &name);
                remedy_in_session(policy, &question, trust_if_proved, plain)
            });
            (
                name,
                RoleReport {
                    outcome,
                    remedy: remedy.flatten(),
                },
            )
        });
        Self {
            roles: roles.collect(),
            user: question.user,
            trust: question.trust,
            eligible: session.eligible().map(Into::into).collect(),
            active: session.active().map(Into::into).collect(),
            groups: session.groups(policy),
            session: None,
            mode: policy.host.mode_at(jiff::Timestamp::now().as_second()),
            semantics: policy.host.semantics,
            access,
            policy,
            question,
        }
    }
}
