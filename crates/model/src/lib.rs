//! Trust-aware RBAC (Oleshchuk, 2012) and the fold that turns login history into trust.
//!
//! Everything here is pure: time and identity come in as arguments. The module, the daemon and
//! the command line all learn with [`trust::Account::apply`], evaluate a login with
//! [`trust::Account::evaluate`], and decide with [`decide`].
#![forbid(unsafe_code)]
#![cfg_attr(
    not(test),
    deny(
        clippy::unwrap_used,
        clippy::expect_used,
        clippy::panic,
        clippy::indexing_slicing
    )
)]

mod approval_rule;
mod circumstances;
mod credential;
mod decision;
mod deprecated;
mod interval;
mod members;
mod monitoring;
mod opinion;
mod place;
mod policy;
mod proof_policy;
mod question;
pub mod reason;
mod route;
mod semantics;
mod separation;
mod service;
pub mod text;
pub mod trust;
mod users;

pub use approval_rule::ApprovalRule;
pub use circumstances::{Circumstances, Effect, Hours, LocalTime, Method, When};
pub use credential::{Certificate, Credential, InvalidCredential, Key, is_fingerprint};
pub use decision::{Decision, RoleDecision, Status, decide};
pub use interval::TrustInterval;
pub use members::Members;
pub use monitoring::Monitoring;
pub use opinion::{InvalidOpinion, Opinion, TOLERANCE};
pub use place::{InvalidNetwork, Network, Origin, Place};
pub use policy::{
    Activation, Host, InvalidPolicy, MAX_INHERITANCE_DEPTH, Mode, OnLoss, Policy, PolicyParts, Role,
};
pub use proof_policy::{HoldLogins, ProofMethod, ProofPolicy};
pub use question::{Delegated, Holdings, Question};
pub use route::Route;
pub use semantics::Semantics;
pub use separation::{Conflict, Separation, SeparationKind};
pub use service::{ESCALATING_SERVICES, base_service};
pub use users::User;

/// Seconds since the Unix epoch.
pub type Time = i64;

pub const MINUTE: Time = 60;
pub const HOUR: Time = 60 * MINUTE;
pub const DAY: Time = 24 * HOUR;
