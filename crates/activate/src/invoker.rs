//! What the process inherited. It is set aside while the helper is root, and given to the command.

use std::ffi::{OsStr, OsString};
use std::os::fd::RawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use nix::sys::prctl;
use nix::sys::signal::{SigSet, SigmaskHow};
use nix::sys::stat::{Mode, umask};
use nix::unistd::{Gid, User, geteuid, getgid, getgroups, getuid, setegid};
use tarbac_host::{Identity, Paths, Principal, SessionContext, State, stored};

use crate::credentials::Credentials;
use crate::failure::{Context, Failure, Result};
use crate::limits::{self, Limits};
use crate::sys;

pub struct Invoker {
    pub who: Identity,
    /// The real gid and the supplementary ones.
    pub gids: Vec<u32>,
    /// Those above standard error.
    pub descriptors: Vec<RawFd>,
    shell: OsString,
    environment: Vec<u8>,
    limits: Limits,
    umask: Mode,
    blocked: SigSet,
}

impl Invoker {
    /// Rust's runtime has already opened /dev/null on any of 0, 1 and 2 that was closed.
    pub fn set_aside() -> Result<Self> {
        sys::clear_environment().context("cannot clear the environment")?;
        if !geteuid().is_root() {
            return Err(Failure::Error(
                "tarbac-activate is not running as root: it must be setuid root, on a file system \
                 without nosuid, and called without no_new_privs"
                    .into(),
            ));
        }
        prctl::set_dumpable(false).context("cannot forbid core dumps")?;
        setegid(Gid::from_raw(0)).context("cannot take root's group")?;
        let umask = umask(Mode::S_IRWXG | Mode::S_IRWXO);
        let limits = Limits::lift()?;
        let descriptors = open_descriptors()?;
        limits::make_room_beside(descriptors.len())?;
        // While it is ignored, nobody can wait for a child.
        sys::default_action(libc::SIGCHLD);
        let blocked = (SigSet::empty().thread_swap_mask(SigmaskHow::SIG_SETMASK))
            .context("cannot unblock signals")?;

        let uid = getuid();
        let user = User::from_uid(uid).context("NSS cannot look up the invoker")?;
        let user = user.ok_or_else(|| Failure::Error(format!("uid {uid} has no account")))?;
        let groups = getgroups().context("cannot list the invoker's groups")?;
        let shell = Some(user.shell.as_os_str()).filter(|shell| !shell.is_empty());
        Ok(Self {
            shell: shell.unwrap_or(OsStr::new("/bin/sh")).into(),
            who: user.into(),
            gids: (groups.into_iter().chain([getgid()]).map(Gid::as_raw)).collect(),
            descriptors,
            // The kernel's copy still has what the loader takes from a setuid program, like TMPDIR.
            environment: std::fs::read("/proc/self/environ")
                .context("cannot read /proc/self/environ")?,
            limits,
            umask,
            blocked,
        })
    }

    /// As the host finds them now.
    pub fn principal(&self) -> Result<(State, Principal)> {
        let state = State::open(&Paths::system())?;
        let context =
            SessionContext::of_process(&state.paths, std::process::id(), &self.who, state.now)?;
        let principal = state.principal(&self.who, context)?;
        Ok((state, principal))
    }

    /// Becomes the user for good. The command is looked up only after that.
    pub fn resume(&self, credentials: &Credentials) -> Result<()> {
        self.limits.restore()?;
        umask(self.umask);
        credentials.assume()?;
        (self.blocked.thread_set_mask()).context("cannot restore the signal mask")
    }

    pub fn exec(&self, command: &[OsString]) -> Failure {
        let (program, arguments) = command.split_first().unwrap_or((&self.shell, &[]));
        let variables = self.environment.split(|byte| *byte == 0);
        let cause = Command::new(program)
            .args(arguments)
            .env_clear()
            .envs(variables.filter_map(name_and_value))
            .exec();
        Failure::Error(format!("cannot run {}: {cause}", program.display()))
    }
}

fn name_and_value(variable: &[u8]) -> Option<(&OsStr, &OsStr)> {
    let mut parts = variable.splitn(2, |byte| *byte == b'=');
    (parts.next().map(OsStr::from_bytes)).zip(parts.next().map(OsStr::from_bytes))
}

fn open_descriptors() -> Result<Vec<RawFd>> {
    let names = stored::list(Path::new("/proc/self/fd"))?;
    let numbers = names.iter().filter_map(|name| name.parse().ok());
    // The listing has a descriptor of its own in it, closed by now.
    Ok(numbers.filter(|n| *n > 2 && sys::is_open(*n)).collect())
}
