//! sudoers with the files that it includes.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::machine::Machine;
use super::parser::{Parser, list, logical_lines};

#[derive(Default)]
pub struct Files {
    pub parser: Parser,
    /// What sudo passes over as well, and why.
    pub skipped: Vec<String>,
    seen: BTreeSet<PathBuf>,
    /// The uid and gid of the first file.
    owner: Option<(u32, u32)>,
}

impl Files {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let mut files = Self::default();
        if present(fs::metadata(path))
            .with_context(|| cannot_read(path))?
            .is_some()
        {
            files.include(path)?;
        }
        Ok(files)
    }

    fn include(&mut self, path: &Path) -> anyhow::Result<()> {
        let Some(real) = present(path.canonicalize()).with_context(|| cannot_read(path))? else {
            self.skipped
                .push(format!("{} is included, but missing", path.display()));
            return Ok(());
        };
        let found = real.metadata().with_context(|| cannot_read(path))?;
        if !found.is_file() || !self.seen.insert(real) {
            return Ok(());
        }
        let (uid, gid) = *self.owner.get_or_insert((found.uid(), found.gid()));
        let others_write = if found.gid() == gid { 0o002 } else { 0o022 };
        if found.uid() != uid || found.mode() & others_write != 0 {
            self.skipped.push(format!(
                "{} is ignored by sudo, as others than root can write it",
                path.display()
            ));
            return Ok(());
        }
        let bytes = fs::read(path).with_context(|| cannot_read(path))?;
        for (number, line) in logical_lines(&String::from_utf8_lossy(&bytes)) {
            let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((&line, ""));
            match first {
                "@include" | "#include" => self.include(&included(path, rest))?,
                "@includedir" | "#includedir" => self.include_directory(&included(path, rest))?,
                _ => self
                    .parser
                    .add(format!("{}:{number}", path.display()), &line),
            }
        }
        Ok(())
    }

    fn include_directory(&mut self, directory: &Path) -> anyhow::Result<()> {
        let entries = present(fs::read_dir(directory)).with_context(|| cannot_read(directory))?;
        let names = entries.into_iter().flatten().flatten();
        for name in BTreeSet::from_iter(names.map(|entry| entry.file_name())) {
            let text = name.to_string_lossy();
            if !text.contains('.') && !text.ends_with('~') {
                self.include(&directory.join(name))?;
            }
        }
        Ok(())
    }
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}

fn present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

fn included(from: &Path, argument: &str) -> PathBuf {
    let name = list(argument).0.join(",");
    let name = name.replace("%h", Machine::this().short_name());
    from.parent().unwrap_or(from).join(name)
}
