//! The anchor of the hold: root, out of the user's reach, and alive while any descendant is.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use libc::c_int;
use nix::poll::PollTimeout;
use nix::sys::prctl;
use nix::sys::signal::{SigSet, Signal};
use nix::time::{ClockId, clock_gettime};
use nix::unistd::{self, ForkResult, Pid, getppid};
use tarbac_host::{Paths, clock, log, spool};
use tarbac_model::text::printable;
use tarbac_model::trust::{Event, Fact, RoleUse};
use tarbac_model::{MINUTE, Time};

use crate::failure::{Context, Result, say};
use crate::grant::{Grant, Situation, listed};
use crate::invoker::Invoker;
use crate::progress::{Announcer, Progress};
use crate::proof::Shown;
use crate::request::Request;
use crate::signals::Signals;
use crate::{descendants, sys};

const TICK_MILLISECONDS: u16 = 250;
/// Between the request to end and SIGKILL.
const GRACE: Duration = Duration::from_millis(750);
/// An activation this long gets a warning a minute ahead.
const WORTH_A_WARNING: Time = 2 * MINUTE;

struct Supervisor<'a> {
    invoker: &'a Invoker,
    grant: Grant,
    command: Pid,
    front: Pid,
    /// `None` once the front has the command's status.
    announcer: Option<Announcer>,
    children_changed: Signals,
}

/// Returns in two processes: in the supervisor at the very end, and in the command if it cannot run.
pub fn run(
    invoker: &Invoker,
    request: &Request,
    shown: Shown,
    announcer: Announcer,
) -> Result<ExitCode> {
    let front = getppid();
    prctl::set_child_subreaper(true).context("cannot become a subreaper")?;
    let children_changed =
        Signals::catch(&SigSet::from(Signal::SIGCHLD)).context("cannot catch signals")?;
    let null = OpenOptions::new().read(true).write(true).open("/dev/null");
    let null = null.context("cannot open /dev/null")?;
    let grant =
        Situation::now(invoker, request, shown.proof)?.claim(invoker, request, shown.secret)?;
    let forked = sys::fork().inspect_err(|_| grant.release());
    let ForkResult::Parent { child } = forked.context("cannot start the command")? else {
        invoker.resume(&grant.credentials)?;
        grant.notice.as_deref().inspect(|notice| say(notice));
        return Err(invoker.exec(&request.command));
    };
    announcer.send(Progress::Started(child));
    let_go_of_the_invoker(invoker, null);
    let supervisor = Supervisor {
        invoker,
        grant,
        command: child,
        front,
        announcer: Some(announcer),
        children_changed,
    };
    supervisor.supervise();
    Ok(ExitCode::SUCCESS)
}

/// Nothing here may end the supervisor: the command is running already.
fn let_go_of_the_invoker(invoker: &Invoker, null: fs::File) {
    let _ = unistd::dup2_stdin(&null);
    let _ = unistd::dup2_stdout(&null);
    let _ = unistd::dup2_stderr(&null);
    sys::close_inherited(&invoker.descriptors);
    let _ = unistd::chdir("/");
    sys::schedule_normally();
    let oom = "/proc/self/oom_score_adj";
    let _ = fs::write(oom, "-1000").or_else(|_| fs::write(oom, "0"));
}

fn since_boot() -> Time {
    clock_gettime(ClockId::CLOCK_BOOTTIME).map_or(0, |time| time.tv_sec())
}

impl Supervisor<'_> {
    fn supervise(mut self) {
        if let Some(until) = self.grant.hold.until {
            if !self.wait_until(until) {
                return;
            }
            self.announce_expiry();
            if self.grant.hold.granted {
                return self.end_descendants();
            }
        }
        while self.reap() {
            self.children_changed.pause(PollTimeout::NONE);
        }
    }

    /// False if every descendant has ended before then.
    fn wait_until(&mut self, until: Time) -> bool {
        let (paths, length) = (Paths::system(), until.saturating_sub(self.grant.hold.since));
        // Setting the clock back lengthens nothing. The extra second allows for rounding.
        let at_the_latest = since_boot().saturating_add(length).saturating_add(1);
        let speaks = self.grant.has_own_deadline && self.grant.hold.granted;
        let mut owes_warning = speaks && length >= WORTH_A_WARNING;
        while self.reap() {
            let by_the_wall = until.saturating_sub(clock::now(&paths));
            let left = by_the_wall.min(at_the_latest.saturating_sub(since_boot()));
            if left <= 0 {
                return true;
            }
            if left <= MINUTE && std::mem::take(&mut owes_warning) {
                let roles = listed(&self.grant.roles);
                warn(&format!("the time for {roles} is up in a minute"));
            }
            self.children_changed.pause(TICK_MILLISECONDS.into());
        }
        false
    }

    fn announce_expiry(&self) {
        // Otherwise the enclosing supervisor does.
        if !self.grant.has_own_deadline {
            return;
        }
        let (who, roles) = (&self.invoker.who, listed(&self.grant.roles));
        let fields = log::fields(&[("user", &who.name), ("roles", &roles)]);
        if !self.grant.hold.granted {
            return log::info(&format!("event=expire result=would-end {fields}"));
        }
        log::warning(&format!("event=expire result=ended {fields}"));
        if !warn(&format!("the time is up for {roles}; ending its processes")) {
            self.announce(Progress::Expired);
        }
        let event = Event {
            time: clock::now(&Paths::system()),
            fact: Fact::Roles(RoleUse {
                lost: self.grant.roles.clone(),
                ..self.grant.role_use()
            }),
        };
        if let Err(cause) = spool::report(&Paths::system(), who, event) {
            log::error(&cause.to_string());
        }
    }

    fn end_descendants(&mut self) {
        let asked = Instant::now();
        // An interactive shell ignores SIGTERM, and a stopped job hears nothing until it runs.
        descendants::signal_all(&[libc::SIGHUP, libc::SIGTERM, libc::SIGCONT]);
        let mut rounds = 0u32;
        while self.reap() {
            if asked.elapsed() < GRACE {
                self.children_changed.pause(20u16.into());
                continue;
            }
            descendants::kill_children();
            if rounds.is_multiple_of(64) {
                descendants::signal_all(&[libc::SIGKILL]);
            }
            rounds = rounds.wrapping_add(1);
            self.children_changed.pause(5u16.into());
        }
    }

    /// Collects children and keeps the front informed. Says whether any child is left.
    fn reap(&mut self) -> bool {
        let mut ended = None;
        let mut any_left = true;
        // Bounded, so that a stream of orphans cannot keep the supervisor from the clock.
        for _ in 0..1024 {
            match sys::poll_children() {
                Ok(Some((pid, status))) if pid == self.command && self.announcer.is_some() => {
                    ended = ended.or(self.follow_command(status));
                }
                Ok(Some(_)) => {}
                Ok(None) => break,
                Err(_) => {
                    any_left = false;
                    break;
                }
            }
        }
        // Before the front returns: the invoker's next command may want a separated role.
        if !any_left {
            self.grant.release();
        }
        if let Some(status) = ended {
            self.announce(match any_left {
                true => Progress::Outlived(status),
                false => Progress::Finished(status),
            });
            self.announcer = None;
            self.wake_front();
            // What is left must look orphaned to job control, as it would without a supervisor.
            let _ = unistd::setsid();
        }
        any_left
    }

    /// The status, if it is the command's last.
    fn follow_command(&self, status: c_int) -> Option<c_int> {
        if libc::WIFSTOPPED(status) {
            self.announce(Progress::Stopped(libc::WSTOPSIG(status)));
        } else if libc::WIFCONTINUED(status) {
            self.wake_front();
        } else {
            return Some(status);
        }
        None
    }

    fn announce(&self, progress: Progress) {
        self.announcer.as_ref().inspect(|to| to.send(progress));
    }

    /// It stops whenever the command does.
    fn wake_front(&self) {
        if getppid() == self.front {
            sys::kill(self.front, libc::SIGCONT);
        }
    }
}

/// Writes on the terminal, if there is one, without ever waiting for it.
fn warn(message: &str) -> bool {
    let mut options = OpenOptions::new();
    options.write(true).custom_flags(libc::O_NONBLOCK);
    let line = format!("\r\ntarbac: {}\r\n", printable(message));
    let terminal = options.open("/dev/tty");
    terminal.is_ok_and(|mut terminal| terminal.write_all(line.as_bytes()).is_ok())
}
