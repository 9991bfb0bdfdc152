//! Commands about one's own account and session.

pub mod activate;
pub mod can;
pub mod enrol;
pub mod history;
pub mod prove;
pub mod sessions;
pub mod status;
