//! What several commands read or write on this host: accounts, sudoers and policy files.

pub mod accounts;
pub mod admins;
pub mod editable;
pub mod lockout;
pub mod sudoers;
