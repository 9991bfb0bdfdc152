//! Asking for a second factor and checking it. What a proof then means is the model's affair.
//!
//! The module and the setuid helper both run this, so it takes no lock: whoever first creates a
//! marker has spent that code, or that try.
#![forbid(unsafe_code)]
#![cfg_attr(
    not(test),
    deny(
        clippy::unwrap_used,
        clippy::expect_used,
        clippy::panic,
        clippy::indexing_slicing
    )
)]

mod challenge;
mod enrolment;
mod markers;
mod pam_factor;
pub mod pam_stack;
mod secret;
mod tries;

pub use challenge::{Challenge, PROMPT, Refusal, prove};
pub use enrolment::{Offer, check_secret, remove_enrolment};
