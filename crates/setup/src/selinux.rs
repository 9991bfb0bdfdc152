//! The SELinux policy module, and the labels of our files.
//!
//! Without them sshd may not write an event, so no guess counts and no role is granted.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::change::put;
use crate::process::tool;

const MODULE: &str = "/usr/share/selinux/packages/tarbac.cil";
/// A copy of the module that was loaded last, by which an upgrade shows.
const LOADED: &str = "/var/lib/tarbac/selinux.cil";
const CONTEXT: &str = "system_u:object_r:tarbac_var_lib_t:s0";
const LABELLED: [&str; 8] = [
    "/var/lib/tarbac",
    "/run/tarbac",
    "/etc/tarbac",
    "/usr/bin/tarbac",
    "/usr/sbin/tarbacd",
    "/usr/libexec/tarbac",
    "/usr/lib*/security/pam_tarbac.so",
    "/usr/lib/*/security/pam_tarbac.so",
];

/// What the kernel has of the policy module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Module {
    Missing,
    /// Another than the one that is installed.
    Outdated,
    Loaded,
}

/// `None` where SELinux is off. Permissive is on: it can be made enforcing at any moment.
pub fn module() -> Option<Module> {
    // A container may see the kernel's SELinux, but has no policy of its own.
    let signs = ["/sys/fs/selinux/enforce", "/etc/selinux/config"];
    if !signs.iter().all(|sign| Path::new(sign).exists()) {
        return None;
    }
    // The kernel takes a context here only if its policy has the type.
    Some(if fs::write("/sys/fs/selinux/context", CONTEXT).is_err() {
        Module::Missing
    } else if fs::read(LOADED).ok() != fs::read(MODULE).ok() {
        Module::Outdated
    } else {
        Module::Loaded
    })
}

/// Our files whose labels are not the policy's.
pub fn mislabelled() -> anyhow::Result<Vec<PathBuf>> {
    let said = restorecon(&["-n", "-v"])?;
    let path = |line: &str| {
        let (path, _) = line.strip_prefix("Would relabel ")?.rsplit_once(" from ")?;
        Some(path.into())
    };
    Ok(said.lines().filter_map(path).collect())
}

/// Loads the module and labels our files, where SELinux is on.
pub(crate) fn prepare() -> anyhow::Result<()> {
    let Some(module) = module() else {
        return Ok(());
    };
    if module != Module::Loaded {
        let text = fs::read(MODULE).with_context(|| format!("cannot read {MODULE}"))?;
        output_of("semodule", &["--install", MODULE])?;
        put(Path::new(LOADED), Some(&text))?;
    }
    restorecon(&[]).map(drop)
}

fn restorecon(flags: &[&str]) -> anyhow::Result<String> {
    let mut paths = Vec::new();
    for pattern in LABELLED {
        let found = glob::glob(pattern)?.flatten();
        paths.extend(found.map(|path| path.display().to_string()));
    }
    // -i, since events come and go.
    let mut arguments = [flags, &["-R", "-i"]].concat();
    arguments.extend(paths.iter().map(String::as_str));
    output_of("restorecon", &arguments)
}

/// Through pipes: these tools are confined, and may not write to a temporary file of ours.
fn output_of(name: &str, arguments: &[&str]) -> anyhow::Result<String> {
    let output = tool(name).args(arguments).output();
    let output = output.with_context(|| format!("cannot run {name}, of policycoreutils"))?;
    let said = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{name} failed: {}", said.trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
