//! Starting and stopping: one instance, its sockets, and telling whoever started it.

use std::env;
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{SocketAddr, UnixDatagram, UnixListener};
use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};

use anyhow::{Context, anyhow, bail};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::stat::{Mode, umask};
use tarbac_host::{Paths, stored};

use crate::log;

const READY: &str = "READY=1";
/// Enough for every connection that the socket allows.
const DESCRIPTORS: u64 = 4096;

/// The right to be the daemon. The sockets and the pid file go with it.
pub struct Instance {
    paths: Paths,
    detached: bool,
    _lock: File,
}

impl Instance {
    pub fn claim(paths: &Paths, detached: bool) -> anyhow::Result<Self> {
        // Also keeps the lock from users, who could otherwise hold it.
        umask(Mode::from_bits_truncate(0o077));
        if detached {
            leave_login()?;
        }
        if let Ok((soft @ ..DESCRIPTORS, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
            let _ = setrlimit(Resource::RLIMIT_NOFILE, hard.clamp(soft, DESCRIPTORS), hard);
        }
        let path = paths.run.join("tarbacd.lock");
        let lock = stored::create_directory(&paths.run).and_then(|()| File::create(&path));
        let lock = lock.with_context(|| path.display().to_string())?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!("another tarbacd is already running"),
            Err(TryLockError::Error(cause)) => bail!("{}: {cause}", path.display()),
        }
        let pid = format!("{}\n", process::id());
        stored::replace(&paths.pid_file(), pid.as_bytes(), false)?;
        let _ = fs::set_permissions(paths.pid_file(), Permissions::from_mode(0o644));
        Ok(Self {
            paths: paths.clone(),
            detached,
            _lock: lock,
        })
    }

    pub fn listen(&self, path: &Path, mode: u32) -> anyhow::Result<UnixListener> {
        let _ = fs::remove_file(path);
        let listener = UnixListener::bind(path).and_then(|listener| {
            fs::set_permissions(path, Permissions::from_mode(mode)).map(|()| listener)
        });
        listener.with_context(|| format!("cannot listen on {}", path.display()))
    }

    pub fn announce(&self) {
        log::info(concat!("started, version ", env!("CARGO_PKG_VERSION")));
        if self.detached {
            let _ = writeln!(io::stderr(), "{READY}");
        } else if let Ok(socket) = env::var("NOTIFY_SOCKET")
            && let Err(cause) = notify(&socket)
        {
            log::error(&format!("cannot tell systemd at {socket}: {cause}"));
        }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let control = tarbac_store::control::socket(&self.paths);
        let fleet = tarbac_exchange::wire::socket(&self.paths);
        for path in [self.paths.socket(), control, fleet, self.paths.pid_file()] {
            let _ = fs::remove_file(path);
        }
    }
}

fn notify(socket: &str) -> io::Result<()> {
    let address = match socket.strip_prefix('@') {
        Some(name) => SocketAddr::from_abstract_name(name)?,
        None => SocketAddr::from_pathname(socket)?,
    };
    (UnixDatagram::unbound()?.send_to_addr(READY.as_bytes(), &address)).map(drop)
}

/// Otherwise the login of the admin who started the daemon would never end, nor its roles.
fn leave_login() -> anyhow::Result<()> {
    nix::unistd::setsid().context("cannot leave the terminal")?;
    let _ = nix::unistd::setgroups(&[]);
    if tarbac_host::process::audit_session(process::id()).is_some() {
        let _ = fs::write("/proc/self/loginuid", u32::MAX.to_string());
    }
    Ok(())
}

/// Starts the daemon afresh in the background, and waits until it is ready or has failed.
pub fn detach(root: Option<PathBuf>) -> anyhow::Result<()> {
    let mut command = Command::new(env::current_exe()?);
    command.arg("--detached").current_dir("/");
    if let Some(root) = root {
        command.arg("--root").arg(root);
    }
    let silent = command.stdin(Stdio::null()).stdout(Stdio::null());
    let mut child = silent.stderr(Stdio::piped()).spawn()?;
    let mut said = String::new();
    BufReader::new(child.stderr.take().context("no pipe")?).read_line(&mut said)?;
    match said.trim_end() {
        READY => Ok(()),
        "" => Err(anyhow!("it ended at once: {}", child.wait()?)),
        said => {
            child.wait()?;
            Err(anyhow!("{}", said.trim_start_matches("tarbacd: ")))
        }
    }
}
