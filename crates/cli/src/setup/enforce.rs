//! `tarbac enforce`: enforcing on trial, confirming it, and going back.
//!
//! The trial's deadline is written into the policy, where every decision reads it. Nothing has to
//! be running for the trial to end.

mod setting;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use nix::unistd::geteuid;
use tarbac_host::process::ProcessId;
use tarbac_host::{Paths, State, log, stored};
use tarbac_model::text::printable;
use tarbac_model::{DAY, MINUTE, Mode, Time};
use tarbac_policy::Item;
use tarbac_setup::pam::{self, Config};

use crate::output::Outcome;
use crate::output::page::instant;
use crate::output::prompt;
use crate::system::editable::{self, EditableFile};
use crate::system::{enrolment, lockout};

const DEFAULT_TRIAL: Time = 5 * MINUTE;
const LONGEST_TRIAL: Time = 30 * DAY;

#[derive(clap::Args)]
pub struct Args {
    /// Go back to permissive after this long, unless confirmed [default: 5m]
    #[arg(long = "for", value_name = "DURATION", value_parser = crate::period::parse)]
    #[arg(conflicts_with_all = ["confirm", "off"])]
    seconds: Option<Time>,
    /// Go ahead even if it would shut out you or every admin
    #[arg(long, conflicts_with_all = ["confirm", "off"])]
    force: bool,
    /// Keep enforcing; run this from a login made since the switch
    #[arg(long, conflicts_with = "off")]
    confirm: bool,
    /// Go back to permissive now
    #[arg(long)]
    off: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    ensure!(
        geteuid().is_root(),
        "only root can change the mode; use sudo"
    );
    let state = State::open(&Paths::system()).map_err(broken)?;
    if let Some(cause) = &state.policy.broken {
        return Err(broken(cause.clone()));
    }
    let is_on_trial = state.policy.host().enforce_until.is_some();
    let (outcome, message) = if args.off {
        turn_off(&state)?
    } else if state.is_enforcing() && !is_on_trial {
        (Outcome::Yes, "Already enforcing, with no deadline.".into())
    } else if args.confirm {
        confirm(&state)?
    } else {
        start(&state, &args, out)?
    };
    writeln!(out, "{message}")?;
    Ok(outcome)
}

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

fn start(state: &State, args: &Args, out: &mut dyn Write) -> anyhow::Result<(Outcome, String)> {
    let seconds = args.seconds.unwrap_or(DEFAULT_TRIAL);
    let longest = LONGEST_TRIAL / DAY;
    ensure!(seconds <= LONGEST_TRIAL, "--for can be at most {longest}d");
    let config = Config::load()?;
    if config.files_with_module().is_empty() {
        bail!("tarbac is not enabled, so a trial would prove nothing; run: tarbac enable");
    }
    for fault in pam::faults(&config, &state.policy.host().gate) {
        let fault = printable(&fault.to_string());
        writeln!(out, "warning: {fault}; see: tarbac doctor")?;
    }
    if let Some(gap) = enrolment::gap(state)? {
        let (message, fix) = (printable(&gap.message), printable(&gap.fix));
        writeln!(out, "note: {message}\n  fix: {fix}")?;
    }
    let warnings = lockout::warnings(state)?;
    for warning in &warnings {
        writeln!(out, "warning: {}", printable(warning))?;
    }
    out.flush()?;
    if !warnings.is_empty()
        && !args.force
        && prompt::agrees("Enforce anyway?", false)? != Some(true)
    {
        let message = "Nothing was changed. --force enforces all the same.";
        return Ok((Outcome::No, message.into()));
    }

    // The clocks are read anew: the question may have stood open for a while.
    let note = switch_note(&state.paths);
    let _ = std::fs::remove_file(&note);
    stored::write_note(&note, &ticks_since_boot()?)?;
    let deadline = tarbac_host::clock::now(&state.paths) + seconds;
    write_mode(&state.paths, Some(Mode::Enforcing), Some(deadline))?;
    announce(state, "trial", Some(deadline));
    let message = format!(
        "Enforcing until {}, and permissive again from then on.\n\
         To keep enforcing, leave this shell open, log in anew and run: sudo tarbac enforce --confirm",
        instant(deadline)
    );
    Ok((Outcome::Yes, message))
}

/// Now, in the unit of [`ProcessId::start`].
fn ticks_since_boot() -> anyhow::Result<u64> {
    use nix::time::{ClockId, clock_gettime};
    use nix::unistd::{SysconfVar, sysconf};
    let per_second = sysconf(SysconfVar::CLK_TCK)?.context("the clock's rate is unknown")?;
    let uptime = std::time::Duration::from(clock_gettime(ClockId::CLOCK_BOOTTIME)?);
    Ok((uptime.as_secs_f64() * per_second as f64) as u64)
}

fn confirm(state: &State) -> anyhow::Result<(Outcome, String)> {
    if !state.is_enforcing() {
        let why = match state.policy.host().enforce_until {
            Some(deadline) => format!("The trial ended at {}", instant(deadline)),
            None => "There is no trial to confirm".into(),
        };
        let message = format!("{why}: this host is permissive. Start one with: tarbac enforce");
        return Ok((Outcome::No, message));
    }
    let switched: u64 = stored::read_note(&switch_note(&state.paths))?.unwrap_or(0);
    let session = state.sessions().of_process(std::process::id())?;
    let leader: Option<ProcessId> = session.map(|session| session.leader);
    if leader.is_none_or(|leader| leader.start < switched) {
        let message = "Not confirmed: only a login made since the switch proves that you can \
                       still get in. Log in anew, and confirm from there.";
        return Ok((Outcome::No, message.into()));
    }
    write_mode(&state.paths, None, None)?;
    announce(state, "confirmed", None);
    let message = "Enforcing is confirmed. To go back: tarbac enforce --off";
    Ok((Outcome::Yes, message.into()))
}

fn turn_off(state: &State) -> anyhow::Result<(Outcome, String)> {
    if !state.is_enforcing() && state.policy.host().enforce_until.is_none() {
        return Ok((Outcome::Yes, "Already permissive.".into()));
    }
    write_mode(&state.paths, Some(Mode::Permissive), None)?;
    announce(state, "off", None);
    let message = "Permissive: gates refuse nobody, and new logins get no role groups.";
    Ok((Outcome::Yes, message.into()))
}

/// For `disable`: the next `enable` starts permissive, and enforcing takes a trial again.
/// Says whether the policy was enforcing.
pub fn end_enforcing(dry_run: bool) -> anyhow::Result<bool> {
    let paths = Paths::system();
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

fn announce(state: &State, change: &str, deadline: Option<Time>) {
    let caller = lockout::caller(&state.paths).ok().flatten();
    log::name_program("tarbac");
    log::warning(&log::fields(&[
        ("event", "enforce"),
        ("result", change),
        ("user", caller.as_ref().map_or("root", |who| &who.name)),
        ("until", &deadline.map(instant).unwrap_or_default()),
    ]));
}
