//! After an alert: what an intruder did, ending their sessions, and setting aside what they left.

mod case;
mod contents;
pub mod end;
mod json;
mod pinned;
mod places;
mod processes;
mod prose;
pub mod quarantine;
mod scan;
mod steps;
mod story;
pub mod tell;
pub mod warnings;
