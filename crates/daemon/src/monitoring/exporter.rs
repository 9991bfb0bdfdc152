//! The thread that looks for lost roles and open roads to root, and rewrites the metrics file.

use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use tarbac_host::{Paths, State};
use tarbac_model::Mode;

use super::metrics::{self, Exposition};
use super::{command, fleet, losses, roads, wakeup};
use crate::log::LogOnce;
use crate::process::spawn;

const LONGEST_PAUSE: Duration = Duration::from_secs(15);
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);

pub fn start(root: &Path, paths: &Paths) -> std::io::Result<()> {
    for _ in 0..command::AT_ONCE {
        spawn("alert", command::serve)?;
    }
    let (paths, roads) = (paths.clone(), roads::Watch::new(root));
    spawn("monitoring", move || watch(&paths, roads))
}

fn watch(paths: &Paths, mut roads: roads::Watch) {
    let (mut losses, mut faults) = (losses::Watch::default(), LogOnce::default());
    let mut file = metrics::File::default();
    loop {
        let began = Instant::now();
        let state = State::open(paths).map(Arc::new);
        state.iter().for_each(|state| roads.check(state));
        if let Ok(state) = state
            && let Some(monitoring) = &state.policy.host().monitoring
        {
            losses.check(&state);
            if let Some(path) = &monitoring.metrics_file {
                match file.update(path, exposition(&state, &roads), state.now) {
                    Ok(()) => drop(faults.clear()),
                    Err(cause) => faults.error(&format!("cannot write {}", path.display()), cause),
                }
            }
        }
        // A round looks at every session, and a busy host must not spend a core on that.
        let pause = (began.elapsed() * 10).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        let ended = Instant::now();
        // The wait for a change comes first, so that an idle host wakes once for a round and not twice.
        wakeup::wait(LONGEST_PAUSE);
        thread::sleep(pause.saturating_sub(ended.elapsed()));
        wakeup::clear();
    }
}

/// A new gauge takes one more line here.
fn exposition(state: &State, roads: &roads::Watch) -> Exposition {
    let mut page = Exposition::of_counters();
    page.gauge(
        "tarbac_enforcing",
        "1 when enforcing, 0 when permissive.",
        u8::from(state.policy.host().mode == Mode::Enforcing),
    );
    page.gauge(
        "tarbac_policy_broken",
        "1 while the last good policy stands in for the files.",
        u8::from(state.policy.broken.is_some()),
    );
    page.gauge(
        "tarbac_open_roads",
        "Programs and groups that lead to root and are not gated.",
        roads.open(),
    );
    fleet::describe(state, &mut page);
    if let Ok(sessions) = state.sessions().all() {
        let suspect = sessions.iter().filter(|s| s.facts.suspect.is_some());
        page.gauge("tarbac_sessions", "Open sessions.", sessions.len());
        page.gauge(
            "tarbac_suspect_sessions",
            "Open sessions that began with a suspect login.",
            suspect.count(),
        );
    }
    page
}
