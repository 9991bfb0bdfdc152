//! `tarbac adopt`: turns a group's standing members into the members of a role that gives it.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, ensure};
use nix::unistd::geteuid;
use serde_json::json;
use tarbac_analysis::words;
use tarbac_host::{Identity, Paths, State};
use tarbac_model::text::printable;
use tarbac_model::{Policy, reason};
use tarbac_policy::DEFAULT_PATH;
use tarbac_setup::pam::Config;
use tarbac_setup::tool;
use toml_edit::{Array, DocumentMut, Item, Table, value};

use crate::output::Outcome;
use crate::system::accounts;
use crate::system::editable::{self, EditableFile};
use crate::system::roads::groups::{self, StandingMembers};

#[derive(clap::Args)]
pub struct Args {
    /// A group whose members can become root, such as docker
    group: String,
    /// The trust that a session needs for the group
    #[arg(long, value_name = "TRUST", default_value_t = 0.5)]
    min_trust: f64,
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let group = &args.group;
    ensure!(
        geteuid().is_root(),
        "only root can do this; run: sudo tarbac adopt {group}"
    );
    let policy = tarbac_policy::load_trusted(Path::new(DEFAULT_PATH))?;
    let members = groups::standing_members(group)?;
    let mut members = members.with_context(|| format!("there is no group {group}"))?;
    ensure!(
        members.primary.is_empty(),
        "{group} is the primary group of {}; first run: usermod -g OTHER -aG {group} USER",
        words::some(&members.primary)
    );
    members
        .people
        .retain(|user| !policy.host.exempt.contains(user));

    let path = Path::new(DEFAULT_PATH).with_file_name(format!("policy.d/group-{group}.toml"));
    let file = EditableFile::open(&path)?;
    let text = drop_in(&file, &policy, &members, &args)?;
    let state = State::open(&Paths::system())?;
    // Until then no role gives anything, and the members would simply lose the group.
    let is_ready = state.is_enforcing()
        && policy.host.enforce_until.is_none()
        && !Config::load()?.files_with_module().is_empty();
    let removed = Vec::from_iter(members.people.iter().filter(|_| is_ready));
    if let Some(text) = &text {
        (file.policy_with(text.as_bytes())).context("the policy cannot take this role")?;
    }
    let notes = notes(&state, &members, &args, is_ready)?;
    if !args.dry_run {
        if let Some(text) = &text {
            file.save(text.as_bytes())?;
            editable::put_in_force()?;
        }
        removed.iter().try_for_each(|user| take_out(user, group))?;
    }

    let changed = text.is_some() || !removed.is_empty();
    if args.json {
        let file = text.is_some().then_some(&path);
        let report = json!({"group": group, "changed": changed, "dry_run": args.dry_run,
            "file": file, "removed": removed, "notes": notes});
        writeln!(out, "{report}")?;
    } else {
        let mut lines = Vec::from_iter(text.iter().map(|_| format!("file    {}", path.display())));
        lines.extend(
            text.iter()
                .flat_map(|it| it.lines())
                .map(|it| format!("          {it}")),
        );
        lines.extend(
            removed
                .iter()
                .map(|user| format!("group   take {user} out of {group}")),
        );
        lines.extend((!changed).then(|| "Nothing to change.".into()));
        lines.extend(notes.iter().map(|note| format!("note    {note}")));
        lines.extend(args.dry_run.then(|| "Dry run: nothing was changed.".into()));
        for line in lines {
            writeln!(out, "{}", printable(line.trim_end()))?;
        }
    }
    let is_closed = is_ready || members.people.is_empty();
    Ok(if is_closed { Outcome::Yes } else { Outcome::No })
}

/// The file's new text, if some member has no role yet that gives the group.
fn drop_in(
    file: &EditableFile,
    policy: &Policy,
    members: &StandingMembers,
    args: &Args,
) -> anyhow::Result<Option<String>> {
    let group = &args.group;
    let old = (file.content.as_deref()).map_or("version = 1\n".into(), String::from_utf8_lossy);
    let mut document: DocumentMut = old.parse()?;
    // A service keeps the group, and a gate refuses whoever holds a role's group without the role.
    for (role, users, bar) in [
        (
            format!("group-{group}"),
            &members.people,
            Some(args.min_trust),
        ),
        (format!("group-{group}-services"), &members.services, None),
    ] {
        for user in without_role(policy, group, users)? {
            let listed = role_in(&mut document, &role, group, bar)["members"].as_array_mut();
            (listed.with_context(|| format!("role {role} has no list of members"))?).push(user);
        }
    }
    Ok(Some(document.to_string()).filter(|new| *new != old))
}

fn without_role(
    policy: &Policy,
    group: &str,
    users: &BTreeSet<String>,
) -> anyhow::Result<Vec<String>> {
    let mut found = Vec::new();
    for user in users {
        let (name, mut groups) = accounts::name_and_groups(user)?;
        groups.retain(|other| other != group);
        let mut giving = policy.roles.values().filter(|it| it.groups.contains(group));
        if !giving.any(|role| role.members.include(&name, &groups)) {
            found.push(name);
        }
    }
    Ok(found)
}

fn role_in<'a>(
    document: &'a mut DocumentMut,
    name: &str,
    group: &str,
    bar: Option<f64>,
) -> &'a mut Item {
    let mut roles = Table::new();
    roles.set_implicit(true);
    let mut role = Table::new();
    role["members"] = value(Array::new());
    role["groups"] = value(Array::from_iter([group]));
    role.extend(bar.map(|bar| ("min_trust", bar)));
    document["roles"].or_insert(roles.into())[name].or_insert(role.into())
}

fn notes(
    state: &State,
    members: &StandingMembers,
    args: &Args,
    is_ready: bool,
) -> anyhow::Result<Vec<String>> {
    let (group, mut notes) = (&args.group, Vec::new());
    for user in &members.people {
        let Some(who) = Identity::by_name(user)? else {
            continue;
        };
        let (_, policy, account) = state.user(&who)?;
        let standing = account.standing(state.now, &policy.profile(user));
        if standing.t() < args.min_trust {
            notes.push(format!(
                "{user}'s standing of {} is too low for the role. If that is wrong: tarbac trust set {user} 0.8",
                reason::figure(standing)
            ));
        }
    }
    if !members.services.is_empty() {
        let names = words::some(&members.services);
        notes.push(format!("service accounts stay in the group: {names}"));
    }
    if !members.people.is_empty() {
        notes.push(match is_ready {
            true => format!(
                "open sessions keep the group. cron jobs and user services lose it, and so does \
                 everyone if tarbac stops enforcing. To undo: gpasswd -a USER {group}"
            ),
            false => "the members stay for now, as only an enforced policy gives groups. \
                      Run this again after: tarbac enforce --confirm"
                .into(),
        });
    }
    Ok(notes)
}

fn take_out(user: &str, group: &str) -> anyhow::Result<()> {
    let answer = tool("gpasswd")
        .args(["--delete", user, "--", group])
        .output();
    let answer = answer.context("cannot run gpasswd")?;
    ensure!(
        answer.status.success(),
        "the role is in place, but {user} is still in {group}; if a directory says so, change it there: {}",
        String::from_utf8_lossy(&answer.stderr).trim()
    );
    Ok(())
}
