//! Writes peers' reports into the per-user files that decisions read.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use tarbac_host::requests::index;
use tarbac_host::{Error, Identity, Paths, Result, log, peers, stored};
use tarbac_model::trust::fleet::{Fleet, Report};

use crate::{Accepted, Rejection};

/// Past this many reports, a peer is heard only on accounts that exist here.
const QUOTA: usize = 20_000;

pub struct Inbox {
    paths: Paths,
    fleet: Fleet,
    /// By local user, oldest first.
    waiting: BTreeMap<String, Vec<Report>>,
    /// How many reports each peer has on disk.
    held: BTreeMap<String, usize>,
    /// Reports were lost, and the stream must be read from its start.
    pub found_damage: bool,
}

impl Inbox {
    pub fn open(paths: &Paths, fleet: &Fleet) -> Result<Self> {
        let mut inbox = Self {
            paths: paths.clone(),
            fleet: fleet.clone(),
            waiting: BTreeMap::new(),
            held: BTreeMap::new(),
            found_damage: false,
        };
        inbox.rescan(None)?;
        Ok(inbox)
    }

    pub fn peers(&self) -> usize {
        self.held.values().filter(|count| **count > 0).count()
    }

    /// It counts from the next [`Inbox::flush`].
    pub fn take(&mut self, message: Accepted) -> Result<Option<Rejection>> {
        match message {
            Accepted::Report { user, report } => {
                let is_full = self.held.get(&report.host) >= Some(&QUOTA);
                if is_full && !matches!(Identity::by_name(&user), Ok(Some(_))) {
                    return Ok(Some(Rejection::OverQuota));
                }
                self.waiting.entry(user).or_default().push(*report);
            }
            Accepted::Removed { host } => {
                self.flush()?;
                if self.held.contains_key(&host) {
                    self.rescan(Some(&host))?;
                    log::warning(&format!("{host} was removed from the fleet"));
                }
            }
        }
        Ok(None)
    }

    pub fn flush(&mut self) -> Result<()> {
        for (user, arrived) in std::mem::take(&mut self.waiting) {
            let files = [peers::reports_path, peers::adverse_path].map(|at| at(&self.paths, &user));
            let mut is_taken_back = false;
            let has_requests = arrived.iter().any(|report| self.concerns_approvers(report));
            self.rewrite(&files, |reports, held| {
                let had_any = !reports.is_empty();
                for report in arrived {
                    let count = held.entry(report.host.clone()).or_default();
                    let old = reports.iter().position(|old| old.host == report.host);
                    let old = old.map(|position| reports.remove(position));
                    *count = count.saturating_sub(usize::from(old.is_some()));
                    log_alarms(&user, old.as_ref(), &report);
                    if !report.is_blank() {
                        *count += 1;
                        reports.push(report);
                    }
                }
                is_taken_back = had_any && reports.is_empty();
            })?;
            if has_requests {
                // A full /run must not keep a suspension from being heard.
                let marked = index::mark(&self.paths, &user);
                marked.unwrap_or_else(|cause| log::error(&cause.to_string()));
            }
            // All that was said of this name is taken back, so the next report is about its new owner.
            if is_taken_back {
                let _ = fs::remove_file(peers::predecessor_path(&self.paths, &user));
            }
        }
        Ok(())
    }

    fn concerns_approvers(&self, report: &Report) -> bool {
        let mut answers = report.proof.answers.iter();
        !report.proof.requests.is_empty()
            || answers.any(|given| given.host.as_ref() == Some(&self.fleet.name))
    }

    /// Reads every file: mends what is damaged, and drops what the policy no longer hears.
    pub fn rescan(&mut self, removed: Option<&str>) -> Result<()> {
        let fleet = self.fleet.clone();
        let directories = [peers::reports_directory, peers::adverse_directory];
        let directories = directories.map(|directory| directory(&self.paths));
        let mut names = BTreeSet::new();
        for directory in &directories {
            names.extend(stored::list(directory)?);
        }
        self.held.clear();
        for name in names {
            let files = directories
                .each_ref()
                .map(|directory| directory.join(&name));
            let paths = self.paths.clone();
            self.rewrite(&files, |reports, held| {
                reports.retain(|report| {
                    let user = fleet.local_name(&report.host, &report.user);
                    Some(report.host.as_str()) != removed
                        && user.is_some_and(|user| peers::reports_path(&paths, user) == files[0])
                });
                for report in reports {
                    *held.entry(report.host.clone()).or_default() += 1;
                }
            })?;
        }
        Ok(())
    }

    fn rewrite(
        &mut self,
        [main, copy]: &[impl AsRef<Path>; 2],
        change: impl FnOnce(&mut Vec<Report>, &mut BTreeMap<String, usize>),
    ) -> Result<()> {
        let (main, copy) = (main.as_ref(), copy.as_ref());
        let (old, old_copy) = (read(main)?, read(copy)?);
        let is_lost = |old: &Vec<Report>| old.is_empty() && old_copy != Some(Vec::new());
        let old = old.filter(|old| !is_lost(old));
        self.found_damage |= old.is_none();
        let mut reports = old.clone().or(old_copy.clone()).unwrap_or_default();
        change(&mut reports, &mut self.held);
        reports.sort_by(|a, b| a.host.cmp(&b.host));
        let adverse: Vec<Report> = reports.iter().filter_map(Report::adverse).collect();
        // Only adverse reports wait for the disk: the rest is read from the stream again after a boot.
        let is_durable = old_copy.as_ref() != Some(&adverse);
        if is_durable {
            write(copy, &adverse, true)?;
        }
        if old.as_ref() != Some(&reports) {
            write(main, &reports, is_durable)?;
        }
        Ok(())
    }
}

/// `None` when the file is damaged.
fn read(path: &Path) -> Result<Option<Vec<Report>>> {
    match stored::read_file(path) {
        Err(cause) if cause.is_damage() => {
            log::error(&format!("asking the fleet again: {cause}"));
            Ok(None)
        }
        other => other.map(|reports| Some(reports.unwrap_or_default())),
    }
}

fn write(path: &Path, reports: &[Report], durable: bool) -> Result<()> {
    if !reports.is_empty() {
        return stored::write_file(path, &reports, durable);
    }
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::at(path, cause)),
        _ => Ok(()),
    }
}

fn log_alarms(user: &str, old: Option<&Report>, new: &Report) {
    let alarms = |report: &Report| (report.suspension.is_some(), report.suspect_since.is_some());
    let (suspended, suspect) = alarms(new);
    if old.map(alarms).unwrap_or_default() != (suspended, suspect) {
        let yes_no = |yes| if yes { "yes" } else { "no" };
        log::warning(&log::fields(&[
            ("event", "peer"),
            ("user", user),
            ("peer", &new.host),
            ("suspended", yes_no(suspended)),
            ("suspect", yes_no(suspect)),
        ]));
    }
}
