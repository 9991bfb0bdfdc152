//! `tarbac init`: proposes a permissive policy from the host as it is.

mod automation;
mod days;
mod habits;
mod invoker;
mod proposal;
mod roads;

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use jiff::Timestamp;
use nix::unistd::geteuid;
use tarbac_analysis::words;
use tarbac_host::Paths;
use tarbac_model::Policy;
use tarbac_model::text::{fingerprint, printable};
use tarbac_policy::DEFAULT_PATH;
use tarbac_setup::SHIPPED_POLICY;

use crate::output::Outcome;
use crate::system::admins::{self, Admins};
use crate::system::editable::{self, EditableFile};
use crate::system::sudoers::Sudoers;

/// The fingerprints of the policies that earlier releases shipped.
const SHIPPED_BEFORE: [u64; 1] = [0xe15a_9db9_5e5e_454e];

#[derive(clap::Args)]
pub struct Args {
    /// Save it as this host's policy, or beside that if you have changed it
    #[arg(long)]
    write: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let why = "sudoers and the login history are root's; run: sudo tarbac init";
    ensure!(geteuid().is_root(), why);
    let mut habits = habits::of_host(Timestamp::now().as_second())?;
    let mut admins = Admins::of(&Sudoers::of_host()?)?;
    let roads = roads::survey(&mut admins)?;
    for name in habits.by_user.keys() {
        admins.consider(name)?;
    }
    let automation = automation::separate(&mut admins, &habits)?;
    for warning in habits.warnings.iter().chain(&directory_warning()) {
        writeln!(io::stderr(), "warning: {}", printable(warning))?;
    }
    let invoker = invoker::find(&Paths::system());
    habits.here = invoker.as_ref().and_then(|invoker| invoker.origin);
    let caller = invoker.as_ref().map(|invoker| invoker.name.as_str());
    let text = proposal::write(&admins, &automation, &habits, &roads, caller);
    let policy =
        tarbac_policy::from_text(&text).context("sudoers names an account that no policy can")?;
    if args.json {
        let saved = args.write.then(|| save(&text)).transpose()?;
        let changed = saved.as_ref().is_some_and(|saved| saved.changed);
        let report = serde_json::json!({"policy": text, "file": saved.map(|saved| saved.path)});
        return crate::output::change::print(out, changed, report).map(|()| Outcome::Yes);
    }
    out.write_all(text.as_bytes())?;
    if args.write {
        let saved = save(&text)?.message;
        let message = format!("{saved}\n{}", next_steps(&policy, &admins, &roads));
        out.flush()?;
        // Apart from the proposal, so that standard output is always a policy.
        writeln!(io::stderr(), "\n{message}")?;
    }
    Ok(Outcome::Yes)
}

fn next_steps(policy: &Policy, admins: &Admins, roads: &roads::Roads) -> String {
    let mut steps = "Next: sudo tarbac enable --door\n\
                     Then each admin logs in anew from their usual place, and runs: tarbac enrol"
        .to_owned();
    let people = admins
        .people
        .values()
        .filter(|who| !admins::is_service(who));
    let names = people.map(|who| &who.name);
    let names = Vec::from_iter(names.filter(|name| policy.profile(name).own_origins.is_empty()));
    if !names.is_empty() {
        steps += &format!(
            "\nNo origin is familiar yet for {}. Enrol them with: sudo tarbac enrol USER",
            printable(&words::some(names))
        );
    }
    for group in &roads.groups {
        steps += &format!(
            "\nGroup {group} is as good as root. Once you enforce, run: sudo tarbac adopt {group}"
        );
    }
    steps
}

fn directory_warning() -> Option<String> {
    let switch = std::fs::read_to_string("/etc/nsswitch.conf").ok()?;
    let sources = switch.lines().find_map(|l| l.strip_prefix("sudoers:"))?;
    let mut sources = sources.split('#').next()?.split_whitespace();
    let directory = sources.find(|source| matches!(*source, "sss" | "ldap"))?;
    Some(format!(
        "sudo also takes rules from {directory}; add those users by hand"
    ))
}

struct Saved {
    path: std::path::PathBuf,
    changed: bool,
    message: String,
}

fn save(text: &str) -> anyhow::Result<Saved> {
    let saved = |file: &EditableFile, message| Saved {
        path: file.path.clone(),
        changed: file.content.as_deref() != Some(text.as_bytes()),
        message,
    };
    let installed = EditableFile::open(Path::new(DEFAULT_PATH))?;
    let shipped = std::fs::read(SHIPPED_POLICY).ok();
    let is_free =
        |file: &EditableFile| file.content.as_ref().is_none_or(|it| it == text.as_bytes());
    let is_shipped = installed.content == shipped
        || (installed.content.as_ref()).is_some_and(|it| SHIPPED_BEFORE.contains(&fingerprint(it)));
    let has_drop_ins = tarbac_policy::paths(&installed.path)?.len() > 1;
    if (is_free(&installed) || is_shipped) && !has_drop_ins {
        installed.save(text.as_bytes())?;
        editable::put_in_force()?;
        return Ok(saved(&installed, format!("Saved as {DEFAULT_PATH}.")));
    }
    // In a directory of its own, or the host's policy.d would count as part of it.
    let directory = installed.path.with_file_name("proposed");
    let mut number = 1;
    loop {
        let beside = EditableFile::open(&directory.join(format!("policy-{number}.toml")))?;
        if is_free(&beside) {
            beside.save(text.as_bytes())?;
            let path = beside.path.display();
            let message = format!(
                "Your own policy is untouched; the proposal is saved as {path}.\n\
                 To compare them: tarbac check --policy {path} --against {DEFAULT_PATH}"
            );
            return Ok(saved(&beside, message));
        }
        number += 1;
    }
}
