//! An intruder's live processes, and the jobs that they may have started.

use std::fs::{self, File};
use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use nix::time::{ClockId, clock_gettime};
use tarbac_host::process::{Process, login_uid};
use tarbac_host::sessions::Members;
use tarbac_model::Time;
use tarbac_model::text::shell_word;

/// `USER_HZ`, which is the same on every architecture that Linux still supports but alpha.
const TICKS_PER_SECOND: u64 = 100;
const LONGEST_COMMAND: u64 = 200;
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Running {
    pub pid: u32,
    pub uid: u32,
    /// As the process itself gives it.
    pub command: String,
}

/// A process can make this read wait for good. After one has, no more are tried.
fn command_line(pid: u32) -> Option<Vec<u8>> {
    static HAS_HUNG: AtomicBool = AtomicBool::new(false);
    if HAS_HUNG.load(Ordering::Relaxed) {
        return None;
    }
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let (file, mut bytes) = (File::open(format!("/proc/{pid}/cmdline")), Vec::new());
        let _ = file.and_then(|file| file.take(LONGEST_COMMAND).read_to_end(&mut bytes));
        sender.send(bytes)
    });
    let read = receiver.recv_timeout(PATIENCE).ok();
    HAS_HUNG.store(read.is_none(), Ordering::Relaxed);
    read
}

impl Running {
    pub fn of(process: &Process) -> Self {
        let pid = process.id.pid;
        let bytes = command_line(pid).unwrap_or_else(|| read(pid, "comm").trim_end().into());
        let text = String::from_utf8_lossy(&bytes);
        let words = text.trim_end_matches('\0').split('\0').map(shell_word);
        let (uid, command) = (process.uid, Vec::from_iter(words).join(" "));
        Self { pid, uid, command }
    }
}

fn read(pid: u32, file: &str) -> String {
    let bytes = fs::read(format!("/proc/{pid}/{file}")).unwrap_or_default();
    String::from_utf8_lossy(&bytes).into_owned()
}

pub fn manager_of(uid: u32) -> String {
    format!("user@{uid}.service")
}

pub fn is_under_manager(pid: u32, uid: u32) -> bool {
    read(pid, "cgroup").contains(&format!("/{}/", manager_of(uid)))
}

/// What cron, at or the user manager has started for this user within the last `age` seconds. A
/// system service that runs as the user has no login uid, and a login that is not on record is older.
pub fn jobs<'a>(members: &Members<'a>, uid: u32, age: Time) -> Vec<&'a Process> {
    let uptime = clock_gettime(ClockId::CLOCK_BOOTTIME).map_or(0, |time| time.tv_sec());
    let earliest = u64::try_from(uptime - age - 1).unwrap_or(0) * TICKS_PER_SECOND;
    let (old, new): (Vec<&Process>, Vec<&Process>) =
        (members.strays(uid).into_iter()).partition(|process| process.id.start < earliest);
    let is_job = |process: &&Process| {
        let pid = process.id.pid;
        if is_under_manager(pid, uid) {
            let is_manager = format!("/{}/init.scope", manager_of(uid));
            return !read(pid, "cgroup").contains(&is_manager);
        }
        login_uid(pid) == Some(uid)
            && old
                .iter()
                .all(|it| it.audit_session != process.audit_session)
    };
    let mut jobs = Vec::from_iter(new.into_iter().filter(is_job));
    jobs.extend(members.marked_strays(uid));
    jobs.sort_by_key(|process| process.id);
    jobs.dedup();
    jobs
}
