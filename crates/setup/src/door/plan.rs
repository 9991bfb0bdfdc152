//! Works out the door's files, and proves them, without touching the real ones.

use std::fs;
use std::path::Path;

use anyhow::{anyhow, bail, ensure};
use nix::unistd::geteuid;

use super::config::{Condition, Config, DROP_IN, MAIN};
use super::mode::Mode;
use super::probe::{self, Replica};
use super::settings::{INTERACTIVE, PASSWORD, Settings};
use super::{contexts, drop_in, listener};
use crate::change::Change;
use crate::pam::{self, Kind};

/// What was done for the door, or in a dry run would be.
#[derive(Clone, Debug)]
pub struct Report {
    pub mode: Mode,
    /// The PAM files, and the drop-in.
    pub files: Vec<Change>,
    pub reloads_sshd: bool,
    /// What the administrator should know.
    pub notes: Vec<String>,
}

/// The steps, in the order in which they are taken: PAM can ask before sshd offers to, and sshd
/// offers to before a login is held.
pub(crate) struct Plan {
    pub(super) auth_lines: Vec<Change>,
    pub(super) drop_in: Option<Change>,
    pub(super) session_lines: Vec<Change>,
    /// What `sshd -T` must say once the drop-in is in place.
    pub(super) expected: Settings,
    /// Both steps in PAM as one.
    pub(super) pam_files: Vec<Change>,
    pub(crate) report: Report,
}

impl Plan {
    /// The door for a host whose PAM files are, or are about to be, `wired`.
    pub(crate) fn new(wired: &pam::Config) -> anyhow::Result<Self> {
        ensure!(
            geteuid().is_root(),
            "only root can ask sshd for its settings"
        );
        probe::make_runtime_directory()?;
        listener::check_arguments()?;
        let without = Config::load("")?;
        let directory = Path::new(DROP_IN).with_file_name("");
        ensure!(
            without.includes_drop_in && directory.is_dir(),
            "sshd reads no drop-ins. Make sure that {0} exists, and that the first line of \
             {MAIN} is `Include {0}*.conf`",
            directory.display()
        );
        let (mode, text, notes) = design(&without)?;
        let expected = prove(&without, &text, mode)?;

        let services = probe::pam_services(&without)?;
        let asking = pam::door::with_line(wired, &services, Kind::Auth, mode.name())?;
        let holding = pam::door::with_line(&asking, &services, Kind::Session, mode.name())?;
        let drop_in = Some(Change {
            path: DROP_IN.into(),
            before: fs::read(DROP_IN).ok(),
            after: Some(text.into_bytes()),
        })
        .filter(|change| change.before != change.after);
        let pam_files = Change::between(&wired.files, &holding.files);
        let files: Vec<Change> = pam_files.iter().chain(&drop_in).cloned().collect();
        Ok(Self {
            auth_lines: Change::between(&wired.files, &asking.files),
            session_lines: Change::between(&asking.files, &holding.files),
            drop_in,
            expected,
            pam_files,
            report: Report {
                mode,
                // Also for the PAM lines alone: an earlier run may have ended before its reload.
                reloads_sshd: !files.is_empty() && listener::is_running(),
                files,
                notes,
            },
        })
    }
}

/// The mode, the drop-in, and what to tell the administrator about them.
fn design(without: &Config) -> anyhow::Result<(Mode, String, Vec<String>)> {
    let replica = Replica::steerable(without)?;
    let global = replica.settings(&Condition::default())?;
    ensure!(
        global.get("challengeresponseauthentication").is_none(),
        "the door needs OpenSSH 8.7 or later"
    );
    let mut blocks = Vec::new();
    for condition in contexts::distinct(&without.blocks)? {
        let settings = replica.settings(&condition)?;
        blocks.push((condition, settings));
    }
    let all = blocks.iter().map(|(_, each)| each).chain([&global]);
    let all: Vec<Settings> = all.cloned().collect();
    let mode = Mode::fitting(&all);

    let mut notes = Vec::new();
    if !all.iter().all(Settings::can_ask) {
        notes.push(format!(
            "the drop-in overrides {MAIN}: after changing how anyone logs in, \
             run `tarbac enable --door` again"
        ));
    }
    let is_key_only = |each: &Settings| !(each.uses(PASSWORD) || each.uses(INTERACTIVE));
    if mode == Mode::Held && all.iter().any(|each| !each.can_ask() && is_key_only(each)) {
        notes.push(format!(
            "{INTERACTIVE} is in use here, so accounts that need a key can now be asked for \
             their password too; it does not let them in"
        ));
    }
    Ok((mode, drop_in::text(&global, &blocks, mode), notes))
}

/// Fails unless sshd would start with this drop-in and admit the same people. Returns the global
/// settings that it would have.
fn prove(without: &Config, text: &str, mode: Mode) -> anyhow::Result<Settings> {
    let present = Config::load(&fs::read_to_string(DROP_IN).unwrap_or_default())?;
    // A drop-in that a later edit has made invalid must not stand in the way of its successor.
    if let Ok(installed) = probe::installed() {
        ensure!(
            Replica::exact(&present)?.global()? == installed,
            "sshd reads a copy of {MAIN} differently, so nothing can be shown about it"
        );
    }
    let with = Config::load(text)?;
    let exact = Replica::exact(&with)?;
    exact.check().map_err(|cause| {
        let hint = if cause.to_string().contains("\"any\" must appear alone") {
            ". Before OpenSSH 9.7, `any` cannot follow a list: remove it, or name the methods"
        } else {
            ""
        };
        anyhow!("sshd would not start: {cause}{hint}")
    })?;
    if let Some(flaw) = probe::first_flaw(without, &with, mode)? {
        match &with.set_earlier {
            Some(place) => bail!("{flaw}. sshd reads {place} before {DROP_IN}; move it after"),
            None => bail!("{flaw}"),
        }
    }
    exact.global()
}
