//! How much of the socket each uid may use.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const CONNECTIONS_PER_UID: usize = 64;
/// Past this many in all, only a uid that has none open gets in: a user may own a range of uids.
const BUSY: usize = 256;
const MAX_CONNECTIONS: usize = 1024;
const BURST: u32 = 500;
/// A hundred a second, once the burst is spent.
const PER_REQUEST: Duration = Duration::from_millis(10);

#[derive(Default)]
pub struct Quotas {
    users: HashMap<u32, Quota>,
    /// Has one more owner for each open connection.
    open: Arc<()>,
}

struct Quota {
    /// Likewise.
    lock: Arc<Mutex<()>>,
    /// When the requests so far will have been paid for.
    paid_at: Instant,
}

/// One open connection.
pub struct Permit {
    lock: Arc<Mutex<()>>,
    _open: Arc<()>,
}

impl Quotas {
    pub fn admit(&mut self, uid: u32, now: Instant) -> Result<Permit, &'static str> {
        if !self.users.contains_key(&uid) {
            (self.users).retain(|_, quota| quota.open() > 0 || quota.paid_at > now);
        }
        let quota = self.users.entry(uid).or_insert_with(|| Quota {
            lock: Arc::default(),
            paid_at: now,
        });
        let all = Arc::strong_count(&self.open) - 1;
        if quota.open() >= CONNECTIONS_PER_UID || (all >= BUSY && quota.open() > 0) {
            return Err("you have too many connections to tarbacd open; try again");
        }
        if all >= MAX_CONNECTIONS && uid != 0 {
            return Err("tarbacd has too many connections open; try again");
        }
        if quota.paid_at >= now + PER_REQUEST * BURST {
            return Err("too many requests to tarbacd, over 100 a second; try again");
        }
        quota.paid_at = quota.paid_at.max(now) + PER_REQUEST;
        Ok(Permit {
            lock: Arc::clone(&quota.lock),
            _open: Arc::clone(&self.open),
        })
    }
}

impl Quota {
    fn open(&self) -> usize {
        Arc::strong_count(&self.lock) - 1
    }
}

impl Permit {
    /// A uid's requests are worked on one at a time, so it gets one core at most.
    pub fn lock(&self) -> MutexGuard<'_, ()> {
        self.lock.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uid_that_holds_its_connections_open_keeps_out_only_itself() {
        let (mut quotas, now) = (Quotas::default(), Instant::now());
        let mut held: Vec<Permit> = (0..200).flat_map(|_| quotas.admit(1000, now)).collect();
        assert_eq!(held.len(), CONNECTIONS_PER_UID);
        assert!(quotas.admit(1001, now).is_ok());
        held.pop();
        assert!(quotas.admit(1000, now).is_ok());
    }

    #[test]
    fn a_burst_is_allowed_and_then_a_steady_rate() {
        let (mut quotas, now) = (Quotas::default(), Instant::now());
        let mut admitted = |uid, at| (0..2000).filter(|_| quotas.admit(uid, at).is_ok()).count();
        assert_eq!(admitted(1000, now), 500);
        assert_eq!(admitted(1001, now), 500);
        assert_eq!(admitted(1000, now + Duration::from_secs(1)), 100);
    }

    #[test]
    fn root_gets_in_when_many_uids_fill_the_socket() {
        let (mut quotas, now) = (Quotas::default(), Instant::now());
        let held: Vec<Permit> = (1..3000).flat_map(|uid| quotas.admit(uid, now)).collect();
        assert_eq!(held.len(), MAX_CONNECTIONS);
        assert!(quotas.admit(0, now).is_ok());
    }
}
