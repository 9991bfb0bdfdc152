//! `tarbac enforce --policy`: replaces this host's policy without shutting out whoever sends it.

use std::path::Path;

use tarbac_host::{Paths, clock};
use tarbac_model::{Mode, Time};

use super::files::{self, PolicyFiles};
use super::{Args, HOW_TO_CONFIRM, PERMISSIVE, Remarks, SETTLED, Verdict, fallback};
use super::{announce, length_of_trial, lock, note_switch, open, shuts_out};
use crate::output::page::instant;
use crate::setup::enable;

/// This also replaces a policy that is broken.
pub fn permissive(paths: &Paths, file: &Path) -> anyhow::Result<Verdict> {
    let _alone = lock();
    let new = PolicyFiles::read_new(paths, file)?.0;
    let new = new.with(Mode::Permissive, None)?;
    fallback::take_back(paths);
    if new.are_installed(paths) {
        return Ok(Verdict::already("Already permissive, with this policy."));
    }
    files::keep_copy(paths)?;
    new.install(paths)?;
    announce(paths, "off", None);
    Ok(Verdict::done(format!(
        "The policy is replaced. {PERMISSIVE}"
    )))
}

pub fn on_trial(
    paths: &Paths,
    file: &Path,
    args: &Args,
    remarks: &mut Remarks,
) -> anyhow::Result<Verdict> {
    let _alone = lock();
    let (new, policy) = PolicyFiles::read_new(paths, file)?;
    let seconds = length_of_trial(args)?;
    // Made as a confirmation makes it, so that the bytes are the same.
    let confirmed = new
        .with(Mode::Enforcing, Some(0))?
        .with(Mode::Enforcing, None)?;
    if confirmed.are_installed(paths) {
        return Ok(Verdict::already(SETTLED));
    }
    let old_gates = open(paths)?.policy.host().gate.clone();
    let former = fallback::former(paths)?;
    // Its groups and gates must be there for the trial to prove anything.
    let mut needs = enable::needs(&policy);
    needs.gates.extend(old_gates);
    let prepared = tarbac_setup::enable(&needs, false)?;

    let end = clock::now(paths) + seconds;
    let tried = new.with(Mode::Enforcing, Some(end + fallback::GRACE))?;
    let mut begin = || {
        fallback::arm(paths, &former, &tried, end)?;
        tried.install(paths)?;
        note_switch(paths)?;
        anyhow::Ok(!shuts_out(&open(paths)?, remarks)? || args.force)
    };
    let has_begun = begin();
    if matches!(has_begun, Ok(true)) {
        announce(paths, "trial", Some(end));
        return Ok(Verdict::done(announcement(end)));
    }
    former.restore(paths, &tried)?;
    fallback::forget(paths);
    has_begun?;
    Ok(Verdict {
        changed: prepared.daemon_switched
            || !(prepared.pam_files.is_empty() && prepared.new_groups.is_empty()),
        ..Verdict::refused("The policy was not replaced. --force tries it all the same.")
    })
}

pub fn announcement(end: Time) -> String {
    format!(
        "Enforcing the new policy until {}, when the former one comes back.\n\
         To keep the new one, {HOW_TO_CONFIRM}",
        instant(end)
    )
}
