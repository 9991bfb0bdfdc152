//! `tarbac enforce`: enforcing on trial, confirming it, and going back.
//!
//! The trial's deadline is written into the policy, where every decision reads it. Nothing has to
//! be running for the trial to end. The trial of a new policy also has a [`fallback`].

mod fallback;
mod files;
mod push;
mod setting;
mod verdict;

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use nix::unistd::geteuid;
use serde_json::json;
use tarbac_host::process::ProcessId;
use tarbac_host::{Paths, State, log, stored};
use tarbac_model::{DAY, MINUTE, Mode, Time};
use tarbac_policy::Item;
use tarbac_setup::pam::{self, Config};

use crate::output::page::{Page, instant};
use crate::output::{Outcome, change, prompt};
use crate::system::editable::{self, EditableFile};
use crate::system::{enrolment, lockout};
use verdict::{Remarks, Verdict};

const DEFAULT_TRIAL: Time = 5 * MINUTE;
const LONGEST_TRIAL: Time = 30 * DAY;
const LOCK: &str = "/run/tarbac-enforce.lock";

#[derive(clap::Args)]
pub struct Args {
    /// End the trial after this long, unless it is confirmed [default: 5m]
    #[arg(long = "for", value_name = "DURATION", value_parser = crate::period::parse)]
    #[arg(conflicts_with_all = ["confirm", "off"])]
    seconds: Option<Time>,
    /// Replace this host's policy by FILE and the policy.d beside it. Unless that is confirmed,
    /// the former policy comes back. With --off there is no trial
    #[arg(long, value_name = "FILE", conflicts_with = "confirm")]
    policy: Option<PathBuf>,
    /// Go ahead even if it would shut out you or every admin
    #[arg(long, conflicts_with_all = ["confirm", "off"])]
    force: bool,
    /// Keep enforcing; run this from a login made since the switch
    #[arg(long, conflicts_with = "off")]
    confirm: bool,
    /// Go back to permissive now
    #[arg(long)]
    off: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Wait for the trial that ends at this Unix time, and bring the former policy back
    #[arg(long, value_name = "TIME", hide = true, exclusive = true)]
    fall_back_at: Option<Time>,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    ensure!(
        geteuid().is_root(),
        "only root can change the mode; use sudo"
    );
    let paths = Paths::system();
    if let Some(end) = args.fall_back_at {
        return fallback::watch(&paths, end).map(|()| Outcome::Yes);
    }
    let mut remarks = Remarks {
        page: (!args.json).then_some(Page(&mut *out)),
        warnings: Vec::new(),
        notes: Vec::new(),
    };
    let verdict = match &args.policy {
        Some(file) if args.off => push::permissive(&paths, file)?,
        Some(file) => push::on_trial(&paths, file, &args, &mut remarks)?,
        None if args.off => turn_off(&paths)?,
        None if args.confirm => confirm(&paths)?,
        None => start(&paths, &args, &mut remarks)?,
    };
    let Remarks {
        warnings, notes, ..
    } = remarks;
    if args.json {
        let state = open(&paths)?;
        let host = state.policy.host();
        let deadline = host.enforce_until.filter(|_| state.is_enforcing());
        let until = deadline.map(|deadline| fallback::due(&paths).unwrap_or(deadline));
        let report = json!({"mode": name_of(host.mode), "until": until.map(instant),
            "message": verdict.message, "warnings": warnings, "notes": notes});
        change::print(out, verdict.changed, report)?;
    } else {
        writeln!(out, "{}", verdict.message)?;
    }
    Ok(verdict.outcome)
}

pub fn name_of(mode: Mode) -> &'static str {
    match mode {
        Mode::Enforcing => "enforcing",
        Mode::Permissive => "permissive",
    }
}

fn open(paths: &Paths) -> anyhow::Result<State> {
    let state = State::open(paths).map_err(broken)?;
    match &state.policy.broken {
        Some(cause) => Err(broken(cause.clone())),
        None => Ok(state),
    }
}

/// Keeps a confirmation and a fall back apart. A full /run must not bar the way out.
fn lock() -> Option<File> {
    let mut options = File::options();
    let file = options.append(true).create(true).mode(0o600).open(LOCK);
    file.ok().filter(|file| file.lock().is_ok())
}

fn is_settled(state: &State) -> bool {
    state.is_enforcing() && state.policy.host().enforce_until.is_none()
}

const SETTLED: &str = "Already enforcing, with no deadline.";
const HOW_TO_CONFIRM: &str =
    "leave this shell open, log in anew and run: sudo tarbac enforce --confirm";

fn broken(cause: tarbac_host::Error) -> anyhow::Error {
    anyhow::anyhow!(
        "the mode cannot be changed while the policy is broken: {cause}\n\
         Mend it with tarbac edit, or open every gate with tarbac disable"
    )
}

/// Holds the time of the switch in ticks since boot. After a reboot every login is newer.
fn switch_note(paths: &Paths) -> PathBuf {
    paths.run.join("trial")
}

fn start(paths: &Paths, args: &Args, remarks: &mut Remarks) -> anyhow::Result<Verdict> {
    if let Some(end) = fallback::due(paths).filter(|end| *end > tarbac_host::clock::now(paths)) {
        return Ok(Verdict::already(push::announcement(end)));
    }
    let alone = lock();
    fallback::take_back(paths);
    drop(alone);
    let state = &open(paths)?;
    if is_settled(state) {
        return Ok(Verdict::already(SETTLED));
    }
    let seconds = length_of_trial(args)?;
    if shuts_out(state, remarks)?
        && !args.force
        && (args.json || prompt::agrees("Enforce anyway?", false)? != Some(true))
    {
        let message = "Nothing was changed. --force enforces all the same.";
        return Ok(Verdict::refused(message));
    }

    let _alone = lock();
    // The clocks are read anew: the question may have stood open for a while.
    note_switch(&state.paths)?;
    let deadline = tarbac_host::clock::now(&state.paths) + seconds;
    write_mode(&state.paths, Some(Mode::Enforcing), Some(deadline))?;
    announce(&state.paths, "trial", Some(deadline));
    Ok(Verdict::done(format!(
        "Enforcing until {}, and permissive again from then on.\nTo keep enforcing, {HOW_TO_CONFIRM}",
        instant(deadline)
    )))
}

/// Fails where there can be no trial.
fn length_of_trial(args: &Args) -> anyhow::Result<Time> {
    let seconds = args.seconds.unwrap_or(DEFAULT_TRIAL);
    let longest = LONGEST_TRIAL / DAY;
    ensure!(seconds <= LONGEST_TRIAL, "--for can be at most {longest}d");
    if Config::load()?.files_with_module().is_empty() {
        bail!("tarbac is not enabled, so a trial would prove nothing; run: tarbac enable");
    }
    Ok(seconds)
}

/// Says all that speaks against enforcing, and whether it keeps the caller or every admin from root.
fn shuts_out(state: &State, remarks: &mut Remarks) -> anyhow::Result<bool> {
    for fault in pam::faults(&Config::load()?, &state.policy.host().gate) {
        remarks.warn(format!("{fault}; see: tarbac doctor"))?;
    }
    if let Some(gap) = enrolment::gap(state)? {
        remarks.note(&gap.message, &gap.fix)?;
    }
    let warnings = lockout::warnings(state)?;
    let shuts_out = !warnings.is_empty();
    warnings.into_iter().try_for_each(|it| remarks.warn(it))?;
    Ok(shuts_out)
}

fn note_switch(paths: &Paths) -> anyhow::Result<()> {
    let note = switch_note(paths);
    let _ = std::fs::remove_file(&note);
    Ok(stored::write_note(&note, &ticks_since_boot()?)?)
}

/// Now, in the unit of [`ProcessId::start`].
fn ticks_since_boot() -> anyhow::Result<u64> {
    use nix::time::{ClockId, clock_gettime};
    use nix::unistd::{SysconfVar, sysconf};
    let per_second = sysconf(SysconfVar::CLK_TCK)?.context("the clock's rate is unknown")?;
    let uptime = std::time::Duration::from(clock_gettime(ClockId::CLOCK_BOOTTIME)?);
    Ok((uptime.as_secs_f64() * per_second as f64) as u64)
}

fn confirm(paths: &Paths) -> anyhow::Result<Verdict> {
    let _alone = lock();
    let state = open(paths)?;
    if let Some(end) = fallback::missed(paths) {
        return Ok(Verdict::refused(format!(
            "The trial ended at {}, and the former policy is back.",
            instant(end)
        )));
    }
    if is_settled(&state) {
        return Ok(Verdict::already(SETTLED));
    }
    if !state.is_enforcing() {
        let why = match state.policy.host().enforce_until {
            Some(deadline) => format!("The trial ended at {}", instant(deadline)),
            None => "There is no trial to confirm".into(),
        };
        let message = format!("{why}: this host is permissive. Start one with: tarbac enforce");
        return Ok(Verdict::refused(message));
    }
    let switched: u64 = stored::read_note(&switch_note(paths))?.unwrap_or(0);
    let session = state.sessions().of_process(std::process::id())?;
    let leader: Option<ProcessId> = session.map(|session| session.leader);
    if leader.is_none_or(|leader| leader.start < switched) {
        let message = "Not confirmed: only a login made since the switch proves that you can \
                       still get in. Log in anew, and confirm from there.";
        return Ok(Verdict::refused(message));
    }
    write_mode(paths, None, None)?;
    fallback::forget(paths);
    announce(paths, "confirmed", None);
    let message = "Enforcing is confirmed. To go back: tarbac enforce --off";
    Ok(Verdict::done(message))
}

const PERMISSIVE: &str = "Permissive: gates refuse nobody, and new logins get no role groups.";

fn turn_off(paths: &Paths) -> anyhow::Result<Verdict> {
    let _alone = lock();
    let was_enforcing = open(paths).is_ok_and(|state| state.is_enforcing());
    fallback::take_back(paths);
    let state = open(paths)?;
    if !was_enforcing && !state.is_enforcing() && state.policy.host().enforce_until.is_none() {
        return Ok(Verdict::already("Already permissive."));
    }
    write_mode(paths, Some(Mode::Permissive), None)?;
    announce(paths, "off", None);
    Ok(Verdict::done(PERMISSIVE))
}

/// For `disable`: the next `enable` starts permissive, and enforcing takes a trial again.
/// Says whether the policy was enforcing.
pub fn end_enforcing(dry_run: bool) -> anyhow::Result<bool> {
    let (paths, _alone) = (Paths::system(), (!dry_run).then(lock));
    if !dry_run {
        fallback::take_back(&paths);
    }
    let is_enforcing =
        paths.policy.exists() && tarbac_policy::load(&paths.policy)?.host.mode == Mode::Enforcing;
    if is_enforcing && !dry_run {
        write_mode(&paths, Some(Mode::Permissive), None)?;
    }
    Ok(is_enforcing)
}

/// Writes each setting in the file that holds it. A new deadline goes beside the mode, so that
/// both take effect in one step.
fn write_mode(paths: &Paths, mode: Option<Mode>, deadline: Option<Time>) -> anyhow::Result<()> {
    let (policy, locations) = tarbac_policy::load_located(&paths.policy)?;
    let file_of = |key| locations.of(&Item::Host(key)).file;
    let with_mode = file_of("mode");
    let apart = policy.host.enforce_until.map(|_| file_of("enforce_until"));
    let steps = match apart.filter(|file| *file != with_mode) {
        None => vec![(with_mode, mode, deadline)],
        // Enforcing is never left without its deadline on the way.
        Some(apart) if deadline.is_some() => vec![(apart, None, deadline), (with_mode, mode, None)],
        Some(apart) => vec![(with_mode, mode, None), (apart, None, None)],
    };
    for (path, mode, deadline) in steps {
        let file = EditableFile::open(&path)?;
        let text = str::from_utf8(file.content.as_deref().unwrap_or_default())?;
        let new = setting::rewrite(text, mode, deadline)
            .with_context(|| format!("cannot edit {}", path.display()))?;
        file.policy_with(new.as_bytes())?;
        file.save(new.as_bytes())?;
    }
    editable::put_in_force()
}

fn announce(paths: &Paths, change: &str, deadline: Option<Time>) {
    let caller = lockout::caller(paths).ok().flatten();
    log::name_program("tarbac");
    log::warning(&log::fields(&[
        ("event", "enforce"),
        ("result", change),
        ("user", caller.as_ref().map_or("root", |who| &who.name)),
        ("until", &deadline.map(instant).unwrap_or_default()),
    ]));
}
