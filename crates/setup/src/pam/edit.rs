//! Puts the module's lines into service files, and takes them out. No other line is ever rewritten.

use std::collections::BTreeSet;

use anyhow::{bail, ensure};

use super::insert::{TAG, insert};
use super::placement::{self, is_ideal, is_sound};
use super::rule::{self, Rule};
use super::{Config, Kind, MODULE, vendor};

/// The activation helper's own service.
const HELPER: &str = "tarbac";
/// The shared files that the helper can take its stacks from: Debian's, then Red Hat's.
const SHARED: [(&str, &str); 2] = [
    ("common-auth", "common-account"),
    ("system-auth", "system-auth"),
];

fn helper_service((auth, account): (&str, &str)) -> Vec<u8> {
    let comment = "# How `tarbac activate` asks for a password. Written by tarbac enable.";
    format!("#%PAM-1.0\n{comment}\nauth\tinclude\t{auth}\naccount\tinclude\t{account}\n").into()
}

/// Gives the helper a service file, unless the administrator has.
pub(crate) fn add_helper_service(config: &mut Config) {
    let exists = |name| config.content(name).is_some();
    let shared = SHARED
        .into_iter()
        .find(|(auth, account)| exists(auth) && exists(account));
    if let (Some(shared), false) = (shared, exists(HELPER)) {
        config.set(HELPER, helper_service(shared));
    }
}

/// Adds a tagged line to each stack that lacks the module in its place.
pub(crate) fn wire(config: &mut Config, gates: &BTreeSet<String>) -> anyhow::Result<()> {
    for service in placement::services(config, gates) {
        for kind in Kind::ALL {
            // A package's file is not copied for the sake of the better place, unless it logs in.
            if config.is_vendors(&service)
                && is_sound(&config.stack(&service, kind), kind)
                && !placement::starts_login(config, &service)
            {
                continue;
            }
            for good in [is_ideal, is_sound] {
                if good(&config.stack(&service, kind), kind) {
                    break;
                }
                if let Some(edited) = insert(config, &service, kind, kind.control(), good) {
                    *config = edited;
                }
            }
        }
    }
    if let Some(fault) = placement::faults(config, gates).first() {
        ensure!(
            config.is_editable(&fault.service),
            "{fault}, and /etc/pam.d/{} is a link into /usr. Put a copy in its place, and run \
             this again",
            fault.service
        );
        bail!(
            "{fault}, and /etc/pam.d/{} has no place for it that leaves the other lines' meaning \
             alone. Add the line by hand, minding jump counts, and run this again",
            fault.service
        );
    }
    Ok(())
}

/// Removes the tagged lines, the module's lines in pam-auth-update's files, and unless they were
/// edited, the helper's service and the copies of packages' files. An administrator's lines stay.
pub(crate) fn unwire(config: &mut Config) {
    let names: Vec<String> = config.names().map(str::to_owned).collect();
    for name in &names {
        while let Some(edited) = remove_where(config, name, |rule| rule.is(MODULE)) {
            *config = edited;
        }
        vendor::release(config, name);
    }
    if SHARED
        .into_iter()
        .any(|shared| config.content(HELPER) == Some(&helper_service(shared)))
    {
        config.remove(HELPER);
    }
}

/// Takes one such line out of a file, unless an administrator wrote it.
pub(super) fn remove_where(
    config: &Config,
    name: &str,
    is_unwanted: impl Fn(&Rule) -> bool,
) -> Option<Config> {
    let content = config.content(name).filter(|_| config.is_editable(name))?;
    let lines = rule::lines(content);
    let is_managed = name.starts_with("common-") && !name.contains(['.', '~']);
    let is_tagged = |rule: &Rule| String::from_utf8_lossy(lines[rule.lines.start]).contains(TAG);
    let rule = rule::parse(content)
        .into_iter()
        .find(|rule| is_unwanted(rule) && (is_managed || is_tagged(rule)))?;
    let replaced_by = |text: &str| {
        let (before, after) = (&lines[..rule.lines.start], &lines[rule.lines.end..]);
        let mut edited = config.clone();
        edited.set(name, [before, &[text.as_bytes()], after].concat().concat());
        edited
    };
    let removed = replaced_by("");
    if removed.means_the_same(config) {
        return Some(removed);
    }
    let kind = rule.kind?;
    let why = "# does nothing, but a jump counts this line, where tarbac was";
    Some(replaced_by(&format!(
        "{kind}\t[default=ignore]\tpam_permit.so\t{why}\n"
    )))
}
