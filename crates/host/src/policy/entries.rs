//! What the compiled policy holds. A login parses its own entries, so what is usual is left out.
//!
//! What a missing field means is therefore part of the format.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use tarbac_model::trust::{Settings, is_default};
use tarbac_model::{
    Activation, ApprovalRule, Host, Members, OnLoss, Role, Separation, Time, TrustInterval, User,
    When,
};

use super::stamps::Stamps;

#[derive(Serialize, Deserialize)]
pub struct Head {
    #[serde(rename = "sources")]
    pub files: Stamps,
    pub host: Host,
    #[serde(default, skip_serializing_if = "is_default")]
    pub trust: Settings,
    #[serde(default, skip_serializing_if = "is_default")]
    pub roles_for_everyone: Vec<String>,
    pub has_group_members: bool,
    /// It has the entries that name the groups behind each role. An earlier release's has not.
    #[serde(default, skip_serializing_if = "is_default")]
    pub has_group_routes: bool,
    /// It has the entry `group entries`, with every `[users."%group"]`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub has_group_entries: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct UserEntry {
    pub user: Option<User>,
    pub roles: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct RoleEntry {
    #[serde(with = "CompiledRole")]
    pub role: Role,
    /// Each with its position in the policy.
    #[serde(default, skip_serializing_if = "is_default")]
    pub separations: Vec<(usize, Separation)>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Role")]
struct CompiledRole {
    /// They may be many, so each has an entry that names the role.
    #[serde(skip)]
    members: Members,
    groups: BTreeSet<String>,
    interval: TrustInterval,
    permissions: BTreeMap<String, BTreeSet<String>>,
    #[serde(default, skip_serializing_if = "is_default")]
    inherits: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    activation: Activation,
    #[serde(default, skip_serializing_if = "is_default")]
    priority: i64,
    #[serde(default, skip_serializing_if = "is_default")]
    delegable: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    on_loss: OnLoss,
    #[serde(default, skip_serializing_if = "is_default")]
    when: Vec<When>,
    #[serde(default, skip_serializing_if = "is_default")]
    proof_within: Option<Time>,
    #[serde(default, skip_serializing_if = "is_default")]
    approval: Option<ApprovalRule>,
}
