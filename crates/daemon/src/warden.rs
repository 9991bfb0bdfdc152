//! The round made once a second: the policy, open sessions, and a look at the spool.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::thread::{self, Thread};
use std::time::Duration;

use tarbac_host::process::{Census, ProcessId};
use tarbac_host::sessions::{Hold, Session, Sessions};
use tarbac_host::spool::Queue;
use tarbac_host::{Paths, State, stored, sweep};

use crate::Daemon;
use crate::keeper::{Keeper, has_old_note};
use crate::log::{self, Trouble};
use crate::revoke::Revoker;

/// With the other threads' rare timers, this keeps the daemon under one wake-up a second.
const PAUSE: Duration = Duration::from_millis(1100);
/// What outlives its leader, as tmux does, takes a census to trace, and so is traced less often.
const ROUNDS_PER_CENSUS: usize = 15;
const SHARDS_PER_ROUND: usize = 8;

/// A session with its holds.
pub type Open = (Session, Vec<Hold>);

static WARDEN: OnceLock<Thread> = OnceLock::new();

/// Has the next round made now.
pub fn hurry() {
    WARDEN.get().inspect(|warden| warden.unpark());
}

pub fn watch(daemon: &Daemon) {
    WARDEN.get_or_init(thread::current);
    let paths = &daemon.paths;
    let shards = |spool: &PathBuf| -> Vec<PathBuf> {
        (Queue::Accounts
            .shards(spool)
            .chain(Queue::Sources.shards(spool)))
        .collect()
    };
    let shards: Vec<PathBuf> = paths.spools().iter().flat_map(shards).collect();
    let (mut revoker, mut dead) = (Revoker::new(paths), HashSet::new());
    let (mut policy_trouble, mut session_trouble) = (Trouble::default(), Trouble::default());
    for (round, shards) in shards.chunks(SHARDS_PER_ROUND).cycle().enumerate() {
        let state = open_state(paths, &mut policy_trouble);
        let open = open_sessions(paths, &mut session_trouble);
        reap(paths, &open, &mut dead, round % ROUNDS_PER_CENSUS == 0);
        sweep::attend(paths);
        revoker.round(state, &open);
        if shards.iter().any(|shard| has_old_note(shard)) {
            daemon.keeper.suggest(Keeper::sweep_if_overlooked);
        }
        thread::park_timeout(PAUSE);
    }
}

/// Compiles an edit, so that no login has to.
fn open_state(paths: &Paths, trouble: &mut Trouble) -> Option<State> {
    let state = State::open(paths);
    match state.as_ref().map(|state| &state.policy.broken) {
        Err(cause) => trouble.note("no usable policy", cause),
        Ok(Some(cause)) => trouble.note("the last good policy stays in force", cause),
        Ok(None) if trouble.clear() => log::info("the policy is in force again"),
        Ok(None) => {}
    }
    state.ok()
}

/// One record that cannot be read does not hide the others.
fn open_sessions(paths: &Paths, trouble: &mut Trouble) -> Vec<Open> {
    let (sessions, mut open, mut fault) = (Sessions(paths), Vec::new(), None);
    for key in stored::list(&paths.sessions()).unwrap_or_default() {
        let with_holds = |session: Session| sessions.holds(&session).map(|holds| (session, holds));
        match (sessions.read(&key)).and_then(|session| session.map(with_holds).transpose()) {
            Ok(found) => open.extend(found),
            Err(cause) => fault = Some(cause),
        }
    }
    if let Some(cause) = fault {
        trouble.note("a session cannot be watched", cause);
    }
    open
}

/// `dead` holds the leaders and anchors that were found dead in the round before.
fn reap(paths: &Paths, open: &[Open], dead: &mut HashSet<(u32, u64)>, is_thorough: bool) {
    let (census, before) = (Census::default(), std::mem::take(dead));
    for (session, holds) in open {
        let mut heads: Vec<ProcessId> = holds.iter().map(|hold| hold.anchor).collect();
        heads.retain(|anchor| *anchor != session.leader);
        heads.push(session.leader);
        let mut is_due = false;
        for head in heads.into_iter().filter(|head| !head.is_alive()) {
            is_due |= is_thorough || !before.contains(&(head.pid, head.start));
            dead.insert((head.pid, head.start));
        }
        if is_due {
            let _ = Sessions(paths).reap(session, &census);
        }
    }
}
