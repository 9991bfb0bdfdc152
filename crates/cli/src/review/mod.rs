//! Commands that review access and login history.

pub mod import;
pub mod replay;
pub mod report;
pub mod who;
