//! Throw-away Debian hosts for testing a tarbac policy with real logins.
//!
//! Each [`Host`] is a container with systemd, sshd, sudo, su, login and cron, and no network but
//! its own loopback. A fault in the harness itself panics, as a failed assertion would.
//!
//! ```no_run
//! use tarbac_testbed::Host;
//!
//! let Some(host) = Host::start(&std::fs::read_to_string("policy.toml")?, &["alice"]) else {
//!     return Ok(()); // no container engine here; the skip has been reported
//! };
//! host.root("tarbac trust set alice 0.9").ok();
//! let mut alice = host.ssh("alice").from("127.0.10.1").open();
//! assert!(alice.has_group("ops"));
//! alice.sudo("true").ok();
//! # Ok::<(), std::io::Error>(())
//! ```

mod account;
mod builder;
mod console;
mod container;
mod engine;
mod host;
mod image;
mod output;
mod product;
mod rerun;
mod root_shell;
mod session;
mod shell;
mod skip;
mod ssh;

pub use account::password_of;
pub use builder::Builder;
pub use container::SHARED;
pub use host::{Host, wait_until};
pub use image::Debian;
pub use output::Output;
pub use product::install_tree;
pub use rerun::root_or_rerun;
pub use session::Session;
pub use shell::quote;
pub use skip::skip;
pub use ssh::Ssh;
