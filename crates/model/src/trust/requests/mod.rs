//! Asking a colleague: requests, their answers, and what those do to a session.

mod approvals;
mod denials;
mod limit;
mod open;
mod request;

pub use approvals::Approval;
pub use denials::Denial;
pub(super) use denials::Denials;
pub(super) use open::Requests;
pub use request::{
    AccessRequest, GivenAnswer, Reply, RequestAnswer, RequestRecord, RequestState, SessionId,
    Withdrawal,
};
