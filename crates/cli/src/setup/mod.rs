//! Commands that set tarbac up on a host and maintain it.

pub mod adopt;
pub mod backup;
pub mod doctor;
pub mod enable;
pub mod enforce;
pub mod help;
pub mod init;
pub mod manual;
