//! Tells the monitoring thread that there is something new to write.

use std::sync::{Condvar, Mutex};
use std::time::Duration;

use super::mutex::lock;

static IS_PENDING: Mutex<bool> = Mutex::new(false);
static CHANGED: Condvar = Condvar::new();

pub fn notify() {
    *lock(&IS_PENDING) = true;
    CHANGED.notify_one();
}

/// Returns at once if [`notify`] has been called since the last [`clear`].
pub fn wait(timeout: Duration) {
    drop(CHANGED.wait_timeout_while(lock(&IS_PENDING), timeout, |is_pending| !*is_pending));
}

pub fn clear() {
    *lock(&IS_PENDING) = false;
}
