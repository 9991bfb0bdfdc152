//! The two roles that everyone has, and which of them a session's trust brings.

use tarbac_model::{InvalidOpinion, Opinion, Policy, PolicyParts, Question, Role, decide};

use super::Access;

const ROLES: [(&str, f64, Access); 2] = [
    ("admin", 0.8, Access::Admin),
    ("operator", 0.5, Access::Operator),
];

pub fn policy_parts() -> Result<PolicyParts, InvalidOpinion> {
    let mut parts = PolicyParts::default();
    for (name, min_trust, _) in ROLES {
        let mut role = Role::default();
        role.members.everyone = true;
        role.interval.low = Opinion::at_least(min_trust)?;
        parts.roles.insert(name.into(), role);
    }
    Ok(parts)
}

pub fn access(policy: &Policy, user: &str, trust: Opinion) -> Access {
    let decision = decide(policy, &Question::new(user, trust));
    let held = |(name, ..): &(&str, f64, Access)| decision.active().any(|role| role == *name);
    (ROLES.into_iter().find(held)).map_or(Access::Shell, |(.., access)| access)
}
