//! Plays generated histories to tarbac and to other defences, and counts who got a role.
//!
//! Everything happens in memory. The method is described in docs/evaluation.md.

pub mod defence;
pub mod generate;
pub mod history;
pub mod plot;
pub mod score;
pub mod table;
