//! Bounds the alerts that whoever has an account's key or password can cause at will.

use std::collections::BTreeMap;

use tarbac_model::{DAY, HOUR, Time};

/// So many at once, and then one in each period.
#[derive(Clone, Copy)]
pub struct Rate {
    burst: Time,
    period: Time,
}

pub const A_FEW_THEN_HOURLY: Rate = Rate {
    burst: 5,
    period: HOUR,
};
pub const HOURLY: Rate = Rate {
    burst: 1,
    period: HOUR,
};
pub const DAILY: Rate = Rate {
    burst: 1,
    period: DAY,
};

/// By account and kind of alert, so that a flood of one hides no other.
pub struct Throttle(BTreeMap<(String, String), Bucket>);

struct Bucket {
    /// When the whole burst is available again.
    full_at: Time,
    suppressed: u64,
}

impl Throttle {
    pub const fn new() -> Self {
        Self(BTreeMap::new())
    }

    /// `None` if this alert is one too many. Otherwise, how many were suppressed since the last.
    pub fn admit(&mut self, user: &str, event: &str, time: Time, rate: Rate) -> Option<u64> {
        let bucket = self.0.entry((user.into(), event.into())).or_insert(Bucket {
            full_at: time,
            suppressed: 0,
        });
        // Or a clock that was set back would silence the account until it has caught up.
        let latest = time.saturating_add(rate.burst * rate.period);
        bucket.full_at = bucket.full_at.clamp(time, latest);
        if bucket.full_at.saturating_add(rate.period) > latest {
            bucket.suppressed += 1;
            return None;
        }
        bucket.full_at += rate.period;
        Some(std::mem::take(&mut bucket.suppressed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_that_is_set_back_costs_one_period() {
        let mut throttle = Throttle::new();
        let times = [400 * DAY, 0, DAY - 1, DAY];
        let admitted = times.map(|time| throttle.admit("alice", "wrong_codes", time, DAILY));
        assert_eq!(admitted, [Some(0), None, None, Some(2)]);
    }
}
