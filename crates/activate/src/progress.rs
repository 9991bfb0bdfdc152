//! What the supervisor tells the front. Nothing flows the other way: root takes no orders.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use libc::c_int;
use nix::fcntl::OFlag;
use nix::unistd::{Pid, pipe2, read, write};

use crate::failure::{Context, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Started(Pid),
    Stopped(c_int),
    /// The time is up, and the supervisor had no terminal to say so on.
    Expired,
    /// The command's wait status. The supervisor is leaving too.
    Finished(c_int),
    /// The command's wait status. The supervisor stays for what the command left behind.
    Outlived(c_int),
}

pub struct Listener(OwnedFd);
pub struct Announcer(OwnedFd);

/// It never blocks, or a stopped front could hold up the supervisor.
pub fn channel() -> Result<(Listener, Announcer)> {
    let ends = pipe2(OFlag::O_CLOEXEC | OFlag::O_NONBLOCK).context("cannot make a pipe")?;
    Ok((Listener(ends.0), Announcer(ends.1)))
}

impl Announcer {
    pub fn send(&self, progress: Progress) {
        let (kind, value) = match progress {
            Progress::Started(pid) => (0, pid.as_raw()),
            Progress::Stopped(signal) => (1, signal),
            Progress::Expired => (2, 0),
            Progress::Finished(status) => (3, status),
            Progress::Outlived(status) => (4, status),
        };
        let [a, b, c, d] = value.to_ne_bytes();
        let _ = write(&self.0, &[kind, a, b, c, d]);
    }
}

impl Listener {
    /// Call it once there is input. `None` means that the supervisor has gone.
    pub fn receive(&self) -> Option<Progress> {
        let mut record = [0; 5];
        (read(&self.0, &mut record).ok()).filter(|length| *length == record.len())?;
        let [kind, value @ ..] = record;
        let value = c_int::from_ne_bytes(value);
        match kind {
            0 => Some(Progress::Started(Pid::from_raw(value))),
            1 => Some(Progress::Stopped(value)),
            2 => Some(Progress::Expired),
            3 => Some(Progress::Finished(value)),
            4 => Some(Progress::Outlived(value)),
            _ => None,
        }
    }

    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
