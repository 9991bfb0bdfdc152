//! sudoers as sudo's own parser reads it.
//!
//! Of the forms that cvtsudoers writes, LDIF is the one that keeps every name whole: its JSON is
//! malformed after `CWD=`, and its CSV and sudoers lose quotes and backslashes.

use std::io::ErrorKind;
use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use tarbac_setup::tool;

use super::USERS_PATH;
use super::parser::Spec;

pub enum Conversion {
    /// They lack their lines.
    Specs(Vec<Spec>),
    /// With what it said, a line each.
    Failed(Vec<String>),
    NotInstalled,
}

pub fn convert(path: &Path) -> Conversion {
    let mut command = tool("cvtsudoers");
    command.env("PATH", USERS_PATH);
    command.args(["--config=/dev/null", "--output-format=ldif", "--base=dc=x"]);
    match command.arg(path).output() {
        Ok(output) if output.status.success() => {
            Conversion::Specs(specs(&String::from_utf8_lossy(&output.stdout)))
        }
        Ok(output) => {
            let said = String::from_utf8_lossy(&output.stderr);
            Conversion::Failed(said.lines().map(str::to_owned).collect())
        }
        Err(cause) if cause.kind() == ErrorKind::NotFound => Conversion::NotInstalled,
        Err(cause) => Conversion::Failed(vec![format!("cvtsudoers: {cause}")]),
    }
}

fn specs(ldif: &str) -> Vec<Spec> {
    let entries = ldif.split("\n\n").map(|entry| {
        let mut spec = Spec::default();
        for (key, value) in entry.lines().filter_map(attribute) {
            match key {
                "sudoUser" => spec.users.push(value),
                "sudoHost" => spec.hosts.push(value),
                "sudoCommand" => spec.commands.push(value),
                "sudoNotBefore" => spec.not_before = Some(value),
                "sudoNotAfter" => spec.not_after = Some(value),
                "sudoRunAsUser" | "sudoRunAsGroup" => {
                    let user = Some(value).filter(|it| key == "sudoRunAsUser" && !it.is_empty());
                    spec.run_as.get_or_insert_default().extend(user);
                }
                _ => {}
            }
        }
        spec
    });
    entries.filter(|spec| !spec.users.is_empty()).collect()
}

fn attribute(line: &str) -> Option<(&str, String)> {
    let (key, value) = line.split_once(':')?;
    let value = match value.strip_prefix(':') {
        Some(coded) => String::from_utf8_lossy(&BASE64_STANDARD.decode(coded.trim()).ok()?).into(),
        None => value.strip_prefix(' ').unwrap_or(value).into(),
    };
    Some((key, value))
}
