//! `tarbac edit`: changes a policy file through a private copy, and saves it only if it is valid.

use std::collections::BTreeSet;
use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, anyhow, bail, ensure};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::unistd::geteuid;
use serde_json::json;
use tarbac_analysis::{Level, words};
use tarbac_host::{Paths, State, identity};
use tarbac_model::text::printable;
use tarbac_setup::pam::{self, Config};

use crate::output::{Outcome, change, prompt};
use crate::system::editable::{self, EditableFile};
use crate::system::{accounts, lockout};

/// Outlasts a reboot, so a rejected edit does too.
const DRAFTS: &str = "/var/tmp";
const ANY_EDITOR: &str = "$(command -v editor || command -v nano || echo vi)";

#[derive(clap::Args)]
pub struct Args {
    /// The main file, or one in the policy.d beside it, which need not exist yet
    #[arg(default_value = tarbac_policy::DEFAULT_PATH)]
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let file = EditableFile::open(&args.file)?;
    ensure!(
        !file.is_installed() || geteuid().is_root(),
        "only root can change this host's policy; run: sudo tarbac edit"
    );
    let original = file.content.clone().unwrap_or_default();
    let mut builder = tempfile::Builder::new();
    builder
        .prefix("tarbac-edit-")
        .permissions(Permissions::from_mode(0o700));
    let directory = (builder.tempdir_in(DRAFTS).or_else(|_| builder.tempdir()))
        .context("cannot make a directory for the copy")?;
    let copy = (directory.path()).join(file.path.file_name().unwrap_or_default());
    fs::write(&copy, &original).with_context(|| format!("cannot write {}", copy.display()))?;

    let is_edited = || fs::read(&copy).is_ok_and(|content| content != original);
    let name = printable(&file.path.to_string_lossy());
    match edit_and_save(&file, &copy, &original) {
        Ok(saved) if args.json => {
            let notes = saved.as_ref().map(|it| consequences(&file, it)).transpose();
            let known = notes.iter().flatten().flatten().map(|line| line.trim());
            let report =
                json!({"file": file.path.to_string_lossy(), "notes": Vec::from_iter(known)});
            // Printed even if that has failed: the file is saved all the same.
            change::print(out, saved.is_some(), report)?;
            notes?;
        }
        Ok(None) => writeln!(out, "{name} is unchanged.")?,
        Ok(Some(content)) => {
            writeln!(out, "Saved {name}.")?;
            for line in consequences(&file, &content)? {
                writeln!(out, "{}", printable(&line))?;
            }
        }
        Err(cause) if is_edited() => {
            let _ = directory.keep();
            bail!(
                "{cause:#}\nNothing was saved. Your edit is kept in {}",
                copy.display()
            );
        }
        Err(cause) => return Err(cause),
    }
    Ok(Outcome::Yes)
}

/// What was saved, or `None` if the copy was left as it was.
fn edit_and_save(
    file: &EditableFile,
    copy: &Path,
    original: &[u8],
) -> anyhow::Result<Option<Vec<u8>>> {
    loop {
        run_editor(copy)?;
        let content = fs::read(copy).context("cannot read the edited copy")?;
        if content == original {
            return Ok(None);
        }
        // Two broken files could not be mended one after the other, were each to wait for both.
        let fault = file.policy_with(&content).err().filter(|fault| {
            *fault.location.file == *file.path
                || file
                    .policy_with(original)
                    .err()
                    .is_none_or(|old| old != *fault && *old.location.file != *file.path)
        });
        let Some(fault) = fault else {
            return file.save(&content).map(|()| Some(content));
        };
        let name = printable(&copy.to_string_lossy());
        if prompt::agrees(
            &format!("{fault}\nYour edit is in {name}. Edit again?"),
            true,
        )? != Some(true)
        {
            return Err(anyhow!(fault));
        }
    }
}

fn run_editor(copy: &Path) -> anyhow::Result<()> {
    let chosen = |name| std::env::var(name).ok().filter(|it| !it.trim().is_empty());
    let editor = chosen("VISUAL").or_else(|| chosen("EDITOR"));
    let editor = editor.as_deref().unwrap_or(ANY_EDITOR);
    let mut child = Command::new("/bin/sh")
        .args(["-c", &format!("exec {editor} \"$1\""), "sh"])
        .arg(copy)
        .spawn()
        .context("cannot run the editor")?;
    // Ctrl-C is the editor's while it runs.
    let keys = SigSet::from_iter([Signal::SIGINT, Signal::SIGQUIT]);
    keys.thread_block()?;
    let status = child.wait()?;
    let pressed = SignalFd::with_flags(&keys, SfdFlags::SFD_NONBLOCK)?;
    while pressed.read_signal()?.is_some() {}
    keys.thread_unblock()?;
    ensure!(status.success(), "the editor {editor} failed ({status})");
    Ok(())
}

/// What the administrator still has to do or know.
fn consequences(file: &EditableFile, saved: &[u8]) -> anyhow::Result<Vec<String>> {
    let policy = &(file.policy_with(saved)).context("another file needs mending too")?;
    if file.is_installed() {
        editable::put_in_force()?;
    }
    let mut accounts = accounts::look_up(&[policy])?;
    accounts.is_own_host = file.is_installed();
    let mut lines = Vec::new();
    let mut findings = tarbac_analysis::check(policy, &accounts);
    if file.is_installed() {
        findings.extend(super::check::outlook(policy, true));
    }
    for found in findings {
        if found.level == Level::Finding {
            lines.push(format!("warning: {}", found.message));
            lines.push(format!("  fix: {}", found.fix));
        }
    }
    if !file.is_installed() {
        return Ok(lines);
    }
    let mut missing = BTreeSet::new();
    for group in policy.roles.values().flat_map(|role| &role.groups) {
        missing.extend(identity::group_id(group)?.is_none().then_some(group));
    }
    if !missing.is_empty() {
        let groups = words::some(missing);
        lines.push(format!(
            "To create the role groups ({groups}), run: tarbac enable"
        ));
    } else if !pam::faults(&Config::load()?, &policy.host.gate).is_empty() {
        lines.push("To have PAM follow this policy, run: tarbac enable".into());
    }
    let state = State::open(&Paths::system())?;
    if state.is_enforcing() {
        let warnings = lockout::warnings(&state)?.into_iter();
        lines.extend(warnings.map(|warning| format!("warning: {warning}")));
    }
    Ok(lines)
}
