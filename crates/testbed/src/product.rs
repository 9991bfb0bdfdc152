//! The `make install DESTDIR=` tree that goes onto each host.

use std::env;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use crate::engine::capture;

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub(crate) fn target_dir() -> PathBuf {
    repository().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// `TARBAC_TEST_STAGE`, or else this source tree's product, brought up to date once per process.
pub fn install_tree() -> &'static Path {
    static TREE: OnceLock<Result<PathBuf, String>> = OnceLock::new();
    let found = TREE.get_or_init(|| {
        let tree = match env::var_os("TARBAC_TEST_STAGE") {
            Some(given) => PathBuf::from(given),
            None => make_stage()?,
        };
        tree.canonicalize()
            .map_err(|error| format!("{}: {error}", tree.display()))
    });
    found
        .as_ref()
        .unwrap_or_else(|error| panic!("no product to test: {error}"))
}

fn make_stage() -> Result<PathBuf, String> {
    let mut make = Command::new("make");
    make.arg("stage").current_dir(repository());
    // What cargo sets for a test would make the inner cargo think its build scripts stale.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            make.env_remove(&name);
        }
    }
    let made = capture(make.env_remove("MAKEFLAGS"));
    if made.success() {
        Ok(target_dir().join("stage"))
    } else {
        Err(made.to_string())
    }
}

/// Keeps `make stage` from replacing the tree for as long as the result lives.
pub(crate) fn hold() -> io::Result<File> {
    let lock = File::create(target_dir().join("stage.lock"))?;
    lock.lock_shared()?;
    Ok(lock)
}
