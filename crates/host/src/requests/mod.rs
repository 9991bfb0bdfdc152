//! Requests for a colleague's approval. Each lives in the record of whoever made it, on the host
//! where they made it, and only that host takes its answers.

mod answer;
mod approvals;
mod file;
pub mod index;
mod list;

pub use list::{ListedRequest, host_name, is_among};
