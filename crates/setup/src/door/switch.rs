//! Putting the door up, and taking the drop-in away again.

use std::fs;

use anyhow::{Context, anyhow, ensure};

use super::config::DROP_IN;
use super::plan::Plan;
use super::{listener, probe};
use crate::backup::Backup;
use crate::change::{Change, put};

/// On failure the files are put back in reverse order, and sshd reads the old ones again.
pub(crate) fn put_up(plan: &Plan) -> anyhow::Result<()> {
    if plan.report.files.is_empty() {
        return Ok(());
    }
    let backup = Backup::load()?.recording(&plan.pam_files)?;
    let unit = listener::active_unit();
    let (mut made, mut was_reloaded) = (Vec::new(), false);
    let mut write = |change: &Change| {
        put(&change.path, change.after.as_deref()).map(|()| made.push(change.clone()))
    };
    let mut steps = || {
        write(&backup)?;
        plan.auth_lines.iter().try_for_each(&mut write)?;
        plan.drop_in.iter().try_for_each(&mut write)?;
        probe::check()?;
        let is_as_proved = probe::installed()? == plan.expected;
        ensure!(is_as_proved, "sshd reads {DROP_IN} otherwise than its copy");
        was_reloaded = true;
        listener::reload().context("cannot reload sshd")?;
        plan.session_lines.iter().try_for_each(&mut write)
    };
    let Err(error) = steps() else {
        return Ok(());
    };

    let undo = |change: &Change| put(&change.path, change.before.as_deref()).err();
    let (before_reload, rest) = made.split_at(made.len().min(1 + plan.auth_lines.len()));
    let mut stuck: Vec<_> = rest.iter().rev().filter_map(undo).collect();
    if was_reloaded {
        stuck.extend(restore_sshd(unit, plan.report.reloads_sshd).err());
    }
    stuck.extend(before_reload.iter().rev().filter_map(undo));
    let stuck: String = stuck.iter().map(|cause| format!("\n{cause:#}")).collect();
    Err(if stuck.is_empty() {
        anyhow!("{error:#}\ntarbac is enabled; the door and sshd are as they were.")
    } else {
        anyhow!("{error:#}\nKeep this shell open: undoing the change failed too.{stuck}")
    })
}

fn restore_sshd(unit: Option<&str>, was_running: bool) -> anyhow::Result<()> {
    probe::check()?;
    match unit {
        Some(unit) => listener::restart(unit),
        None => {
            let is_dead = was_running && !listener::is_running();
            ensure!(!is_dead, "sshd has stopped; start it again");
            listener::reload()
        }
    }
}

/// Removes the drop-in and reloads sshd. What goes wrong is only noted: the drop-in admits nobody
/// new without the PAM lines, and must not keep the module in.
pub(crate) fn take_down(dry_run: bool, notes: &mut Vec<String>) -> Option<Change> {
    let change = Change {
        path: DROP_IN.into(),
        before: Some(fs::read(DROP_IN).ok()?),
        after: None,
    };
    if dry_run {
        return Some(change);
    }
    if let Err(error) = put(&change.path, None) {
        notes.push(format!("{error:#}; remove it, and reload sshd"));
        return None;
    }
    // A reload would be the end of an sshd whose configuration is broken.
    if listener::is_running()
        && let Err(error) = probe::check().and_then(|()| listener::reload())
    {
        notes.push(format!("sshd was not reloaded: {error:#}"));
    }
    Some(change)
}
