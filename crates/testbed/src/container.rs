//! One running container, which is removed however the test process ends.

use std::io::Write;
use std::path::Path;
use std::process::{self, Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::UNIX_EPOCH;

use crate::Output;
use crate::engine::{self, Engine};
use crate::root_shell::RootShell;
use crate::shell::quote_for_terminal;

/// Where the install tree is mounted, read-only.
pub(crate) const PRODUCT: &str = "/opt/testbed/product";

/// Where [`Builder::share`](crate::Builder::share) mounts its directory.
pub const SHARED: &str = "/opt/testbed/shared";

/// The tester's own login must not show through as the audit session of what runs inside.
const LEAVE_LOGIN: &str = "{ printf 4294967295 >/proc/self/loginuid; } 2>/dev/null";

const ISOLATION: &str = "--network none --hostname testbed --ulimit nofile=4096:4096 \
    --ulimit nproc=4096:4096 --security-opt apparmor=unconfined --cap-add AUDIT_CONTROL \
    --cap-add AUDIT_WRITE --cap-add SYS_ADMIN --cap-add SYS_PTRACE";
const DOCKER_SYSTEMD: &str = "--cgroupns private --tmpfs /run --tmpfs /run/lock \
    --tmpfs /tmp:exec --env container=docker --add-host testbed:127.0.1.1";

const COMMAND_SECONDS: &str = "300";

pub(crate) struct Container {
    engine: &'static Engine,
    name: String,
    /// Removes the container when its standard input closes, which even `kill -9` brings about.
    remover: Child,
    idle_shells: Mutex<Vec<RootShell>>,
}

impl Container {
    pub(crate) fn run(
        engine: &'static Engine,
        image: &str,
        product: &Path,
        shared: Option<&Path>,
        init: &str,
    ) -> Self {
        let name = unique_name();
        let remove = format!(
            "trap '' INT TERM HUP QUIT; read -r _; {} rm --force {} {name}",
            engine.words.join(" "),
            if engine.is_podman { "--time 0" } else { "" }
        );
        let remover = Command::new("sh")
            .args(["-c", &remove])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("sh starts");
        let container = Self {
            engine,
            name,
            remover,
            idle_shells: Mutex::default(),
        };

        let (flavour, prepare) = if engine.is_podman {
            ("--systemd=always", ":")
        } else {
            (DOCKER_SYSTEMD, "mount -o remount,rw /sys/fs/cgroup")
        };
        let mut run = engine.command();
        run.args(["run", "--detach", "--name", &container.name])
            .args(
                ISOLATION
                    .split_whitespace()
                    .chain(flavour.split_whitespace()),
            )
            .args(["--volume", &format!("{}:{PRODUCT}:ro", product.display())])
            .args(shared.map(|shared| format!("--volume={}:{SHARED}", shared.display())))
            .args([image, "/bin/sh", "-c"])
            .arg(format!("{LEAVE_LOGIN}; {prepare}; {init}"));
        engine::capture(&mut run).ok();
        container
    }

    /// Cuts the power and starts again: the disk stays, /run does not.
    pub(crate) fn restart(&self) {
        self.idle_shells().clear();
        self.engine.run(&["restart", "-t", "0", &self.name]).ok();
    }

    /// Starts a bash script as root, with all three streams piped.
    pub(crate) fn spawn(&self, script: &str) -> Child {
        self.engine
            .command()
            .args(["exec", "--interactive", &self.name, "/bin/bash", "-c"])
            .arg(format!("{LEAVE_LOGIN}; {script}"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .expect("the container engine starts")
    }

    /// Runs a bash script as root.
    pub(crate) fn exec(&self, script: &str) -> Output {
        let idle = self.idle_shells().pop();
        let mut shell = idle.unwrap_or_else(|| RootShell::open(|script| self.spawn(script)));
        let output = shell.run(script, &time_limited(script));
        if shell.is_alive() && output.status >= 0 {
            self.idle_shells().push(shell);
        }
        output
    }

    fn idle_shells(&self) -> MutexGuard<'_, Vec<RootShell>> {
        self.idle_shells
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// As [`Container::exec`], with a standard input of any size.
    pub(crate) fn exec_with_input(&self, script: &str, input: &[u8]) -> Output {
        let mut child = self.spawn(&time_limited(script));
        let mut stdin = child.stdin.take().expect("stdin is piped");
        let raw = std::thread::scope(|scope| {
            // A script may end without reading its input; its status tells the rest.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().expect("the container engine ends")
        });
        Output::new(script, &raw)
    }
}

impl Drop for Container {
    fn drop(&mut self) {
        drop(self.remover.stdin.take());
        let _ = self.remover.wait();
    }
}

fn time_limited(script: &str) -> String {
    format!(
        "timeout -v -k 5 {COMMAND_SECONDS} bash -c {}",
        quote_for_terminal(script)
    )
}

fn unique_name() -> String {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let second = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let serial = NEXT.fetch_add(1, Ordering::Relaxed);
    format!("tarbac-test-{second:x}-{}-{serial}", process::id())
}
