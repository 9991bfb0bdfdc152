//! Real hosts around a real NATS cluster: `make test-fleet`. The tests take turns on one fleet.

mod guards;
mod outages;
mod proofs;
mod rig;
mod setup;
mod sharing;

use std::sync::{Mutex, PoisonError};

use rig::Rig;

fn with_fleet(test: impl FnOnce(&Rig)) {
    static RIG: Mutex<Option<Rig>> = Mutex::new(None);
    let mut kept = RIG.lock().unwrap_or_else(PoisonError::into_inner);
    // A test that fails may leave nodes down, so it takes its fleet with it.
    if let Some(rig) = kept.take().or_else(|| Rig::start("rogue retired old")) {
        test(&rig);
        *kept = Some(rig);
    }
}

#[track_caller]
fn await_suspension(host: &tarbac_testbed::Host, user: &str, wanted: bool) {
    let what = format!("{user}'s suspension is {wanted}");
    rig::eventually(&what, || rig::status(host, user)["suspended"] == wanted);
}
