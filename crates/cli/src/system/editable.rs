//! One file of a policy: trying new content in its place, and saving it.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, bail, ensure};
use tarbac_host::{Paths, PolicyStore};
use tarbac_model::Policy;
use tarbac_policy::{DEFAULT_PATH, Error, Location, PolicyFile};

/// Not the policy's own directory, which any user could lock.
const LOCK: &str = "/run/tarbac-policy.lock";

pub struct EditableFile {
    pub path: PathBuf,
    /// The main file of the policy that this one is part of.
    main: PathBuf,
    /// As it was when opened; `None` if there was no such file.
    pub content: Option<Vec<u8>>,
}

impl EditableFile {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let path = path::absolute(path)?;
        let drop_ins = path.parent().filter(|parent| parent.ends_with("policy.d"));
        let main = drop_ins.map_or(path.clone(), |it| it.with_file_name("policy.toml"));
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        ensure!(
            drop_ins.is_none() || (name.ends_with(".toml") && !name.starts_with('.')),
            "{} would be ignored: a name in policy.d ends in .toml and has no leading dot",
            path.display()
        );
        let content = read(&path)?;
        Ok(Self {
            path,
            main,
            content,
        })
    }

    /// Whether it is part of the policy that logins use.
    pub fn is_installed(&self) -> bool {
        let installed = Path::new(DEFAULT_PATH);
        self.main == installed || real(&self.main) == real(installed)
    }

    /// The whole policy, with `content` in this file's place.
    pub fn policy_with(&self, content: &[u8]) -> Result<Policy, Error> {
        let mut paths = tarbac_policy::paths(&self.main)?;
        if !paths.contains(&self.path) {
            paths.push(self.path.clone());
            paths[1..].sort();
        }
        let read_file = |path: PathBuf| {
            let bytes = match path == self.path {
                true => Ok(Some(content.to_vec())),
                false => read(&path),
            };
            let text = bytes.and_then(|bytes| {
                String::from_utf8(bytes.context("there is no such file")?)
                    .map_err(|_| anyhow::anyhow!("this is not UTF-8 text; save the file as UTF-8"))
            });
            let (file, line) = (path.as_path().into(), None);
            let text = text.map_err(|cause| Error {
                location: Location { file, line },
                message: cause.root_cause().to_string(),
            })?;
            Ok(PolicyFile { path, text })
        };
        let files: Result<Vec<PolicyFile>, Error> = paths.into_iter().map(read_file).collect();
        Ok(tarbac_policy::from_files(&files?)?.0)
    }

    /// Replaces the file in one step, unless it has changed since it was opened.
    pub fn save(&self, content: &[u8]) -> anyhow::Result<()> {
        // A full /run must not stand between an administrator and the way out.
        let _alone = self.is_installed().then(lock);
        ensure!(
            read(&self.path)? == self.content,
            "someone else has changed {} meanwhile",
            self.path.display()
        );
        if let Some(directory) = self.path.parent().filter(|it| !it.exists()) {
            nix::sys::stat::umask(nix::sys::stat::Mode::from_bits_truncate(0o022));
            fs::create_dir_all(directory)
                .with_context(|| format!("cannot make {}", directory.display()))?;
        }
        tarbac_setup::put(&real(&self.path), Some(content))
    }
}

/// Makes the saved files the last good policy, before any later slip could bring back an older one.
pub fn put_in_force() -> anyhow::Result<()> {
    let compiled = PolicyStore::compile(&Paths::system());
    (compiled.map(drop)).context("the file is saved, but logins cannot use the policy")
}

/// Follows links, so that saving does not replace one.
fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

fn read(path: &Path) -> anyhow::Result<Option<Vec<u8>>> {
    let bytes = match fs::metadata(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
        Ok(file) if !file.is_file() => bail!("{} is not a regular file", path.display()),
        _ => fs::read(path),
    };
    (bytes.map(Some)).with_context(|| format!("cannot read {}", path.display()))
}

fn lock() -> std::io::Result<File> {
    let file = File::options()
        .append(true)
        .create(true)
        .mode(0o600)
        .open(LOCK)?;
    file.lock()?;
    Ok(file)
}
