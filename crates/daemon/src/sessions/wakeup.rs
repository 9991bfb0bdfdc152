//! Lets the writer have the open sessions checked before the next tick is due.

use std::sync::OnceLock;
use std::thread::{self, Thread};
use std::time::Duration;

static SLEEPER: OnceLock<Thread> = OnceLock::new();

/// For the one thread that checks sessions, before it first does.
pub fn register() {
    SLEEPER.get_or_init(thread::current);
}

pub fn wait(timeout: Duration) {
    thread::park_timeout(timeout);
}

pub fn notify() {
    SLEEPER.get().inspect(|sleeper| sleeper.unpark());
}
