//! The door's two lines in sshd's service: one asks for a code, the other holds the login.

use std::collections::BTreeSet;

use anyhow::{Context, ensure};

use super::edit::remove_where;
use super::insert::insert_with_argument;
use super::placement::session_line;
use super::rule::Rule;
use super::stack::Stack;
use super::{Config, DIRECTORY, Kind, MODULE};

/// Only a refusal counts, so a missing library shuts nobody out.
const CONTROL: &str = "[perm_denied=die default=ignore]";

/// Where the door's only line stands.
fn position(stack: &Stack) -> Option<usize> {
    let mut lines = (0..stack.0.len()).filter(|&at| stack.0[at].rule.is_door());
    let only = lines.next().filter(|_| lines.next().is_none());
    only.filter(|&at| stack.0[at].rule.control == CONTROL)
}

fn is_in_place(stack: &Stack, kind: Kind) -> bool {
    position(stack).is_some_and(|at| match kind {
        // Alone in its stack, the line would cut the service off from `other`.
        Kind::Auth => at == 0 && stack.0.len() > 1,
        _ => {
            let mut rest = stack.0[at..].iter();
            stack.always_reaches(at)
                && !rest.any(|entry| entry.runs("pam_loginuid.so"))
                && session_line(stack).is_some_and(|ordinary| at < ordinary)
        }
    })
}

/// The value of `door=`, if the service has the auth line in its place.
pub(crate) fn mode(config: &Config, service: &str) -> Option<String> {
    let stack = Some(config.stack(service, Kind::Auth)).filter(|s| is_in_place(s, Kind::Auth))?;
    let mut arguments = stack.0[0].rule.arguments.iter();
    arguments.find_map(|argument| Some(argument.strip_prefix("door=")?.to_owned()))
}

/// Whether the service has the session line in its place.
pub(crate) fn holds(config: &Config, service: &str) -> bool {
    is_in_place(&config.stack(service, Kind::Session), Kind::Session)
}

/// The services that run either line. A name with a dot or a tilde is somebody's spare copy.
pub(crate) fn services(config: &Config) -> BTreeSet<String> {
    let runs_door = |name: &&str| {
        let stacks = [Kind::Auth, Kind::Session].map(|kind| config.stack(name, kind));
        let mut entries = stacks.iter().flat_map(|stack| &stack.0);
        entries.any(|entry| entry.rule.is_door())
    };
    let live = config.names().filter(|name| !name.contains(['.', '~']));
    live.filter(runs_door).map(str::to_owned).collect()
}

/// The configuration with the door that `earlier` had.
pub(crate) fn as_in(earlier: &Config, config: &Config) -> anyhow::Result<Config> {
    let mut wanted = services(earlier);
    wanted.retain(|name| config.has_service(name));
    let Some(mode) = wanted.iter().find_map(|name| mode(earlier, name)) else {
        return Ok(config.clone());
    };
    let asking = with_line(config, &wanted, Kind::Auth, &mode)?;
    with_line(&asking, &wanted, Kind::Session, &mode)
}

/// The configuration with the door's line of this kind in these services, and in no other.
pub(crate) fn with_line(
    config: &Config,
    wanted: &BTreeSet<String>,
    kind: Kind,
    mode: &str,
) -> anyhow::Result<Config> {
    let mut config = config.clone();
    let is_old = |rule: &Rule| rule.is_door() && rule.kind == Some(kind);
    for name in &(&services(&config) | wanted) {
        while let Some(edited) = remove_where(&config, name, is_old) {
            config = edited;
        }
    }
    let (argument, place) = match kind {
        Kind::Auth => (format!("door={mode}"), "first"),
        _ => ("door".to_owned(), "before the module's session line"),
    };
    let no_place = |service: &str| {
        format!(
            "{DIRECTORY}/{service}, which sshd uses, has no place for one \
             `{kind} {CONTROL} {MODULE} {argument}` {place}"
        )
    };
    let is_done = |config: &Config, service: &str| match kind {
        Kind::Auth => self::mode(config, service).as_deref() == Some(mode),
        _ => holds(config, service),
    };
    // Shortest first, which puts `sshd` before an `sshd-keys` that includes it.
    let mut in_order = Vec::from_iter(wanted);
    in_order.sort_by_key(|name| name.len());
    for service in in_order {
        if !is_done(&config, service) {
            config = insert_with_argument(&config, service, kind, CONTROL, &argument, is_in_place)
                .with_context(|| no_place(service))?;
        }
    }
    for service in services(&config) {
        let stack = config.stack(&service, kind);
        ensure!(
            wanted.contains(&service) || !stack.0.iter().any(|entry| entry.rule.is_door()),
            "PAM service {service} would get the door too, and sshd does not use it; give it \
             lines of its own in place of sshd's"
        );
        let is_sound = !wanted.contains(&service) || is_done(&config, &service);
        ensure!(is_sound, no_place(&service));
    }
    Ok(config)
}
