//! Requests against state in a temporary directory. Real logins are in the root package's tests.

mod delegation;
mod proof;
mod review;
mod socket;
mod support;
mod trust;
