//! Asking a colleague, and answering one.

pub mod answer;
pub mod ask;
pub mod list;
