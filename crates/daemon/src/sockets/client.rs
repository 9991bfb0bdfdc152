//! Who is asking, according to the kernel.

use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::socket::getsockopt;
use nix::sys::socket::sockopt::{PeerCredentials, PeerPidfd};
use tarbac_api::Caller;
use tarbac_host::process::ProcessId;

const GONE: &str = "the process that connected has ended, or cannot be seen from here";

pub struct Client {
    uid: u32,
    process: ProcessId,
    /// The very process that connected. Before Linux 6.5 its pid is pinned only from the accept on.
    pidfd: Option<OwnedFd>,
}

impl Client {
    pub fn uid_of(stream: &UnixStream) -> Result<u32, &'static str> {
        Ok(getsockopt(stream, PeerCredentials).or(Err(GONE))?.uid())
    }

    pub fn of(stream: &UnixStream) -> Result<Self, &'static str> {
        let credentials = getsockopt(stream, PeerCredentials).or(Err(GONE))?;
        Ok(Self {
            uid: credentials.uid(),
            process: ProcessId::of(credentials.pid().unsigned_abs()).ok_or(GONE)?,
            pidfd: match getsockopt(stream, PeerPidfd) {
                Ok(pidfd) => Some(pidfd),
                Err(Errno::ENOPROTOOPT) => None,
                Err(_) => return Err(GONE),
            },
        })
    }

    /// Fails once the pid could be another process's, in a better session perhaps.
    pub fn caller(&self) -> Result<Caller, &'static str> {
        let has_ended = |pidfd: &OwnedFd| {
            let mut watched = [PollFd::new(pidfd.as_fd(), PollFlags::POLLIN)];
            poll(&mut watched, PollTimeout::ZERO) != Ok(0)
        };
        if !self.process.is_alive() || self.pidfd.as_ref().is_some_and(has_ended) {
            return Err(GONE);
        }
        let (uid, pid) = (self.uid, self.process.pid);
        Ok(Caller { uid, pid })
    }
}
