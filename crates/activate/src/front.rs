//! The process that the invoker waits for. It has no privilege, and acts as the command does.

use std::fs::File;
use std::process::ExitCode;

use libc::{c_int, signalfd_siginfo};
use nix::errno::Errno;
use nix::sys::signal::{SigSet, killpg};
use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::{Pid, getpgid, getpgrp, tcgetpgrp, tcsetpgrp};

use crate::failure::{Context, Failure, Result, say};
use crate::progress::{Listener, Progress};
use crate::signals::{self, Signals, Wake};
use crate::sys;

/// The controlling terminal, if there is one.
struct Terminal(Option<File>);

pub fn attend(supervisor: Pid, listener: Listener) -> Result<ExitCode> {
    let terminal = Terminal(File::open("/dev/tty").ok());
    // Signals stay pending until there is a command to pass them to.
    let mut signals = Signals::catch(&SigSet::empty()).context("cannot catch signals")?;
    let mut command = None;
    let status = loop {
        let wake = signals.or_input(listener.descriptor());
        if let Wake::Signal(signal) = wake.context("cannot wait for the command")? {
            command.inspect(|command| forward(&signal, *command));
            continue;
        }
        match (listener.receive(), command) {
            (Some(Progress::Started(pid)), _) => {
                command = Some(pid);
                signals = Signals::catch(&SigSet::all()).context("cannot catch signals")?;
            }
            (Some(Progress::Stopped(signal)), Some(command)) => {
                stop_with(command, signal, &terminal)
            }
            (Some(Progress::Stopped(_)), None) => {}
            (Some(Progress::Expired), _) => {
                say("the time is up; ending this activation's processes")
            }
            (Some(Progress::Outlived(status)), _) => break status,
            (Some(Progress::Finished(status)), _) => {
                let _ = waitpid(supervisor, None);
                break status;
            }
            (None, _) => {
                terminal.take_back();
                return without_command(supervisor);
            }
        }
    };
    terminal.take_back();
    Ok(end_like(status))
}

/// The supervisor has refused or failed, and has said why.
fn without_command(supervisor: Pid) -> Result<ExitCode> {
    match waitpid(supervisor, None) {
        Ok(WaitStatus::Exited(_, status @ 1..=2)) => Ok(ExitCode::from(status as u8)),
        _ => Err(Failure::Error(
            "the activation was ended from outside".into(),
        )),
    }
}

fn forward(signal: &signalfd_siginfo, command: Pid) {
    let number = signal.ssi_signo as c_int;
    let is_own_affair = matches!(number, libc::SIGCHLD | libc::SIGCONT | libc::SIGPIPE);
    let is_from_command = Pid::from_raw(signal.ssi_pid as _) == command;
    // The terminal signals a whole process group; a hang-up may reach the session's leader alone.
    let is_from_terminal = signal.ssi_code == libc::SI_KERNEL
        && !matches!(number, libc::SIGHUP | libc::SIGALRM)
        && getpgid(Some(command)) == Ok(getpgrp());
    if !(is_own_affair || is_from_command || is_from_terminal) {
        sys::kill(command, number);
    }
}

/// Stops as the command has, so that the invoker's shell takes over, and resumes it afterwards.
fn stop_with(command: Pid, signal: c_int, terminal: &Terminal) {
    let own_group = getpgid(Some(command)).ok().filter(|id| *id != getpgrp());
    let had_terminal = own_group.filter(|group| terminal.foreground() == Some(*group));
    signals::undergo(signal);
    if let Some(group) = had_terminal
        && terminal.foreground() == Some(getpgrp())
    {
        terminal.give_to(group);
    }
    match own_group {
        Some(group) => drop(killpg(group, nix::sys::signal::SIGCONT)),
        None => sys::kill(command, libc::SIGCONT),
    }
}

fn end_like(status: c_int) -> ExitCode {
    if !libc::WIFSIGNALED(status) {
        return ExitCode::from(libc::WEXITSTATUS(status) as u8);
    }
    let signal = libc::WTERMSIG(status);
    sys::default_action(signal);
    signals::undergo(signal);
    ExitCode::from(128u8.wrapping_add(signal as u8))
}

impl Terminal {
    fn foreground(&self) -> Option<Pid> {
        tcgetpgrp(self.0.as_ref()?).ok()
    }

    fn give_to(&self, group: Pid) {
        if let Some(terminal) = &self.0 {
            let _ = tcsetpgrp(terminal, group);
        }
    }

    /// A shell that was killed leaves the terminal with a process group that is gone.
    fn take_back(&self) {
        if (self.foreground()).is_some_and(|group| killpg(group, None) == Err(Errno::ESRCH)) {
            self.give_to(getpgrp());
        }
    }
}
