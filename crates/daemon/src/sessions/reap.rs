//! Takes sessions and holds off the record once their processes have ended.

use std::collections::HashSet;

use tarbac_host::Paths;
use tarbac_host::process::{Census, ProcessId};
use tarbac_host::sessions::Sessions;

use super::open::OpenSession;

/// `dead` holds the leaders and anchors that were found dead in the tick before.
pub fn reap(
    paths: &Paths,
    open: &[OpenSession],
    dead: &mut HashSet<(u32, u64)>,
    is_thorough: bool,
) {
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
