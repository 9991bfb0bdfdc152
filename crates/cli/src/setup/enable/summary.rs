//! What `enable` or `disable` has done: in a few sentences, line by line, or as JSON.

use std::io::Write;

use serde_json::{Value, json};
use tarbac_model::Mode;
use tarbac_policy::DEFAULT_PATH;
use tarbac_setup::door::{self, DROP_IN};
use tarbac_setup::{Change, Report, SHIPPED_POLICY};

use super::Args;
use crate::output::change;
use crate::output::page::{Page, counted, listed};

#[derive(Default)]
pub struct Summary {
    /// `None` after `disable`.
    pub mode: Option<Mode>,
    pub copies_policy: bool,
    pub loads_selinux: bool,
    pub report: Report,
    pub door: Option<door::Report>,
}

impl Summary {
    pub fn print(&self, args: &Args, out: &mut dyn Write) -> anyhow::Result<()> {
        let steps = self.steps();
        let door_notes = self.door.iter().flat_map(|door| &door.notes);
        let notes = Vec::from_iter(self.report.notes.iter().chain(door_notes));
        if args.json {
            return change::print(out, !steps.is_empty(), self.as_json(args, &notes));
        }
        let lines = if steps.is_empty() {
            vec!["Nothing to change.".into()]
        } else if args.dry_run || args.verbose {
            steps
        } else {
            self.sentences()
        };
        let mut page = Page(out);
        lines.iter().try_for_each(|line| page.line(line))?;
        (notes.iter()).try_for_each(|note| page.line(format!("note: {note}")))?;
        Ok(page.line(match self.mode {
            _ if args.dry_run => "Dry run: nothing was changed.",
            Some(Mode::Enforcing) => {
                "tarbac is enabled and enforcing. Try a new login and sudo before you close this shell."
            }
            Some(Mode::Permissive) => {
                "tarbac is enabled and permissive: it logs its decisions and changes nobody's access."
            }
            None => "tarbac is disabled. The policy, the role groups and /var/lib/tarbac are kept.",
        })?)
    }

    fn files(&self) -> impl Iterator<Item = &Change> {
        let of_door = self.door.iter().flat_map(|door| &door.files);
        self.report.pam_files.iter().chain(of_door)
    }

    fn reloads_sshd(&self) -> bool {
        self.door.as_ref().is_some_and(|door| door.reloads_sshd)
    }

    /// The daemon's step, if it has one.
    fn daemon(&self) -> Option<&'static str> {
        let verb = if self.mode.is_some() { "start" } else { "stop" };
        self.report.daemon_switched.then_some(verb)
    }

    /// Every step, with the lines that go and come in each file.
    fn steps(&self) -> Vec<String> {
        let mut steps = Vec::new();
        if self.copies_policy {
            steps.push(format!(
                "policy  {DEFAULT_PATH} starts as a copy of {SHIPPED_POLICY}"
            ));
        }
        if self.loads_selinux {
            steps.push("selinux load the policy module, and label tarbac's files".into());
        }
        for change in self.files() {
            steps.push(format!("file    {}", change.path.display()));
            steps.extend(change.lines().iter().map(|it| format!("          {it}")));
        }
        let groups = self.report.new_groups.iter();
        steps.extend(groups.map(|name| format!("group   add {name}")));
        steps.extend(self.daemon().map(|verb| format!("daemon  {verb} tarbacd")));
        steps.extend(self.reloads_sshd().then(|| "sshd    reload".into()));
        steps
    }

    fn sentences(&self) -> Vec<String> {
        let (mut said, is_on) = (Vec::new(), self.mode.is_some());
        if self.copies_policy {
            said.push(format!("Copied the default policy to {DEFAULT_PATH}."));
        }
        if self.loads_selinux {
            said.push("Loaded the SELinux policy module, and labelled tarbac's files.".into());
        }
        let is_drop_in = |change: &&Change| change.path.as_os_str() == DROP_IN;
        let (drop_in, pam): (Vec<_>, Vec<_>) = self.report.pam_files.iter().partition(is_drop_in);
        if !pam.is_empty() {
            let names = pam.iter().filter_map(|it| it.path.file_name());
            let names = listed(names.map(|name| name.to_string_lossy()));
            let verb = if is_on {
                "Set the module up in"
            } else {
                "Took the module out of"
            };
            said.push(format!(
                "{verb} {}: {names}.",
                counted(pam.len(), "PAM file")
            ));
        }
        if !drop_in.is_empty() {
            said.push(format!("Took the door down, and removed {DROP_IN}."));
        }
        match &self.report.new_groups[..] {
            [] => {}
            [group] => said.push(format!("Created the role group {group}.")),
            groups => said.push(format!("Created the role groups {}.", listed(groups))),
        }
        if self.report.daemon_switched {
            said.push(format!(
                "{} tarbacd.",
                if is_on { "Started" } else { "Stopped" }
            ));
        }
        if self.door.as_ref().is_some_and(|it| !it.files.is_empty()) {
            let reloaded = if self.reloads_sshd() {
                ", and reloaded sshd"
            } else {
                ""
            };
            said.push(format!(
                "Set up the door, where an ssh login in doubt waits for a code{reloaded}."
            ));
        }
        said
    }

    fn as_json(&self, args: &Args, notes: &[&String]) -> Value {
        let file = |it: &Change| json!({"path": it.path.to_string_lossy(), "lines": it.lines()});
        json!({
            "dry_run": args.dry_run,
            "enabled": self.mode.is_some(),
            "mode": self.mode.map(super::enforce::name_of),
            "policy_copied": self.copies_policy,
            "selinux_loaded": self.loads_selinux,
            "files": Vec::from_iter(self.files().map(file)),
            "groups": self.report.new_groups,
            "daemon": self.daemon(),
            "notes": notes,
        })
    }
}
