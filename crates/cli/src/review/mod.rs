//! Commands that review access and login history.

pub mod access;
mod html;
pub mod import;
pub mod replay;
pub mod report;
mod table;
mod trails;
pub mod who;
