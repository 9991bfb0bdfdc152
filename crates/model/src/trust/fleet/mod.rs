//! The paper's federation: a host discounts its peers' opinions (⊗) and joins them with its own (⊕).
//!
//! An account makes a [`Report`] of its own evidence. Peers' reports are attached to an account
//! for one decision and never folded into it, so nothing echoes.

mod briefing;
mod consensus;
mod doubt;
mod membership;
mod peers;
mod proof_report;
mod proofs;
mod publish;
mod report;

pub use briefing::Briefing;
pub use consensus::Part;
pub use membership::{Fleet, PeerGroup, is_host_name};
pub(super) use peers::{Overrides, Peers};
pub use proof_report::{ProofReport, SharedProof, SharedRequest};
pub use report::{MAX_CLOCK_SKEW, Report, Suspension};
