//! All of a host's PAM service files, in memory.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::Context;

use super::rule::{self, Kind};
use super::stack::{Entry, Stack};
use super::vendor;

/// The administrator's service files.
pub const DIRECTORY: &str = "/etc/pam.d";

/// Contents by path.
pub type Files = BTreeMap<PathBuf, Vec<u8>>;

#[derive(Clone, Debug, Default)]
pub struct Config {
    /// Links are resolved, so two names for one file share every edit.
    paths: BTreeMap<String, PathBuf>,
    /// The packages' own files, which libpam reads when the administrator has none.
    vendor: BTreeMap<String, PathBuf>,
    pub(crate) files: Files,
    /// What sshd's configuration gives as `PAMServiceName`.
    sshd_services: BTreeSet<String>,
}

impl Config {
    /// Reads this host's files.
    pub fn load() -> anyhow::Result<Self> {
        let mut config = Self::default();
        for directory in vendor::directories().into_iter().rev() {
            let paths = config.read(directory)?;
            config.vendor.extend(paths);
        }
        config.paths = config.read(DIRECTORY)?;
        config.sshd_services = crate::door::named_pam_services();
        Ok(config)
    }

    /// Takes in a directory's files, and returns their paths by name.
    fn read(&mut self, directory: &str) -> anyhow::Result<BTreeMap<String, PathBuf>> {
        let mut read = || -> io::Result<_> {
            let mut paths = BTreeMap::new();
            for entry in fs::read_dir(directory)? {
                let entry = entry?;
                if let (Some(name), true) = (entry.file_name().to_str(), entry.path().is_file()) {
                    let path = entry.path().canonicalize()?;
                    self.files.insert(path.clone(), fs::read(&path)?);
                    paths.insert(name.to_owned(), path);
                }
            }
            Ok(paths)
        };
        read().with_context(|| format!("cannot read {directory}"))
    }

    #[cfg(test)]
    pub(super) fn ship(&mut self, name: &str, content: &str) {
        let path = Path::new("/usr/lib/pam.d").join(name);
        self.files.insert(path.clone(), content.into());
        self.vendor.insert(name.to_owned(), path);
    }

    /// The services that sshd is set to use in place of `sshd`, anywhere or in a Match block.
    pub fn sshd_services(&self) -> &BTreeSet<String> {
        &self.sshd_services
    }

    /// Whether this service has a file, the administrator's or a package's.
    pub fn has_service(&self, name: &str) -> bool {
        self.content(name).is_some()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let names = self.paths.keys().chain(self.vendor.keys());
        BTreeSet::from_iter(names.map(String::as_str)).into_iter()
    }

    pub(crate) fn content(&self, name: &str) -> Option<&[u8]> {
        let path = self.paths.get(name).or_else(|| self.vendor.get(name))?;
        self.files.get(path).map(Vec::as_slice)
    }

    pub(super) fn vendor_content(&self, name: &str) -> Option<&[u8]> {
        self.files.get(self.vendor.get(name)?).map(Vec::as_slice)
    }

    /// Whether libpam reads a package's file for this service.
    pub(super) fn is_vendors(&self, name: &str) -> bool {
        !self.paths.contains_key(name) && self.vendor.contains_key(name)
    }

    /// Whether edits would outlast the next upgrade, as those through a link into /usr would not.
    pub(super) fn is_editable(&self, name: &str) -> bool {
        self.is_vendors(name) || (self.paths.get(name)).is_some_and(|at| !at.starts_with("/usr"))
    }

    /// A package's file stays as it is, and gets a copy in [`DIRECTORY`].
    pub(crate) fn set(&mut self, name: &str, mut content: Vec<u8>) {
        if let (true, Some(original)) = (self.is_vendors(name), self.vendor_content(name)) {
            if content == original {
                return;
            }
            content = [vendor::heading(&self.vendor[name], original), content].concat();
        }
        let path = self.paths.entry(name.to_owned());
        let path = path.or_insert_with(|| Path::new(DIRECTORY).join(name));
        self.files.insert(path.clone(), content);
    }

    pub(super) fn remove(&mut self, name: &str) {
        if let Some(path) = self.paths.remove(name) {
            self.files.remove(&path);
        }
    }

    /// The service's own stack, includes spelled out. libpam takes `other`'s for an empty one.
    pub(super) fn stack(&self, service: &str, kind: Kind) -> Stack {
        Stack(
            self.entries(service, kind, &mut Vec::new())
                .unwrap_or_default(),
        )
    }

    fn entries(&self, file: &str, kind: Kind, open: &mut Vec<String>) -> Option<Vec<Entry>> {
        let name = file.strip_prefix("/etc/pam.d/").unwrap_or(file);
        let by_path = || self.files.get(Path::new(name)).map(Vec::as_slice);
        let content = (self.content(name).or_else(by_path))
            .filter(|_| !open.iter().any(|outer| outer == name))?;
        open.push(name.to_owned());
        let mut entries = Vec::new();
        for rule in rule::parse(content) {
            if rule.kind.is_some_and(|own| own != kind) {
                continue;
            }
            let is_file = matches!(rule.control.as_str(), "include" | "substack");
            match is_file
                .then(|| self.entries(&rule.target, kind, open))
                .flatten()
            {
                Some(included) if rule.control == "include" => entries.extend(included),
                inner => entries.push(Entry {
                    rule,
                    inner: Stack(inner.unwrap_or_default()),
                }),
            }
        }
        open.pop();
        Some(entries)
    }

    /// Whether, the module aside, every service that both have runs the same modules with the
    /// same jumps.
    pub(crate) fn means_the_same(&self, other: &Self) -> bool {
        let mut shared = self.names().filter(|name| other.has_service(name));
        shared.all(|name| {
            let same = |kind| self.stack(name, kind).meaning() == other.stack(name, kind).meaning();
            Kind::ALL.into_iter().all(same)
        })
    }

    /// The file name and arguments of each module in one stack, in order, substacks included.
    pub fn modules(&self, service: &str, kind: Kind) -> Vec<(String, Vec<String>)> {
        let (mut pending, mut modules) = (self.stack(service, kind).0, Vec::new());
        pending.reverse();
        while let Some(Entry { rule, inner }) = pending.pop() {
            pending.extend(inner.0.into_iter().rev());
            let name = rule.target.rsplit('/').next().unwrap_or_default();
            modules.push((name.to_owned(), rule.arguments));
        }
        modules
    }

    /// The files that name the module themselves.
    pub fn files_with_module(&self) -> Vec<&Path> {
        let names_it = |content| {
            rule::parse(content)
                .iter()
                .any(|rule| rule.is(super::MODULE))
        };
        let found = self.files.iter().filter(|(_, content)| names_it(content));
        found.map(|(path, _)| path.as_path()).collect()
    }
}
