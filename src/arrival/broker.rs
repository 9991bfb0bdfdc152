//! Who has called polkit's helper, where that is a service with a socket for its standard input.

use std::os::fd::{AsRawFd, OwnedFd};
use std::{fs, io};

use nix::sys::socket::{getsockopt, sockopt};
use tarbac_host::process::Process;
use tarbac_host::{Identity, Result, SessionContext, State};

use crate::call::Call;

/// A process that stays the same one, though its pid may pass to another.
struct Client(OwnedFd);

impl Client {
    fn of(call: &Call) -> Option<Self> {
        let ask = || getsockopt(&io::stdin(), sockopt::PeerPidfd).ok();
        call.is_brokered().then(ask)?.map(Self)
    }

    /// Reads something by its pid, which counts only if the process is still there afterwards.
    fn read<T>(&self, read: impl FnOnce(u32) -> T) -> Option<T> {
        let found = read(self.pid()?);
        self.pid().map(|_| found)
    }

    fn pid(&self) -> Option<u32> {
        let facts = fs::read_to_string(format!("/proc/self/fdinfo/{}", self.0.as_raw_fd())).ok()?;
        let pid = facts.lines().find_map(|line| line.strip_prefix("Pid:"))?;
        pid.trim().parse().ok().filter(|pid| *pid != 0)
    }
}

/// The user who asks, whoever's password they give. Never root, whom any setuid program can seem.
pub fn invoker(call: &Call) -> Result<Option<Identity>> {
    let peer = || getsockopt(&io::stdin(), sockopt::PeerCredentials).ok();
    let uid = match call.is_brokered().then(peer).flatten().map(|it| it.uid()) {
        // pkexec connects as root, and its real uid is its caller's.
        Some(0) => Client::of(call).and_then(|client| Some(client.read(Process::of)??.uid)),
        uid => uid,
    };
    uid.filter(|uid| *uid != 0)
        .map_or(Ok(None), Identity::by_uid)
}

/// The session of whoever asks. A job that nobody asked for is off the record.
pub fn context(call: &Call, state: &State, who: &Identity) -> Result<SessionContext> {
    let of_process = |pid| SessionContext::of_process(&state.paths, pid, who, state.now);
    Client::of(call)
        .and_then(|client| client.read(of_process))
        .unwrap_or_else(|| SessionContext::off_record(&state.paths, who))
}
