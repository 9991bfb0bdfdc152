//! Whether the stack in `/etc/pam.d/tarbac-proof` can be a proof at all.
//!
//! It is no proof if whoever has the account's password, or a shell as its user, could pass it.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tarbac_host::{Error, Identity, Result};

pub const SERVICE: &str = "tarbac-proof";
pub const PATH: &str = "/etc/pam.d/tarbac-proof";
const DEEPEST_INCLUDE: u32 = 8;
const TAKES_THE_PASSWORD: &[&str] = &[
    "unix",
    "unix2",
    "sss",
    "ldap",
    "krb5",
    "winbind",
    "systemd_home",
    "extrausers",
    "kanidm",
    "himmelblau",
    "lsass",
    "tcb",
    "pwdfile",
];
/// They check no factor.
const NEUTRAL: &[&str] = &[
    "permit",
    "deny",
    "env",
    "echo",
    "warn",
    "faildelay",
    "faillock",
    "succeed_if",
    "listfile",
    "access",
    "nologin",
    "localuser",
    "usertype",
    "rootok",
    "wheel",
    "shells",
    "debug",
    "cap",
    "group",
    "time",
    "tarbac",
];
/// Without its option, each keeps its secrets in the user's home.
const SECRET_OPTIONS: [(&str, &str); 4] = [
    ("google_authenticator", "secret="),
    ("oath", "usersfile="),
    ("u2f", "authfile="),
    ("yubico", "authfile="),
];

struct Line {
    control: String,
    /// `oath` for pam_oath.so.
    module: String,
    options: Vec<String>,
}

/// The error names the fault, and what to do about it.
pub fn check(who: &Identity) -> Result<()> {
    check_file(Path::new(PATH), who)
}

/// Whether nothing that this user could type would pass this service: it asks pam_unix alone, and
/// /etc/shadow has no password for them.
pub fn takes_no_password(service: &str, who: &Identity) -> bool {
    let asks_only_unix = |lines: Vec<Line>| {
        let mut checks = lines.iter().map(|line| line.module.as_str());
        checks.clone().any(|module| module == "unix")
            && checks.all(|module| module == "unix" || NEUTRAL.contains(&module))
    };
    let path = Path::new(PATH).with_file_name(service);
    who.lacks_local_password() && auth_lines(&path, DEEPEST_INCLUDE).is_ok_and(asks_only_unix)
}

fn check_file(path: &Path, who: &Identity) -> Result<()> {
    let fault = |why: String| Error::at(path, format_args!("no proof: {why}"));
    let lines = auth_lines(path, DEEPEST_INCLUDE).map_err(fault)?;
    let is_factor = |line: &Line| !NEUTRAL.contains(&line.module.as_str());
    if !lines.iter().any(is_factor) {
        return Err(fault(
            "no auth line in it asks for a factor; add one, such as pam_oath".into(),
        ));
    }
    // Without a line that a wrong code fails at, any other line's success is the whole stack's.
    let is_guard = |line: &Line| {
        matches!(line.control.as_str(), "required" | "requisite")
            && (is_factor(line) || line.module == "deny")
            || (is_factor(line)
                && ["default=bad", "default=die"]
                    .iter()
                    .any(|end| line.control.contains(end)))
    };
    let mut is_guarded = false;
    for line in &lines {
        let module = &line.module;
        if TAKES_THE_PASSWORD.contains(&module.as_str()) {
            return Err(fault(format!(
                "pam_{module} takes the login password; take it out"
            )));
        }
        is_guarded |= is_guard(line);
        let ends_the_stack = line.control == "sufficient" || line.control.contains("=done");
        let succeeds_anyway = !is_factor(line) && module != "deny";
        if succeeds_anyway && !is_guarded && (ends_the_stack || !lines.iter().any(is_guard)) {
            return Err(fault(format!(
                "pam_{module} lets a wrong code pass; make the factor required"
            )));
        }
        check_secrets(line, who).map_err(fault)?;
    }
    Ok(())
}

fn auth_lines(path: &Path, depth: u32) -> std::result::Result<Vec<Line>, String> {
    // For a service without a file libpam takes `other`, which asks for the login password.
    let bytes =
        fs::read(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
    let text = String::from_utf8_lossy(&bytes).replace("\\\n", " ");
    let mut lines = Vec::new();
    for line in text.lines() {
        let words = words(line.split('#').next().unwrap_or_default());
        let kind = words
            .first()
            .map(|kind| kind.trim_start_matches('-').to_lowercase());
        let included = match (kind.as_deref(), words.as_slice()) {
            (Some("@include"), [_, file, ..]) => file,
            (Some("auth"), [_, control, target, options @ ..]) => {
                let control = control.to_lowercase();
                if control != "include" && control != "substack" {
                    let file = target.rsplit('/').next().unwrap_or_default();
                    lines.push(Line {
                        control,
                        module: file
                            .trim_start_matches("pam_")
                            .trim_end_matches(".so")
                            .into(),
                        options: options
                            .iter()
                            .map(|o| o.trim_matches(['[', ']']).into())
                            .collect(),
                    });
                    continue;
                }
                target
            }
            _ => continue,
        };
        let depth = depth
            .checked_sub(1)
            .ok_or("its includes go round in a circle")?;
        lines.extend(auth_lines(&path.with_file_name(included), depth)?);
    }
    Ok(lines)
}

/// What stands in square brackets is one word.
fn words(line: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in line.split_whitespace() {
        match words
            .last_mut()
            .filter(|last| last.starts_with('[') && !last.ends_with(']'))
        {
            Some(open) => *open += &format!(" {word}"),
            None => words.push(word.into()),
        }
    }
    words
}

fn check_secrets(line: &Line, who: &Identity) -> std::result::Result<(), String> {
    let module = &line.module;
    let Some((_, option)) = SECRET_OPTIONS.iter().find(|(name, _)| name == module) else {
        return Ok(());
    };
    let advice = format!("give it {option}FILE where only root writes");
    let given = line
        .options
        .iter()
        .rev()
        .find_map(|word| word.strip_prefix(option));
    let Some(file) = given.filter(|file| file.starts_with('/') && !file.contains("${HOME}")) else {
        return Err(format!(
            "pam_{module} keeps its secrets in the user's home; {advice}"
        ));
    };
    let file = PathBuf::from(file.replace("${USER}", &who.name).replace("%u", &who.name));
    match writable_part(&file, who) {
        Some(part) => Err(format!(
            "{} can write {}, and so choose pam_{module}'s secret; {advice}",
            who.name,
            part.display()
        )),
        None => Ok(()),
    }
}

/// Whoever can write a directory on the way can put another file there.
fn writable_part(file: &Path, who: &Identity) -> Option<PathBuf> {
    let (real, gids) = (fs::canonicalize(file).unwrap_or_default(), who.gids().ok());
    let is_writable = |part: &&Path| {
        fs::metadata(part).is_ok_and(|about| {
            let is_member = gids.as_ref().is_none_or(|gids| gids.contains(&about.gid()));
            about.uid() == who.uid || about.mode() & (if is_member { 0o022 } else { 0o002 }) != 0
        })
    };
    let mut parts = file.ancestors().chain(real.ancestors());
    parts.find(is_writable).map(Path::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Why it is no proof. `/etc/passwd` stands for a file that only root writes.
    fn fault(stack: &str) -> Option<String> {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join(SERVICE);
        fs::write(
            directory.path().join("common-auth"),
            "auth required pam_unix.so",
        )
        .unwrap();
        fs::write(
            &path,
            stack.replace("OATH", "pam_oath.so usersfile=/etc/passwd"),
        )
        .unwrap();
        let (name, uid, gid) = ("alice".into(), 54_321, 54_321);
        check_file(&path, &Identity { name, uid, gid })
            .err()
            .map(|e| e.to_string())
    }

    #[test]
    fn the_usual_ways_to_write_a_factor_are_a_proof() {
        for stack in [
            "auth required OATH window=5\r\n",
            "# pam_unix.so\nauth required pam_env.so\nAUTH Requisite \\\n OATH\naccount required pam_unix.so",
            "auth sufficient OATH\nauth required pam_deny.so",
            "auth [success=1 default=ignore] OATH\nauth requisite pam_deny.so\nauth required pam_permit.so",
            "auth required pam_google_authenticator.so user=root [secret=/etc/no such/${USER}]",
            "auth required /lib/security/pam_duo.so",
        ] {
            assert_eq!(fault(stack), None, "{stack}");
        }
    }

    #[test]
    fn what_a_thief_could_pass_is_no_proof() {
        for (stack, why) in [
            ("", "asks for a factor"),
            (
                "account required OATH\nauth required pam_permit.so",
                "asks for a factor",
            ),
            ("auth required /lib/security/pam_unix.so", "login password"),
            (
                "auth sufficient OATH\n@include common-auth",
                "login password",
            ),
            ("auth substack common-auth", "login password"),
            ("auth include missing", "cannot read"),
            ("@include tarbac-proof", "circle"),
            (
                "auth optional OATH\nauth required pam_permit.so",
                "wrong code",
            ),
            (
                "auth required pam_env.so\nauth sufficient OATH",
                "wrong code",
            ),
            (
                "auth sufficient pam_permit.so\nauth required OATH",
                "wrong code",
            ),
            ("auth required pam_google_authenticator.so", "user's home"),
            (
                "auth required pam_oath.so usersfile=${HOME}/.oath",
                "user's home",
            ),
            (
                "auth required pam_u2f.so authfile=.config/keys",
                "user's home",
            ),
            (
                "auth required pam_oath.so usersfile=/tmp/${USER}",
                "can write /tmp",
            ),
        ] {
            let found = fault(stack).unwrap_or_default();
            assert!(found.contains(why), "{stack}: {found}");
        }
    }

    #[test]
    fn no_mutation_around_a_password_module_makes_a_proof_of_it() {
        let fragments = ["[", "]", "#", "\n", " ", "auth ", "@include "];
        for mutant in tarbac_fuzz::mutants("auth required OATH", &fragments, 300) {
            let stack = format!(
                "auth sufficient pam_unix.so\n{}",
                String::from_utf8_lossy(&mutant)
            );
            assert!(fault(&stack).is_some(), "{stack:?}");
        }
    }
}
