//! Where set-aside files go: copies that only root can read, and a list of where they were.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde_json::json;
use tarbac_host::{Identity, State, records, stored};
use tarbac_model::text::clipped;

use crate::incident::pinned::Pinned;
use crate::incident::scan::Leftover;
use crate::output::page::utc;

const VERSION: u32 = 1;
/// An intruder must not fill the disk that the records are on.
const ROOM: u64 = 64 << 20;

pub struct Store {
    directory: PathBuf,
    owner: Identity,
    files: usize,
    room: u64,
}

fn create(path: &Path) -> io::Result<File> {
    OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
}

impl Store {
    pub fn new(state: &State, who: &Identity) -> Self {
        let run = format!("{}-{}", utc(state.now), std::process::id());
        Self {
            directory: (state.paths.quarantine().join(records::file_name(&who.name))).join(run),
            owner: who.clone(),
            files: 0,
            room: ROOM,
        }
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// Nothing is removed before its copy is on the disk.
    pub fn take(&mut self, leftover: &Leftover) -> anyhow::Result<()> {
        let pinned = Pinned::new(&leftover.path)?;
        let about = pinned.metadata()?;
        stored::create_directory(&self.directory)?;
        self.files += 1;
        let name = leftover
            .path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        let name = format!(
            "{:03}-{}",
            self.files,
            clipped(&records::file_name(&name), 100)
        );
        let copy = about
            .is_file()
            .then(|| self.copy(&pinned, &name).map(|()| &name));
        let entry = json!({
            "version": VERSION,
            "kind": leftover.kind.name(),
            "path": leftover.path.to_string_lossy(),
            "copy": copy.transpose()?,
            "link": fs::read_link(pinned.path()).ok().map(|it| it.to_string_lossy().into_owned()),
            "mode": format!("{:o}", about.mode()),
            "uid": about.uid(),
            "gid": about.gid(),
            "changed": utc(about.ctime()),
        });
        let mut index = OpenOptions::new();
        let mut index = (index.append(true).create(true).mode(0o600))
            .open(self.directory.join("index.jsonl"))?;
        writeln!(index, "{entry}")?;
        index.sync_data()?;
        match &leftover.contents.replacement {
            Some(bytes) => self.replace(&pinned, bytes).context("cannot replace it"),
            None => fs::remove_file(pinned.path()).context("cannot remove it"),
        }
    }

    fn copy(&mut self, pinned: &Pinned, name: &str) -> anyhow::Result<()> {
        let file = pinned.open()?;
        let about = file.metadata()?;
        // Or a hard link to it elsewhere would stay setgid.
        if about.uid() == self.owner.uid && about.mode() & 0o6000 != 0 {
            file.set_permissions(Permissions::from_mode(about.mode() & 0o777))?;
        }
        ensure!(about.len() <= self.room, "it is too large to copy");
        let mut copy = create(&self.directory.join(name))?;
        self.room -= io::copy(&mut file.take(about.len()), &mut copy)?;
        Ok(copy.sync_data()?)
    }

    /// In one step, so that the owner is never without their keys.
    fn replace(&self, pinned: &Pinned, bytes: &[u8]) -> io::Result<()> {
        let draft = (pinned.path()).with_file_name(format!(".{}", tarbac_host::clock::unique_id()));
        let mut file = create(&draft)?;
        let written = (file.write_all(bytes))
            .and_then(|()| fchown(&file, Some(self.owner.uid), Some(self.owner.gid)))
            .and_then(|()| file.sync_data())
            .and_then(|()| fs::rename(&draft, pinned.path()));
        written.inspect_err(|_| drop(fs::remove_file(&draft)))
    }
}
