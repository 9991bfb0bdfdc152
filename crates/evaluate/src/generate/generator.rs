//! The size of a history, and the state that its owners and intruders share.

use std::net::{Ipv4Addr, Ipv6Addr};

use fastrand::Rng;
use tarbac_model::{DAY, Place, Time};

use crate::history::History;

pub const USERS: usize = 300;
pub const DAYS: Time = 182;
pub const END: Time = DAYS * DAY;

/// Time 0 is midnight before a Monday.
pub struct Generator {
    pub rng: Rng,
    pub history: History,
    networks: u32,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            history: History::default(),
            networks: 0,
        }
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.rng.f64() < probability
    }

    /// An address in an origin that nobody has used yet; one in four is IPv6.
    pub fn new_place(&mut self) -> Place {
        self.networks += 1;
        Place::Address(if self.chance(0.25) {
            Ipv6Addr::from_bits(0x2001_0db8 << 96 | u128::from(self.networks) << 64 | 1).into()
        } else {
            Ipv4Addr::from_bits(10 << 24 | self.networks << 8 | 1).into()
        })
    }
}
