//! The accounts that the name services will list.

use std::collections::BTreeSet;
use std::path::Path;

use tarbac_host::Identity;
use tarbac_host::roads::is_login_shell;
use tarbac_setup::tool;

/// These are on the host itself, so an empty list is the truth.
const LOCAL: [&str; 4] = ["files", "compat", "systemd", "altfiles"];

#[derive(Default)]
pub struct Listing {
    /// Each with whether it has a login shell.
    pub accounts: Vec<(Identity, bool)>,
    /// The directories that list nobody: they do not enumerate, or are down.
    pub silent: Vec<String>,
}

impl Listing {
    /// Each service is asked by itself, since the whole list would not show which gave nothing.
    pub fn ask() -> Self {
        let mut listing = Self::default();
        for service in services(&super::read("/etc/nsswitch.conf")) {
            let entries = match service.as_str() {
                "files" => super::read("/etc/passwd"),
                _ => getent(&service).unwrap_or_default(),
            };
            let before = listing.accounts.len();
            listing.accounts.extend(entries.lines().filter_map(entry));
            if listing.accounts.len() == before && !LOCAL.contains(&service.as_str()) {
                listing.silent.push(service);
            }
        }
        // A lookup by uid finds the first name, and that is the one that logins go by.
        let mut uids = BTreeSet::new();
        listing.accounts.retain(|(who, _)| uids.insert(who.uid));
        listing
    }
}

fn getent(service: &str) -> Option<String> {
    let said = tool("getent")
        .args(["-s", service, "passwd"])
        .output()
        .ok()?;
    (said.status.success()).then(|| String::from_utf8_lossy(&said.stdout).into())
}

fn services(nsswitch: &str) -> Vec<String> {
    let lines = nsswitch.lines().filter_map(|line| line.split('#').next());
    let mut pairs = lines.filter_map(|line| line.split_once(':'));
    let passwd = pairs.rfind(|(database, _)| database.trim() == "passwd");
    let line = passwd.map_or("files", |(_, services)| services);
    let outside_brackets = line.split(['[', ']']).step_by(2);
    (outside_brackets
        .flat_map(str::split_whitespace)
        .map(Into::into))
    .collect()
}

fn entry(line: &str) -> Option<(Identity, bool)> {
    let [name, _, uid, gid, .., shell] = line.split(':').collect::<Vec<_>>()[..] else {
        return None;
    };
    let who = Identity {
        name: name.into(),
        uid: uid.parse().ok()?,
        gid: gid.parse().ok()?,
    };
    (!name.starts_with('#')).then(|| (who, is_login_shell(Path::new(shell))))
}

#[cfg(test)]
mod tests {
    use super::services;

    #[test]
    fn the_services_are_read_without_their_actions_and_comments() {
        let file =
            "#passwd: nis\npasswd:\tfiles [ NOTFOUND=return ]sss systemd # ldap\ngroup: db\n";
        assert_eq!(services(file), ["files", "sss", "systemd"]);
        assert_eq!(services(""), ["files"]);
    }
}
