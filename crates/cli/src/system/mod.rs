//! What several commands read or write on this host: accounts, sudoers and policy files.

pub mod accounts;
pub mod admins;
pub mod editable;
pub mod enrolment;
pub mod lockout;
pub mod outlook;
pub mod roads;
pub mod spool;
pub mod sudoers;
