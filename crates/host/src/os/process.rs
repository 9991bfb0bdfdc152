//! What the kernel says about processes. Nothing here is the process's to choose.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::files;

const NO_AUDIT_SESSION: u32 = u32::MAX;
const LONGEST_ANCESTRY: usize = 4096;

/// A pid with its start time, so that a reused pid is another process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ProcessId {
    pub pid: u32,
    pub start: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Process {
    pub id: ProcessId,
    pub parent: u32,
    /// The real uid.
    pub uid: u32,
    /// Real, effective, saved and supplementary.
    pub gids: Vec<u32>,
    pub audit_session: Option<u32>,
}

/// Every live process, read when first asked for: most decisions never need it.
#[derive(Debug, Default)]
pub struct Census(OnceLock<Vec<Process>>);

fn read(pid: u32, file: &str) -> Option<Vec<u8>> {
    fs::read(format!("/proc/{pid}/{file}")).ok()
}

/// A live process and its parent's pid.
fn stat(pid: u32) -> Option<(ProcessId, u32)> {
    parse_stat(pid, &read(pid, "stat")?)
}

fn parse_stat(pid: u32, line: &[u8]) -> Option<(ProcessId, u32)> {
    // The command's name comes first, in brackets, and may hold anything.
    let after_name = line.rsplit(|byte| *byte == b')').next()?;
    let mut fields = str::from_utf8(after_name).ok()?.split_ascii_whitespace();
    let is_zombie = matches!(fields.next()?, "Z" | "X");
    let parent = fields.next()?.parse().ok()?;
    let threads: u32 = fields.nth(15)?.parse().ok()?;
    let start = fields.nth(1)?.parse().ok()?;
    // A process whose first thread has exited shows as a zombie while the others run on.
    (!is_zombie || threads > 1).then_some((ProcessId { pid, start }, parent))
}

pub fn audit_session(pid: u32) -> Option<u32> {
    let text = read(pid, "sessionid")?;
    let id = str::from_utf8(&text).ok()?.trim_ascii().parse().ok()?;
    (id != NO_AUDIT_SESSION).then_some(id)
}

/// Who logged in, as pam_loginuid set it. `u32::MAX` if nobody did.
pub fn login_uid(pid: u32) -> Option<u32> {
    let text = read(pid, "loginuid")?;
    str::from_utf8(&text).ok()?.trim_ascii().parse().ok()
}

/// As [`ancestry`], among the processes of one census, by their pids.
pub fn ancestry_among<'a>(
    processes: &HashMap<u32, &'a Process>,
    pid: u32,
) -> impl Iterator<Item = &'a Process> {
    let parent = |child: &&Process| {
        let parent = processes.get(&child.parent).copied();
        parent.filter(|parent| parent.id.start <= child.id.start)
    };
    std::iter::successors(processes.get(&pid).copied(), parent).take(processes.len())
}

/// The process itself, then its parent, and so on up.
pub fn ancestry(pid: u32) -> impl Iterator<Item = ProcessId> {
    let mut next = pid;
    let step = move || {
        let (id, parent) = stat(next)?;
        next = parent;
        Some(id)
    };
    std::iter::from_fn(step).take(LONGEST_ANCESTRY)
}

impl ProcessId {
    pub fn of(pid: u32) -> Option<Self> {
        stat(pid).map(|(id, _)| id)
    }

    pub fn current() -> crate::Result<Self> {
        Self::of(std::process::id()).ok_or_else(|| crate::Error::new("/proc cannot be read"))
    }

    pub fn is_alive(self) -> bool {
        Self::of(self.pid) == Some(self)
    }
}

impl Process {
    pub fn of(pid: u32) -> Option<Self> {
        let (id, parent) = stat(pid)?;
        let status = read(pid, "status")?;
        let status = String::from_utf8_lossy(&status);
        let numbers = |label: &'static str| {
            let line = status.lines().find_map(|line| line.strip_prefix(label));
            let words = line.unwrap_or_default().split_ascii_whitespace();
            words.filter_map(|word| word.parse().ok())
        };
        Some(Self {
            id,
            parent,
            uid: numbers("Uid:").next()?,
            gids: numbers("Gid:").chain(numbers("Groups:")).collect(),
            audit_session: audit_session(pid),
        })
    }
}

impl Census {
    pub fn processes(&self) -> &[Process] {
        self.0.get_or_init(|| {
            let mut seen = std::collections::BTreeSet::new();
            let mut processes = Vec::new();
            // A process that forks and exits during one pass leaves a child for the next to find.
            for _ in 0..3 {
                let names = files::list(Path::new("/proc")).unwrap_or_default();
                let pids = names.iter().filter_map(|name| name.parse().ok());
                processes.extend(pids.filter(|pid| seen.insert(*pid)).filter_map(Process::of));
            }
            processes
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{ProcessId, parse_stat};

    #[test]
    fn no_mutation_of_a_commands_name_changes_its_parent_or_start() {
        let rest = "S 7 9 9 0 -1 4194560 1 0 0 0 0 0 0 0 20 0 1 0 4711 8 2";
        for name in tarbac_fuzz::mutants("a) Z 1 (b", &[")", "(", " ", ") S 1"], 2000) {
            let line = [b"9 (", &name[..], b") ", rest.as_bytes()].concat();
            let expected = (
                ProcessId {
                    pid: 9,
                    start: 4711,
                },
                7,
            );
            assert_eq!(parse_stat(9, &line), Some(expected));
        }
    }
}
