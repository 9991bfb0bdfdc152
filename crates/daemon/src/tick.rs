//! Once a second: compiles an edited policy, checks open sessions, and looks at some of the spool.

use std::collections::HashSet;
use std::time::Duration;

use tarbac_host::sessions::reaper;
use tarbac_host::{Paths, PolicyStore, State};

use crate::daemon::Daemon;
use crate::log::{self, LogOnce};
use crate::sessions::{Revoker, open_sessions, reap, wakeup};
use crate::writer::{Shard, Writer};

/// With the other threads' rare timers, this keeps the daemon under one wake-up a second.
const INTERVAL: Duration = Duration::from_millis(1100);
/// What outlives its leader, as tmux does, takes a census to trace, and so is traced less often.
const TICKS_PER_CENSUS: usize = 15;
const SHARDS_PER_TICK: usize = 4;

pub fn run(daemon: &Daemon) {
    wakeup::register();
    let paths = &daemon.paths;
    // This release may understand a policy that the last one found broken.
    let _ = std::fs::remove_file(paths.broken_policy());
    PolicyStore::remember(paths);
    let shards = Shard::all(paths);
    let (mut revoker, mut dead) = (Revoker::new(paths), HashSet::new());
    let (mut policy_faults, mut session_faults) = (LogOnce::default(), LogOnce::default());
    for (tick, shards) in shards.chunks(SHARDS_PER_TICK).cycle().enumerate() {
        let state = open_state(paths, &mut policy_faults);
        let open = open_sessions(paths, &mut session_faults);
        reap(paths, &open, &mut dead, tick % TICKS_PER_CENSUS == 0);
        reaper::attend(paths);
        revoker.check(state, &open);
        if shards.iter().any(Shard::has_old_note) {
            daemon.writer.try_send(Writer::rescan_if_overlooked);
        }
        wakeup::wait(INTERVAL);
    }
}

/// Compiles an edit, so that no login has to.
fn open_state(paths: &Paths, faults: &mut LogOnce) -> Option<State> {
    let state = State::open(paths);
    match state.as_ref().map(|state| &state.policy.broken) {
        Err(cause) => faults.error("no usable policy", cause),
        Ok(Some(cause)) => faults.error("the last good policy stays in force", cause),
        Ok(None) if faults.clear() => log::info("the policy is in force again"),
        Ok(None) => {}
    }
    state.ok()
}
