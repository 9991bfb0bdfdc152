//! Asking sshd what it makes of a configuration that is not in force.

use std::collections::BTreeSet;
use std::fs::{self, DirBuilder};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use tempfile::TempDir;

use super::config::{self, Condition, Config, Criterion, MAIN};
use super::contexts;
use super::mode::Mode;
use super::proof;
use super::settings::Settings;
use crate::process::tool;

fn sshd(arguments: &[&str]) -> anyhow::Result<String> {
    let output = tool("sshd").args(arguments).output();
    let output = output.context("cannot run sshd")?;
    let said = String::from_utf8_lossy(&output.stderr);
    let said = said.lines().collect::<Vec<_>>().join("; ");
    ensure!(output.status.success(), "sshd {}: {said}", arguments[0]);
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Fails unless sshd would start with the files that are in place.
pub(super) fn check() -> anyhow::Result<()> {
    sshd(&["-t"]).map(drop)
}

/// The global settings of the files that are in place.
pub(super) fn installed() -> anyhow::Result<Settings> {
    Ok(Settings::parse(&sshd(&["-T"])?))
}

/// sshd checks nothing without its directory under /run, which Debian's unit makes only when it
/// starts. Under socket activation that may not have happened yet.
pub(super) fn make_runtime_directory() -> anyhow::Result<()> {
    let complaint = check().err().map(|error| error.to_string());
    let missing = complaint.as_deref().and_then(|complaint| {
        let (_, path) = complaint.split_once("Missing privilege separation directory: ")?;
        Some(Path::new(path.trim())).filter(|path| path.starts_with("/run"))
    });
    missing.map_or(Ok(()), |path| {
        let made = DirBuilder::new().mode(0o755).create(path);
        made.with_context(|| format!("cannot make {}", path.display()))
    })
}

/// A configuration, copied into a directory of its own.
pub(super) struct Replica {
    root: TempDir,
    /// The criteria that were replaced, each by a test for its number in the client's host name.
    numbered: Vec<Criterion>,
}

impl Replica {
    pub(super) fn exact(config: &Config) -> anyhow::Result<Self> {
        Self::write(config, Vec::new())
    }

    /// One in which any combination of criteria can be made to hold, even a group that has no
    /// member yet.
    pub(super) fn steerable(config: &Config) -> anyhow::Result<Self> {
        let criteria = config.blocks.iter().flat_map(|block| &block.condition.0);
        let criteria: BTreeSet<Criterion> = criteria.cloned().collect();
        Self::write(config, criteria.into_iter().collect())
    }

    fn write(config: &Config, numbered: Vec<Criterion>) -> anyhow::Result<Self> {
        let root = tempfile::tempdir().context("cannot make a temporary directory")?;
        let replica = Self { root, numbered };
        for (path, text) in &config.files {
            let copy = replica.copy_of(path);
            ensure!(
                !path.iter().any(|part| part == ".."),
                "cannot follow Include {}: write it without `..`",
                path.display()
            );
            fs::create_dir_all(copy.parent().unwrap_or(&copy))?;
            let lines: String = text.lines().map(|line| replica.line(line) + "\n").collect();
            fs::write(copy, lines)?;
        }
        Ok(replica)
    }

    fn copy_of(&self, path: impl AsRef<Path>) -> PathBuf {
        let path = path.as_ref();
        (self.root.path()).join(path.strip_prefix("/").unwrap_or(path))
    }

    fn line(&self, line: &str) -> String {
        let (keyword, arguments) = config::split(line);
        let replaced: String = match keyword.as_str() {
            "include" => (arguments.iter())
                .map(|pattern| self.copy_of(config::absolute(pattern)))
                .map(|pattern| format!(" \"{}\"", pattern.display()))
                .collect(),
            "match" => (self.numbers(&Condition::parse(&arguments)))
                .map(|number| format!(" host *-{number}-*"))
                .collect(),
            _ => String::new(),
        };
        if replaced.is_empty() {
            line.to_owned()
        } else {
            keyword + &replaced
        }
    }

    fn numbers(&self, condition: &Condition) -> impl Iterator<Item = usize> {
        (0..self.numbered.len()).filter(|&at| condition.0.contains(&self.numbered[at]))
    }

    fn run(&self, arguments: &[&str]) -> anyhow::Result<String> {
        let main = self.copy_of(MAIN).display().to_string();
        let root = self.root.path().display().to_string();
        let answer = sshd(&[arguments, &["-f", &main]].concat());
        answer.map_err(|error| anyhow::anyhow!(format!("{error:#}").replace(&root, "")))
    }

    pub(super) fn check(&self) -> anyhow::Result<()> {
        self.run(&["-t"]).map(drop)
    }

    pub(super) fn global(&self) -> anyhow::Result<Settings> {
        Ok(Settings::parse(&self.run(&["-T"])?))
    }

    /// The settings where these criteria hold, and no other.
    pub(super) fn settings(&self, condition: &Condition) -> anyhow::Result<Settings> {
        let numbers: String = self.numbers(condition).map(|n| format!("{n}-")).collect();
        let client = format!("host=client-{numbers}");
        Ok(Settings::parse(&self.run(&["-T", "-C", &client])?))
    }
}

/// The first flaw of a door with this drop-in, in any context, and where it shows.
pub(super) fn first_flaw(
    without: &Config,
    with: &Config,
    mode: Mode,
) -> anyhow::Result<Option<String>> {
    let (before, after) = (Replica::steerable(without)?, Replica::steerable(with)?);
    for context in contexts::samples(&with.blocks) {
        let (before, after) = (before.settings(&context)?, after.settings(&context)?);
        if let Some(flaw) = proof::flaw(&before, &after, mode) {
            return Ok(Some(if context.0.is_empty() {
                flaw.to_string()
            } else {
                format!("under `{context}`, {flaw}")
            }));
        }
    }
    Ok(None)
}

/// The PAM services that sshd uses, in any context.
pub(super) fn pam_services(config: &Config) -> anyhow::Result<BTreeSet<String>> {
    let replica = Replica::steerable(config)?;
    let conditions = config.blocks.iter().map(|block| block.condition.clone());
    let conditions: BTreeSet<_> = conditions.chain([Condition::default()]).collect();
    let service = |condition| {
        Ok(config::pam_service(
            replica.settings(condition)?.pam_service(),
        ))
    };
    conditions.iter().map(service).collect()
}
