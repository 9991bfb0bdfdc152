//! Has the daemon check and record one change at a time, for each account that a limit is about.
//!
//! NSS may hang during a turn, so no turn is the whole host's.

use std::collections::BTreeSet;
use std::sync::{Condvar, Mutex, PoisonError};

/// A uid's part in a change. Whoever needs both takes them in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Party {
    Giver(u32),
    Receiver(u32),
}

pub struct Turn(Party);

static TAKEN: Mutex<BTreeSet<Party>> = Mutex::new(BTreeSet::new());
static ENDED: Condvar = Condvar::new();

impl Party {
    pub fn take_turn(self) -> Turn {
        let taken = TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
        drop(ENDED.wait_while(taken, |taken| !taken.insert(self)));
        Turn(self)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        (TAKEN.lock().unwrap_or_else(PoisonError::into_inner)).remove(&self.0);
        ENDED.notify_all();
    }
}
