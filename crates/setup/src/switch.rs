//! The steps of switching on and off, in an order that never leaves a host half wired.

use std::collections::BTreeSet;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, chown};
use std::path::Path;

use anyhow::{Context, ensure};
use nix::unistd::geteuid;

use crate::backup::Backup;
use crate::change::{self, Change};
use crate::pam::{self, Config};
use crate::plan::Plan;
use crate::{daemon, door, groups, selinux, trial};

const DIRECTORIES: [&str; 2] = ["/var/lib/tarbac", "/run/tarbac"];
pub const HELPER: &str = "/usr/libexec/tarbac/tarbac-activate";
const LOCK: &str = "/run/tarbac-enable.lock";

/// The default policy. It is kept out of /etc so that copying an install tree onto a host
/// cannot overwrite the host's own.
pub const SHIPPED_POLICY: &str = "/usr/share/tarbac/policy.toml";

/// What a policy asks of the host.
#[derive(Clone, Debug, Default)]
pub struct Needs {
    /// The gated PAM services.
    pub gates: BTreeSet<String>,
    /// The Unix groups of all roles.
    pub groups: BTreeSet<String>,
}

/// What was done, or in a dry run would be.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// From `disable`, also the door's drop-in.
    pub pam_files: Vec<Change>,
    pub new_groups: Vec<String>,
    /// Whether the daemon had to be started or stopped, now or at boot.
    pub daemon_switched: bool,
    /// What the administrator should know.
    pub notes: Vec<String>,
}

/// Copies [`SHIPPED_POLICY`] to `path`.
pub fn install_shipped_policy(path: &Path) -> anyhow::Result<()> {
    let _alone = lock()?;
    let missing = || format!("there is neither {} nor {SHIPPED_POLICY}", path.display());
    let shipped = fs::read(SHIPPED_POLICY).with_context(missing)?;
    if let Some(directory) = path.parent().filter(|directory| !directory.exists()) {
        make_directory(directory)?;
    }
    change::put(path, Some(&shipped))
}

/// Wires the module in, creates the role groups and starts the daemon. On failure the PAM files
/// are as they were. The caller must have one thread, as the trial transactions fork.
pub fn enable(needs: &Needs, dry_run: bool) -> anyhow::Result<Report> {
    let _alone = (!dry_run).then(lock).transpose()?;
    let current = Config::load()?;
    let plan = Plan::to_enable(&current, &needs.gates)?;
    carry_out(&plan, &current, needs, dry_run)
}

/// As [`enable`], and sets sshd up to ask a held login for a code. Nothing is changed unless sshd
/// would start, and admit exactly those whom it admits now.
pub fn enable_with_door(needs: &Needs, dry_run: bool) -> anyhow::Result<(Report, door::Report)> {
    let _alone = (!dry_run).then(lock).transpose()?;
    let current = Config::load()?;
    let plan = Plan::to_enable(&current, &needs.gates)?;
    let door =
        door::Plan::new(&plan.result).context("cannot set up the door, so nothing was changed")?;
    let report = carry_out(&plan, &current, needs, dry_run)?;
    if !dry_run {
        door::put_up(&door)?;
    }
    Ok((report, door.report))
}

fn carry_out(
    plan: &Plan,
    current: &Config,
    needs: &Needs,
    dry_run: bool,
) -> anyhow::Result<Report> {
    let report = survey(plan, needs)?;
    if dry_run {
        return Ok(report);
    }

    for directory in DIRECTORIES {
        make_directory(Path::new(directory)).with_context(|| format!("cannot make {directory}"))?;
    }
    selinux::prepare().context("SELinux would keep the module from working")?;
    trial::prove_module_loads()?;
    report
        .new_groups
        .iter()
        .try_for_each(|name| groups::create(name))?;
    let switched_on = daemon::start().and_then(|()| write_and_prove(plan, current, needs));
    if switched_on.is_err() && report.daemon_switched && current.files_with_module().is_empty() {
        // The first error is the one to tell; an idle daemon changes nobody's access.
        let _ = daemon::stop();
    }
    switched_on.map(|()| report)
}

fn survey(plan: &Plan, needs: &Needs) -> anyhow::Result<Report> {
    let mut report = Report {
        pam_files: plan.pam_files.clone(),
        new_groups: Vec::new(),
        daemon_switched: !daemon::is_listening()
            || (daemon::has_systemd() && !daemon::starts_at_boot()),
        notes: plan.notes.clone(),
    };
    for name in &needs.groups {
        match groups::members(name)? {
            None => report.new_groups.push(name.clone()),
            Some(members) if members.is_empty() => {}
            Some(members) => report.notes.push(format!(
                "role group {name} has permanent members ({}); a role's group should have none",
                members.join(", ")
            )),
        }
    }
    // A careless copy of an install tree loses the owner or the setuid bit.
    if !fs::metadata(HELPER).is_ok_and(|file| file.uid() == 0 && file.mode() & 0o4000 != 0) {
        let note = format!("{HELPER} is not setuid root, so `tarbac activate` will not work");
        report.notes.push(note);
    }
    if !daemon::has_systemd() {
        report
            .notes
            .push("there is no systemd: have `tarbacd --detach` run at boot".to_owned());
    }
    Ok(report)
}

fn write_and_prove(plan: &Plan, current: &Config, needs: &Needs) -> anyhow::Result<()> {
    let mut changes = plan.changes();
    if changes.is_empty() {
        return Ok(());
    }
    changes.insert(0, Backup::load()?.recording(&changes)?);
    let baseline = trial::Baseline::take(pam::services(current, &needs.gates))?;
    change::apply(&changes, || {
        let faults = pam::faults(&Config::load()?, &needs.gates);
        faults
            .first()
            .map_or(Ok(()), |fault| Err(anyhow::anyhow!("{fault}")))?;
        baseline.prove_unchanged()
    })
}

/// Takes the door down and the module out of PAM, and stops the daemon. It needs no policy, no
/// module, no state and no sshd, and keeps the groups, which may own files, and all that the
/// daemon has learnt.
pub fn disable(dry_run: bool) -> anyhow::Result<Report> {
    // A full or read-only /run must not stand between an administrator and the way out.
    let _alone = (!dry_run).then(lock);
    ensure!(dry_run || geteuid().is_root(), "only root can do this");
    let backup = Backup::load();
    let mut plan = Plan::to_disable(&Config::load()?, backup.as_ref().ok());
    let daemon_switched = daemon::is_listening() || daemon::starts_at_boot();
    plan.notes
        .extend(backup.as_ref().err().map(|error| format!("{error:#}")));
    let drop_in = door::take_down(dry_run, &mut plan.notes);
    if !dry_run {
        change::apply(&plan.pam_files, || Ok(()))?;
        let tidied = change::apply(&plan.bookkeeping, || backup.map_or(Ok(()), Backup::discard));
        plan.notes.extend(
            tidied
                .err()
                .and_then(|error| Some(error.to_string().lines().next()?.to_owned())),
        );
        daemon::stop().context("the module is out of PAM, but the daemon still runs")?;
    }
    let Plan {
        pam_files, notes, ..
    } = plan;
    Ok(Report {
        pam_files: drop_in.into_iter().chain(pam_files).collect(),
        new_groups: Vec::new(),
        daemon_switched,
        notes,
    })
}

fn lock() -> anyhow::Result<File> {
    ensure!(
        geteuid().is_root(),
        "only root can do this; --dry-run shows what it would change"
    );
    let opened = File::options()
        .append(true)
        .create(true)
        .mode(0o600)
        .open(LOCK);
    let file = opened.with_context(|| format!("cannot open {LOCK}"))?;
    file.lock()?;
    Ok(file)
}

fn make_directory(path: &Path) -> std::io::Result<()> {
    fs::create_dir_all(path)?;
    chown(path, Some(0), Some(0))?;
    fs::set_permissions(path, Permissions::from_mode(0o755))
}
