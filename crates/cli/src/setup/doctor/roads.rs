//! Each road to root: gated, or open and how to close it.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde::Serialize;
use tarbac_analysis::words;
use tarbac_host::roads::{Program, ROOT_GROUPS};
use tarbac_host::{State, identity};
use tarbac_model::{HoldLogins, Members};
use tarbac_setup::pam::{Config, Kind, MODULE};

use super::diagnosis::Diagnosis;
use super::gates;
use crate::system::accounts;
use crate::system::roads::{self, groups, polkit};

/// Each account costs polkit a few questions.
const MOST_ASKED_ABOUT: usize = 50;

#[derive(Serialize)]
pub(super) struct Road {
    name: String,
    /// Each of the program's builds is a road.
    path: Option<String>,
    gated: bool,
}

struct Survey<'a> {
    state: &'a State,
    /// The gates that were tried, and held.
    shut: BTreeSet<String>,
    roads: Vec<Road>,
}

pub(super) fn check(state: &State, config: &Config, found: &mut Diagnosis) -> Vec<Road> {
    let shut = gates::shut(config, state.policy.host(), found);
    let roads = Vec::new();
    Survey { state, shut, roads }.run(config, found)
}

/// The names of those whose every build is gated.
pub(super) fn gated(roads: &[Road]) -> Option<String> {
    let is_gated = |name: &&str| roads.iter().all(|road| road.name != *name || road.gated);
    let mut names = Vec::from_iter(roads.iter().map(|road| road.name.as_str()).filter(is_gated));
    names.dedup();
    (!names.is_empty()).then(|| names.join(", "))
}

impl Survey<'_> {
    fn run(mut self, config: &Config, found: &mut Diagnosis) -> Vec<Road> {
        for program in roads::programs() {
            let mut gated = false;
            found.examine(program.name, |found| {
                gated = self.program(&program, found)?;
                if program.name == "polkit" {
                    gated &= !self.polkit_says_yes(found)?;
                }
                Ok(())
            });
            self.add(program.name, Some(&program.path), gated);
        }
        if roads::has_cockpit() {
            let gated = self.cockpit(config, found);
            self.add("cockpit", None, gated);
        }
        for name in ROOT_GROUPS {
            found.examine(&format!("group {name}"), |found| self.group(name, found));
        }
        self.roads
    }

    fn add(&mut self, name: &str, path: Option<&Path>, gated: bool) {
        let (name, path) = (name.into(), path.map(|path| path.display().to_string()));
        self.roads.push(Road { name, path, gated });
    }

    fn program(&self, program: &Program, found: &mut Diagnosis) -> anyhow::Result<bool> {
        let (name, path) = (program.name, program.path.display());
        let service = roads::service_of(program);
        if let Some(service) = service.filter(|it| self.state.policy.host().gates(it)) {
            return Ok(self.shut.contains(service));
        }
        if self.only_a_role_runs(&program.path)? {
            return Ok(true);
        }
        if service.is_some() {
            let request = if name == "su" { "*" } else { "run" };
            let programs = match name {
                "polkit" => "pkexec, run0, systemd-run and systemctl".into(),
                _ => path.to_string(),
            };
            found.finding(
                "road-open",
                format!("{name} is not gated, so any session can try for root with {programs}"),
                format!(
                    "with tarbac edit, add \"{name}\" to gate, and {name} = [\"{request}\"] to \
                     the permissions of your admins' role; then: tarbac enable"
                ),
            );
        } else {
            let restrict = match Path::new("/var/lib/dpkg").exists() {
                true => format!("dpkg-statoverride --update --add root {name} 4750 {path}"),
                false => format!("chgrp {name} {path} && chmod 4750 {path}"),
            };
            found.finding(
                "road-open",
                format!("{path} leads to root without asking PAM, so no gate can stop it"),
                format!(
                    "with tarbac edit, add groups = [\"{name}\"] to your admins' role; \
                     then: tarbac enable && {restrict}"
                ),
            );
        }
        Ok(false)
    }

    fn only_a_role_runs(&self, path: &Path) -> anyhow::Result<bool> {
        let file = fs::metadata(path)?;
        let group = identity::group_name(file.gid()).unwrap_or_default();
        let is_guarded = file.gid() == 0 || self.state.policy.is_role_group(&group)?;
        Ok(file.mode() & 0o001 == 0 && is_guarded)
    }

    fn polkit_says_yes(&self, found: &mut Diagnosis) -> anyhow::Result<bool> {
        let fix =
            "have the rule answer polkit.Result.AUTH_ADMIN or AUTH_SELF, which reach the gate";
        let before = found.findings.len();
        for yes in polkit::rules_that_say_yes() {
            let rule = format!("{} lets polkit say yes without PAM", yes.path.display());
            match yes.leads_to_root {
                true => found.finding(
                    "polkit-says-yes",
                    format!("{rule}, to running as root"),
                    fix,
                ),
                false => found.note("polkit-rule", format!("{rule}, whatever the trust"), fix),
            }
        }
        match polkit::root_actions() {
            Ok(actions) => self.ask_polkit(&actions, found)?,
            Err(cause) => found.note(
                "polkit-not-asked",
                format!("polkit's rules were read, but polkit does not answer: {cause:#}"),
                "start polkit, and run this again",
            ),
        }
        Ok(found.findings.len() > before)
    }

    fn ask_polkit(&self, actions: &[&str], found: &mut Diagnosis) -> anyhow::Result<()> {
        let everyone = Members {
            everyone: true,
            ..Members::default()
        };
        let mut people = accounts::among(&self.state.paths, &everyone)?;
        people.retain(|who| !self.state.is_exempt(who) && !groups::is_unattended(who));
        if people.len() > MOST_ASKED_ABOUT {
            found.note(
                "polkit-not-asked",
                format!(
                    "polkit was asked about {MOST_ASKED_ABOUT} of {} accounts",
                    people.len()
                ),
                "read the rules in /etc/polkit-1/rules.d for the others",
            );
        }
        for who in people.iter().take(MOST_ASKED_ABOUT) {
            if let Some(action) = polkit::free_action(who, actions)? {
                found.finding(
                    "polkit-says-yes",
                    format!("polkit grants {} {action} without PAM, and so past the gate", who.name),
                    "change the rule that says yes, in /etc/polkit-1 or /usr/share/polkit-1/rules.d",
                );
            }
        }
        Ok(())
    }

    /// It gets root through sudo or polkit, which have their own findings.
    fn cockpit(&self, config: &Config, found: &mut Diagnosis) -> bool {
        let has_module = |kind| {
            config
                .modules("cockpit", kind)
                .iter()
                .any(|it| it.0 == MODULE)
        };
        let is_seen = has_module(Kind::Auth) && has_module(Kind::Session);
        if !is_seen && !config.files_with_module().is_empty() {
            let message = "Cockpit's logins and wrong passwords do not reach the module";
            found.finding("road-open", message, "tarbac enable");
        }
        let proof = self.state.policy.host().proof.as_ref();
        if proof.is_some_and(|proof| proof.hold != HoldLogins::None) {
            found.note(
                "cockpit-not-held",
                "Cockpit has no door: a login in doubt gets no role there, but it gets a shell",
                "have cockpit.socket listen on localhost, and reach it through ssh",
            );
        }
        let used = |road: &&Road| matches!(&*road.name, "sudo" | "polkit");
        is_seen && self.roads.iter().filter(used).all(|road| road.gated)
    }

    fn group(&mut self, name: &str, found: &mut Diagnosis) -> anyhow::Result<()> {
        let Some(mut members) = groups::standing_members(name)? else {
            return Ok(());
        };
        let exempt = &self.state.policy.host().exempt;
        members.people.retain(|user| !exempt.contains(user));
        members.primary.retain(|user| !exempt.contains(user));
        let open = |who: &BTreeSet<String>| {
            format!(
                "group {name} is as good as root, and every session of {} has it",
                words::some(who)
            )
        };
        if !members.people.is_empty() {
            found.finding(
                "root-group",
                open(&members.people),
                format!("tarbac adopt {name}"),
            );
        }
        if !members.primary.is_empty() {
            let fix = format!("usermod -g OTHER -aG {name} USER && tarbac adopt {name}");
            found.finding("root-group", open(&members.primary), fix);
        }
        let gated = members.people.is_empty() && members.primary.is_empty();
        if !gated || self.state.policy.is_role_group(name)? {
            self.add(&format!("group {name}"), None, gated);
        }
        Ok(())
    }
}
