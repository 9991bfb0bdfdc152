//! Sleeps until the index of requests changes. It asks NSS, so it has a thread of its own.

use std::collections::BTreeSet;
use std::os::fd::AsFd;
use std::thread;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use tarbac_host::requests::{ListedRequest, index};
use tarbac_host::{Error, Paths, Result, State, stored};

use super::{announce, peer_answers};
use crate::log::LogOnce;

/// While the index is not empty: to retry what failed, and to empty it.
const LOOK_AGAIN_MILLISECONDS: u16 = 15_000;

/// A host, if another, and an id; or for an answer, its giver and the id.
type Seen = BTreeSet<(String, String)>;

#[derive(Default)]
struct Watch {
    announced: Seen,
    refused: Seen,
    faults: LogOnce,
}

pub fn watch(paths: &Paths) {
    let mut watch = Watch::default();
    loop {
        if let Err(cause) = watch.follow(paths) {
            watch.faults.error("requests are not watched", cause);
            thread::sleep(Duration::from_millis(LOOK_AGAIN_MILLISECONDS.into()));
        }
    }
}

impl Watch {
    /// Returns when the directory has gone.
    fn follow(&mut self, paths: &Paths) -> Result<()> {
        let directory = index::directory(paths);
        let unwatched = |cause| Error::at(&directory, cause);
        stored::create_directory(&directory).map_err(|cause| Error::at(&directory, cause))?;
        let watcher =
            Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK).map_err(unwatched)?;
        let changes = AddWatchFlags::IN_CREATE | AddWatchFlags::IN_MOVED_TO;
        watcher.add_watch(&directory, changes).map_err(unwatched)?;
        loop {
            let events = watcher.read_events().unwrap_or_default();
            if events
                .iter()
                .any(|event| event.mask.contains(AddWatchFlags::IN_IGNORED))
            {
                return Ok(());
            }
            let users = index::users(paths)?;
            if users.is_empty() {
                self.announced.clear();
                self.refused.clear();
            } else {
                self.round(&State::open(paths)?, &users);
            }
            let wait = (!users.is_empty()).then_some(LOOK_AGAIN_MILLISECONDS);
            let mut watched = [PollFd::new(watcher.as_fd(), PollFlags::POLLIN)];
            let _ = poll(&mut watched, PollTimeout::from(wait));
        }
    }

    fn round(&mut self, state: &State, users: &[String]) {
        for user in users {
            if let Err(cause) = self.attend(state, user) {
                self.faults
                    .error(&format!("{user}'s requests and answers wait"), cause);
            }
        }
    }

    fn attend(&mut self, state: &State, user: &str) -> Result<()> {
        for (given, why) in peer_answers::take_all(state, user)? {
            if self.refused.insert((given.giver(), given.id.clone())) {
                peer_answers::log_refusal(&given, &why);
            }
        }
        for listed in state.requests_by(user)? {
            if listed.record.is_open(state.now) && self.announced.insert(key(&listed)) {
                announce::to_approvers(state, &listed)?;
            }
        }
        if !is_current(state, user)? {
            index::unmark(&state.paths, user);
            if is_current(state, user).unwrap_or(true) {
                index::mark(&state.paths, user)?;
            }
        }
        Ok(())
    }
}

fn key(listed: &ListedRequest) -> (String, String) {
    (
        listed.host().unwrap_or_default().into(),
        listed.request().id.clone(),
    )
}

fn is_current(state: &State, user: &str) -> Result<bool> {
    Ok(!(state.requests_by(user)?.is_empty() && peer_answers::sent_by(state, user)?.is_empty()))
}
