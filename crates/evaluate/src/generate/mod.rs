//! Half a year on one host, from a seed.

mod carriers;
mod generator;
mod intruders;
mod owners;
mod thieves;

use crate::history::History;
use generator::Generator;
pub use generator::{DAYS, USERS};

pub fn history(seed: u64) -> History {
    let mut generator = Generator::new(seed);
    let mut owners = generator.create_owners();
    generator.attack(&mut owners);
    for owner in &owners {
        generator.work(owner);
    }
    generator.add_adapted_thieves(&owners);
    generator.assign_carriers(&owners);
    let mut history = generator.history;
    history.steps.sort_by_key(|(time, _)| *time);
    history
}
