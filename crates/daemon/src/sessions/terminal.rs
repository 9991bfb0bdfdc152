//! Writing to users' terminals.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};

use nix::fcntl::OFlag;
use nix::sys::stat::{major, minor};
use tarbac_model::text::printable;

/// The device number of a process's controlling terminal.
pub fn of(pid: u32) -> Option<u64> {
    let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    let mut fields = stat.rsplit_once(')')?.1.split_ascii_whitespace();
    fields.nth(4)?.parse().ok()
}

/// Only if one of `owners` owns it: in a container the same number can mean somebody else's.
pub fn write(device: u64, owners: &[u32], lines: &[String]) {
    let path = match (major(device), minor(device)) {
        (136, number) => format!("/dev/pts/{number}"),
        (4, number @ ..64) => format!("/dev/tty{number}"),
        (4, number) => format!("/dev/ttyS{}", number - 64),
        _ => return,
    };
    let text = Vec::from_iter(lines.iter().map(|line| printable(line))).join("\r\n");
    let flags = (OFlag::O_NOCTTY | OFlag::O_NONBLOCK).bits();
    if fs::metadata(&path).is_ok_and(|file| owners.contains(&file.uid()))
        && let Ok(mut terminal) = OpenOptions::new()
            .write(true)
            .custom_flags(flags)
            .open(path)
    {
        let _ = terminal.write_all(format!("\r\n{text}\r\n").as_bytes());
    }
}
