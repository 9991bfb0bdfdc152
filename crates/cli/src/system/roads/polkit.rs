//! polkit's admins, and where it says yes without asking PAM.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, bail};
use tarbac_host::Identity;
use tarbac_setup::tool;

/// Each lets its caller run code as root, or change an account or a disk.
const ROOT_ACTIONS: [&str; 9] = [
    "org.freedesktop.policykit.exec",
    "org.freedesktop.systemd1.manage-units",
    "org.freedesktop.systemd1.manage-unit-files",
    "org.freedesktop.systemd1.set-environment",
    "org.freedesktop.machine1.host-shell",
    "org.freedesktop.packagekit.package-install-untrusted",
    "org.freedesktop.accounts.user-administration",
    "org.freedesktop.udisks2.open-device-system",
    "org.libvirt.unix.manage",
];
/// The rules of packages, which `pkcheck` tests but which are not the admin's to read.
const VENDOR: [&str; 2] = [
    "/usr/share/polkit-1/rules.d",
    "/var/lib/polkit-1/localauthority",
];
const LOCAL: [&str; 5] = [
    "/etc/polkit-1/rules.d",
    "/run/polkit-1/rules.d",
    "/usr/local/share/polkit-1/rules.d",
    "/etc/polkit-1/localauthority",
    "/etc/polkit-1/localauthority.conf.d",
];

/// A file of the host's own that can answer yes.
pub struct Yes {
    pub path: PathBuf,
    /// For every action, or for one of [`ROOT_ACTIONS`] with no look at its details.
    pub leads_to_root: bool,
}

/// With their text, comments aside.
fn files(directories: &[&str]) -> Vec<(PathBuf, String)> {
    let entries = |it: &Path| {
        fs::read_dir(it)
            .into_iter()
            .flatten()
            .flatten()
            .map(|e| e.path())
    };
    let paths = directories.iter().flat_map(|top| entries(top.as_ref()));
    let paths: BTreeSet<PathBuf> = paths.flat_map(|it| entries(&it).chain([it])).collect();
    let read = |path: PathBuf| {
        let kind = path.extension()?.to_str()?;
        ["rules", "pkla", "conf"].contains(&kind).then_some(())?;
        let code = without_comments(&String::from_utf8_lossy(&fs::read(&path).ok()?));
        Some((path, code))
    };
    paths.into_iter().filter_map(read).collect()
}

fn without_comments(text: &str) -> String {
    let is_code = |line: &&str| !(["//", "#", "/*", "*"].iter()).any(|it| line.starts_with(it));
    Vec::from_iter(text.lines().map(str::trim).filter(is_code)).join("\n")
}

/// Users, and groups after a `%`.
pub fn admins() -> BTreeSet<String> {
    let files = files(&[&VENDOR[..], &LOCAL].concat());
    files.iter().flat_map(|(_, code)| admins_in(code)).collect()
}

fn admins_in(code: &str) -> Vec<String> {
    let rules = code
        .split("polkit.add")
        .filter(|rule| rule.starts_with("AdminRule"));
    let lists = code
        .lines()
        .filter(|line| line.starts_with("AdminIdentities"));
    let words = rules
        .chain(lists)
        .flat_map(|it| it.split(['"', '\'', '=', ';']));
    let identity = |word: &str| match word.trim().split_once(':')? {
        ("unix-user", name) => Some(name.to_owned()),
        ("unix-group", name) => Some(format!("%{name}")),
        _ => None,
    };
    words.filter_map(identity).collect()
}

pub fn rules_that_say_yes() -> Vec<Yes> {
    let read = |(path, code): (PathBuf, String)| {
        let leads_to_root = yes_in(&code)?;
        Some(Yes {
            path,
            leads_to_root,
        })
    };
    files(&LOCAL).into_iter().filter_map(read).collect()
}

/// Rules are JavaScript, so this reads for the usual shapes, and [`free_action`] asks polkit.
fn yes_in(code: &str) -> Option<bool> {
    let names_root_action = |rule: &str| ROOT_ACTIONS.iter().any(|action| rule.contains(action));
    let scripts = code.split("polkit.addRule").skip(1).filter_map(|rule| {
        let says_yes = ["Result.YES", "\"yes\"", "'yes'"]
            .iter()
            .any(|it| rule.contains(it));
        let is_wide = names_root_action(rule) || !rule.contains("action.id");
        says_yes.then_some(is_wide && !rule.contains("action.lookup"))
    });
    let entries = code.split("\n[").filter_map(|entry| {
        let mut lines = entry.lines().map(|line| line.replace(' ', ""));
        let is_wide = names_root_action(entry) || lines.clone().any(|line| line == "Action=*");
        (lines.any(|line| line.starts_with("Result") && line.ends_with("=yes"))).then_some(is_wide)
    });
    scripts.chain(entries).max()
}

/// Those of [`ROOT_ACTIONS`] that this host's programs have declared.
pub fn root_actions() -> anyhow::Result<Vec<&'static str>> {
    let answer = tool("pkaction").output().context("cannot run pkaction")?;
    if answer.stdout.is_empty() {
        bail!("{}", String::from_utf8_lossy(&answer.stderr).trim());
    }
    let declared = String::from_utf8_lossy(&answer.stdout);
    let is_declared = |action: &&str| declared.lines().any(|line| line == *action);
    Ok(ROOT_ACTIONS.into_iter().filter(is_declared).collect())
}

/// The first of `actions` that polkit grants a process of this user's without asking anything.
pub fn free_action<'a>(who: &Identity, actions: &[&'a str]) -> anyhow::Result<Option<&'a str>> {
    let mut idle = tool("cat");
    let idle = idle.uid(who.uid).gid(who.gid).stdin(Stdio::piped());
    let mut subject = idle
        .spawn()
        .context("cannot start a process to ask about")?;
    let is_free = |action: &&&str| {
        let mut check = tool("pkcheck");
        check.args([
            "--action-id",
            action,
            "--process",
            &subject.id().to_string(),
        ]);
        check.output().is_ok_and(|answer| answer.status.success())
    };
    let found = actions.iter().find(is_free).copied();
    subject.wait()?;
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_yes_leads_to_root_unless_its_action_is_harmless_or_narrowed() {
        let rule = |condition: &str, result: &str| {
            yes_in(&without_comments(&format!(
                "// polkit.Result.YES\npolkit.addRule(function(action, subject) {{\n\
                 if ({condition}) {{ return polkit.Result.{result}; }}\n}});"
            )))
        };
        let units = r#"action.id == "org.freedesktop.systemd1.manage-units""#;
        assert_eq!(rule(r#"subject.isInGroup("staff")"#, "YES"), Some(true));
        assert_eq!(rule(units, "YES"), Some(true));
        assert_eq!(rule(units, "AUTH_ADMIN"), None);
        let one_unit = format!(r#"{units} && action.lookup("unit") == "web.service""#);
        assert_eq!(rule(&one_unit, "YES"), Some(false));
        assert_eq!(
            rule(r#"action.id == "org.example.print""#, "YES"),
            Some(false)
        );
        let entry = |action| yes_in(&format!("[a]\nAction={action}\nResultAny=yes"));
        assert_eq!(entry("*"), Some(true));
        assert_eq!(entry("org.example.print"), Some(false));
    }

    #[test]
    fn admins_are_read_from_both_kinds_of_file() {
        let script = r#"polkit.addRule(function() { return "unix-user:eve"; });
            polkit.addAdminRule(function() { return ["unix-group:wheel", 'unix-user:ann']; });"#;
        assert_eq!(admins_in(script), ["%wheel", "ann"]);
        let list = "[Configuration]\nAdminIdentities=unix-group:sudo;unix-user:0";
        assert_eq!(admins_in(list), ["%sudo", "0"]);
    }
}
