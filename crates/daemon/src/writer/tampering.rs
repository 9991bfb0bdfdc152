//! Notices when anyone but the daemon changes or removes a snapshot.

use std::collections::HashSet;
use std::ffi::OsString;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};

use nix::sys::inotify::{AddWatchFlags as Flags, InitFlags, Inotify, InotifyEvent};
use tarbac_host::{clock, stored};

pub struct Tampering {
    directories: [PathBuf; 2],
    inotify: Option<Inotify>,
    own_removals: HashSet<OsString>,
    /// Pairs the two halves of the daemon's latest rename.
    own_rename: u32,
}

impl Tampering {
    pub fn new(directories: [PathBuf; 2]) -> Self {
        Self {
            directories,
            inotify: Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok(),
            own_removals: HashSet::new(),
            own_rename: 0,
        }
    }

    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.inotify.as_ref().map(Inotify::as_fd)
    }

    pub fn watch(&self) {
        let flags = Flags::IN_CLOSE_WRITE | Flags::IN_DELETE | Flags::IN_MOVE | Flags::IN_MOVE_SELF;
        for directory in &self.directories {
            let _ = stored::create_directory(directory);
            let _ = self.inotify.as_ref().map(|i| i.add_watch(directory, flags));
        }
    }

    pub fn expect_removal(&mut self, path: &Path) {
        self.own_removals.extend(path.file_name().map(Into::into));
    }

    /// Whether there has been any since the last call.
    pub fn is_seen(&mut self) -> bool {
        let mut is_seen = false;
        while let Some(Ok(events)) = self.inotify.as_ref().map(Inotify::read_events) {
            for event in &events {
                is_seen |= !self.is_own(event);
            }
        }
        self.own_removals = HashSet::new();
        is_seen
    }

    fn is_own(&mut self, event: &InotifyEvent) -> bool {
        let Some(name) = &event.name else {
            return false;
        };
        if let Some(id) = name.to_string_lossy().strip_prefix(".draft-") {
            // Anyone else's draft is harmless until it is renamed.
            if clock::is_own_id(id) {
                self.own_rename = event.cookie;
            }
            true
        } else if event.mask.contains(Flags::IN_MOVED_TO) {
            event.cookie == self.own_rename
        } else {
            event.mask.contains(Flags::IN_DELETE) && self.own_removals.contains(name)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn watched(scratch: &Path) -> (Tampering, PathBuf) {
        let tampering = Tampering::new(["accounts", "sources"].map(|name| scratch.join(name)));
        tampering.watch();
        (tampering, scratch.join("accounts/alice"))
    }

    #[test]
    fn the_daemons_own_work_does_not_have_every_snapshot_checked() {
        let scratch = tempfile::tempdir().unwrap();
        let (mut tampering, snapshot) = watched(scratch.path());
        for durable in [false, true] {
            stored::write_file(&snapshot, &1, durable).unwrap();
            assert!(!tampering.is_seen());
        }
        fs::remove_file(&snapshot).unwrap();
        tampering.expect_removal(&snapshot);
        assert!(!tampering.is_seen());
    }

    #[test]
    fn anyone_elses_change_is_seen() {
        let scratch = tempfile::tempdir().unwrap();
        let (mut tampering, snapshot) = watched(scratch.path());
        let elsewhere = scratch.path().join("elsewhere");
        let foreign_draft = snapshot.with_file_name(".draft-1-0");
        let changes: [&dyn Fn() -> std::io::Result<()>; 5] = [
            &|| fs::write(&foreign_draft, "").and_then(|()| fs::rename(&foreign_draft, &snapshot)),
            &|| fs::write(&snapshot, "damage"),
            &|| fs::remove_file(&snapshot),
            &|| fs::rename(&snapshot, &elsewhere),
            &|| fs::rename(&elsewhere, &snapshot),
        ];
        for change in changes {
            stored::write_file(&snapshot, &1, false).unwrap();
            assert!(!tampering.is_seen());
            change().unwrap();
            assert!(tampering.is_seen());
        }
    }
}
