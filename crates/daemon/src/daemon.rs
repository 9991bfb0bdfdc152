//! What the threads that use the database share.

use std::io;
use std::path::{Path, PathBuf};

use tarbac_host::Paths;

use crate::{process, writer};

#[derive(Clone)]
pub struct Daemon {
    pub root: PathBuf,
    pub paths: Paths,
    pub writer: writer::Handle,
}

impl Daemon {
    /// False under `--root`, where this machine's journal and NSS say nothing about the records.
    pub fn serves_this_host(&self) -> bool {
        self.root == Path::new("/")
    }

    pub fn spawn(
        &self,
        name: &'static str,
        work: impl FnOnce(&Self) + Send + 'static,
    ) -> io::Result<()> {
        let daemon = self.clone();
        process::spawn(name, move || work(&daemon))
    }
}
