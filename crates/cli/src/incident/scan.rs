//! The search for what has changed. The files are an intruder's, so it is bounded in every way.

use std::collections::{BTreeSet, VecDeque};
use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use nix::libc::{S_IFMT, S_IFREG, S_ISGID, S_ISUID};
use tarbac_host::key_lines::KeyLine;
use tarbac_model::Time;

use super::contents::{Contents, skeleton};
use super::pinned::Pinned;
use super::places::{Kind, Place};

const PATIENCE: Duration = Duration::from_secs(20);
/// These three are for each place, so that a flood in one hides nothing in another.
const TIME_FOR_PLACE: Duration = Duration::from_secs(4);
const MAX_ENTRIES: usize = 100_000;
const MAX_FOUND: usize = 200;
const DEEPEST: usize = 40;

#[derive(Clone, Debug)]
pub struct Leftover {
    pub kind: Kind,
    pub path: PathBuf,
    /// By ctime, which a file's owner cannot set back.
    pub changed: Time,
    pub mode: u32,
    pub contents: Contents,
}

/// What was not looked at.
#[derive(Clone, Debug)]
pub struct Gap {
    pub path: PathBuf,
    pub why: String,
    /// It is in a place that does harm by its name, and is no link of the owner's.
    pub is_serious: bool,
}

#[derive(Default)]
pub struct Scan {
    pub leftovers: Vec<Leftover>,
    pub gaps: Vec<Gap>,
}

pub struct Search {
    pub uid: u32,
    pub home: PathBuf,
    pub since: Time,
    pub places: Vec<Place>,
    pub owners_keys: BTreeSet<String>,
    pub suspect_keys: BTreeSet<String>,
}

enum Progress {
    Began(Place),
    Found(Leftover),
    Missed(Gap),
}

fn is_serious(kind: Kind) -> bool {
    kind < Kind::Setgid
}

impl Leftover {
    pub fn is_executable(&self) -> bool {
        self.mode & S_IFMT == S_IFREG && self.mode & 0o111 != 0
    }
}

impl Search {
    /// In a thread, since a read on a network file system or a FUSE mount may never return.
    pub fn run(self) -> Scan {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut seen = BTreeSet::new();
            for place in &self.places {
                let _ = sender.send(Progress::Began(place.clone()));
                Walk::new(&self, place, &sender, &mut seen).run();
            }
        });
        let (began, mut scan, mut last) = (Instant::now(), Scan::default(), None);
        loop {
            match receiver.recv_timeout(PATIENCE.saturating_sub(began.elapsed())) {
                Ok(Progress::Began(place)) => last = Some(place),
                Ok(Progress::Found(leftover)) => scan.leftovers.push(leftover),
                Ok(Progress::Missed(gap)) => scan.gaps.push(gap),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {
                    scan.gaps.extend(last.map(|place| Gap {
                        is_serious: is_serious(place.kind),
                        path: place.path,
                        why: "time ran out here, and the places after it were left out".into(),
                    }));
                    break;
                }
            }
        }
        (scan.leftovers).sort_by_key(|it| (it.kind, !it.is_executable(), it.path.clone()));
        scan
    }
}

/// Through one place.
struct Walk<'a> {
    search: &'a Search,
    place: &'a Place,
    sender: &'a Sender<Progress>,
    /// What an earlier place has reported.
    seen: &'a mut BTreeSet<PathBuf>,
    directories: VecDeque<PathBuf>,
    /// Setgid files, and all others: many of these must not crowd out one of those.
    found: [usize; 2],
    gaps: usize,
}

impl<'a> Walk<'a> {
    fn new(
        search: &'a Search,
        place: &'a Place,
        sender: &'a Sender<Progress>,
        seen: &'a mut BTreeSet<PathBuf>,
    ) -> Self {
        let (directories, found, gaps) = Default::default();
        Self {
            search,
            place,
            sender,
            seen,
            directories,
            found,
            gaps,
        }
    }

    fn miss(&mut self, path: &Path, why: impl ToString, may_hide_harm: bool) {
        self.gaps += 1;
        if self.gaps <= MAX_FOUND {
            let (path, why) = (path.into(), why.to_string());
            let is_serious = may_hide_harm && is_serious(self.place.kind);
            let _ = self.sender.send(Progress::Missed(Gap {
                path,
                why,
                is_serious,
            }));
        }
    }

    fn run(mut self) {
        let top = &self.place.path;
        // A link on the way stands for all that is behind it.
        let look = |path| (path, Pinned::new(path).and_then(|it| it.metadata()));
        let is_behind = |e: &io::Error| e.kind() == ErrorKind::NotADirectory;
        let mut looks = top.ancestors().map(look);
        let device = match looks.find(|(_, about)| !about.as_ref().is_err_and(is_behind)) {
            Some((path, Ok(about))) if path == top || about.is_symlink() => {
                self.visit(path, &about);
                about.dev()
            }
            Some((_, Err(cause))) if cause.kind() != ErrorKind::NotFound => {
                return self.miss(top, cause, true);
            }
            _ => return,
        };
        let (began, mut entries) = (Instant::now(), 0);
        while let Some(directory) = self.directories.pop_front() {
            let listed = Pinned::new(&directory).and_then(|it| it.entries());
            let listed = listed.inspect_err(|cause| self.miss(&directory, cause, true));
            for entry in listed.into_iter().flatten().flatten() {
                entries += 1;
                if entries > MAX_ENTRIES || began.elapsed() > TIME_FOR_PLACE {
                    return self.miss(top, format!("all after its first {entries} entries"), true);
                }
                let path = directory.join(entry.file_name());
                match entry.metadata() {
                    Ok(about) if about.is_dir() && about.dev() != device => {
                        self.miss(&path, "another file system", true);
                    }
                    Ok(about) => self.visit(&path, &about),
                    Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                    Err(cause) => self.miss(&path, cause, true),
                }
            }
        }
    }

    fn visit(&mut self, path: &Path, about: &Metadata) {
        let (
            Search {
                uid, home, since, ..
            },
            kind,
        ) = (self.search, self.place.kind);
        if about.is_dir() {
            return match path.iter().count() < DEEPEST {
                true => self.directories.push_back(path.into()),
                false => self.miss(path, "nested too deeply", true),
            };
        }
        // Outside the home, a key file of root's is the admin's work.
        let may_be_others = self.place.is_shared
            || (matches!(kind, Kind::Keys | Kind::Access) && !path.starts_with(home));
        let is_setgid = about.is_file() && about.mode() & (S_ISGID | S_ISUID) != 0;
        if (may_be_others && about.uid() != *uid)
            || (kind == Kind::Setgid && !is_setgid)
            || self.seen.contains(path)
        {
            return;
        }
        let is_changed = about.ctime() >= *since;
        if !is_changed && about.is_symlink() && is_serious(kind) {
            self.seen.insert(path.into());
            return self.miss(path, "an old link, which is not followed", false);
        }
        let kind = if is_setgid && !is_serious(kind) {
            Kind::Setgid
        } else {
            kind
        };
        if is_changed || kind == Kind::Keys {
            self.report(kind, path, about);
        }
    }

    fn report(&mut self, kind: Kind, path: &Path, about: &Metadata) {
        let found = &mut self.found[usize::from(kind == Kind::Setgid)];
        *found += 1;
        if *found > MAX_FOUND {
            if *found == MAX_FOUND + 1 {
                let why = format!("all after its first {MAX_FOUND} changed files");
                self.miss(&self.place.path, why, true);
            }
            return;
        }
        let mut contents = (self.contents(kind, path, about))
            .unwrap_or_else(|cause| Contents::showing(vec![format!("cannot be read: {cause}")]));
        if contents.is_cut {
            self.miss(path, "all after its first 256 KiB", false);
        }
        contents.is_clean &= about.mode() & (S_ISGID | S_ISUID) == 0;
        self.seen.insert(path.into());
        if !contents.is_clean {
            let (path, changed, mode) = (path.into(), about.ctime(), about.mode());
            let leftover = Leftover {
                kind,
                path,
                changed,
                mode,
                contents,
            };
            let _ = self.sender.send(Progress::Found(leftover));
        }
    }

    fn contents(&self, kind: Kind, path: &Path, about: &Metadata) -> io::Result<Contents> {
        let (search, file) = (self.search, Pinned::new(path)?);
        let is_changed = about.ctime() >= search.since;
        let is_owners = |key: &KeyLine| match is_changed {
            true => search.owners_keys.contains(&key.fingerprint) && !key.runs_code(),
            false => !search.suspect_keys.contains(&key.fingerprint),
        };
        let in_home = path.strip_prefix(&search.home).ok();
        let replacement = in_home.filter(|_| kind == Kind::Startup).and_then(skeleton);
        let remark = match kind {
            _ if about.is_symlink() => {
                format!("a link to {}", fs::read_link(file.path())?.display())
            }
            _ if !about.is_file() => "not a regular file".into(),
            Kind::Keys => {
                let mut contents = Contents::of_keys(&file, is_owners)?;
                contents.is_clean |= !is_changed && contents.keys.is_empty();
                return Ok(contents);
            }
            Kind::Setgid => {
                let group = tarbac_host::identity::group_name(about.gid());
                let group = group.unwrap_or_else(|| about.gid().to_string());
                format!("mode {:o}, group {group}", about.mode() & 0o7777)
            }
            Kind::Linger | Kind::Other => return Ok(Contents::default()),
            // It may be a hard link to a secret.
            _ if about.uid() != search.uid => {
                format!("belongs to uid {}, and is not read", about.uid())
            }
            _ => return Contents::of_text(&file, replacement),
        };
        Ok(Contents {
            replacement,
            ..Contents::showing(vec![remark])
        })
    }
}

#[cfg(test)]
mod tests;
