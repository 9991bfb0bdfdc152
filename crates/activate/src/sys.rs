//! The system calls that have no safe wrapper. The helper never starts a thread.
#![allow(unsafe_code)]

use std::os::fd::RawFd;

use libc::c_int;
use nix::errno::Errno;
use nix::unistd::{ForkResult, Pid};

pub fn fork() -> nix::Result<ForkResult> {
    // SAFETY: there is one thread, so the child finds no lock held.
    unsafe { nix::unistd::fork() }
}

pub fn clear_environment() -> nix::Result<()> {
    // SAFETY: there is one thread, and nothing keeps a pointer into the environment.
    Errno::result(unsafe { libc::clearenv() }).map(drop)
}

/// For descriptors that came with the process, which no Rust value owns.
pub fn close_inherited(descriptors: &[RawFd]) {
    for descriptor in descriptors {
        // SAFETY: nothing in this process uses the descriptor, or closes it again.
        unsafe { libc::close(*descriptor) };
    }
}

pub fn is_open(descriptor: RawFd) -> bool {
    // SAFETY: F_GETFD only reads a flag, of any number.
    unsafe { libc::fcntl(descriptor, libc::F_GETFD) >= 0 }
}

pub fn default_action(signal: c_int) {
    // SAFETY: the default action runs no code of ours.
    unsafe { libc::signal(signal, libc::SIG_DFL) };
}

/// Takes a number, as nix has no names for the real-time signals.
pub fn kill(pid: Pid, signal: c_int) {
    if pid.as_raw() > 0 {
        // SAFETY: no memory is involved.
        unsafe { libc::kill(pid.as_raw(), signal) };
    }
}

/// The next child to have changed state, with its raw status; `None` if none has.
/// nix would lose the status of a child that a real-time signal ended.
pub fn poll_children() -> nix::Result<Option<(Pid, c_int)>> {
    let mut status = 0;
    let flags = libc::WNOHANG | libc::WUNTRACED | libc::WCONTINUED | libc::__WALL;
    // SAFETY: `status` outlives the call.
    let pid = Errno::result(unsafe { libc::waitpid(-1, &raw mut status, flags) })?;
    Ok((pid > 0).then(|| (Pid::from_raw(pid), status)))
}

/// Undoes `nice` and `chrt`, as far as the host allows.
pub fn schedule_normally() {
    // SAFETY: all zeroes is a valid sched_param, and it outlives the call.
    unsafe {
        let ordinary: libc::sched_param = std::mem::zeroed();
        libc::sched_setscheduler(0, libc::SCHED_OTHER, &raw const ordinary);
        libc::setpriority(libc::PRIO_PROCESS, 0, 0);
    }
}
