//! `make login-order`: lists the functions that logins and sudo run, as callgrind sees them.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use tarbac_host::{Identity, Paths, clock, spool};
use tarbac_model::Place;
use tarbac_model::trust::{Event, Fact};
use tarbac_testbed::Host;

use crate::driver::{self, Session};
use crate::{fixture, logins, output, stacks};

/// As many as a flood leaves in the spool, and in two lots enough to fill a tally.
const GUESSES: usize = 60;
const CALLS: &str = "/tmp/calls";
const CALLGRIND: &str = "valgrind --tool=callgrind --demangle=no --compress-strings=no \
    --callgrind-out-file=/tmp/calls";
const HEADING: &str = "\
# Made by `make login-order`: the functions that logins and sudo run, which build.rs has linked side by side.
# A name that is missing or out of date costs a little time, and nothing else.";

/// The container has no network, so it gets this machine's valgrind.
pub fn lend_valgrind(host: &Host) -> Result<()> {
    let pack = "tar -c /usr/bin/valgrind* /usr/libexec/valgrind/*{callgrind,core,.supp}*";
    let packed = Command::new("bash").args(["-c", pack]).output()?;
    ensure!(packed.status.success(), "valgrind is not installed");
    host.write_file("/tmp/valgrind.tar", packed.stdout);
    host.root("tar -C / -xf /tmp/valgrind.tar").ok();
    Ok(())
}

pub fn print() -> Result<()> {
    stacks::set_up()?;
    let (root, daemon) = (Path::new("/srv/small"), Path::new("/usr/sbin/tarbacd"));
    let mut daemon = fixture::host(root, daemon, logins::SMALL)?;
    // The first login may be the one to compile the policy.
    let mut session = Session::open("small", fixture::user(0))?;
    let (paths, attacked) = (Paths::under(root), fixture::user(2));
    let newcomer = fixture::user(logins::SMALL.users).name;
    guess(&paths, &attacked)?;
    driver::log_in("small", &newcomer, false)?;
    fixture::wait_until_folded(&paths, &mut daemon)?;
    drop(daemon);

    // The most usual first: a function goes where it is first named.
    let mut traces = trace_a_login("user1")?;
    traces += &trace_a_sudo(&mut session)?;
    traces += &trace_a_login(&newcomer)?;
    // These find the events of the first two still in the spool.
    traces += &trace_a_login("user1")?;
    traces += &trace_a_sudo(&mut session)?;
    guess(&paths, &attacked)?;
    traces += &trace_a_login(&attacked.name)?;
    session.close()?;

    let functions = functions_of_the_module(&traces);
    ensure!(
        functions
            .iter()
            .any(|name| name.ends_with("8decision6decide*")),
        "the module's symbols are missing or of another form: run `make login-order` without RUSTFLAGS"
    );
    let has_the_gate = functions.iter().any(|name| name.contains("4gate4pass"));
    ensure!(has_the_gate, "sudo's gate was not traced");
    println!("{HEADING}\n{}", functions.join("\n"));
    Ok(())
}

/// A stranger's wrong passwords.
fn guess(paths: &Paths, who: &Identity) -> Result<()> {
    let (time, place) = (clock::now(paths), Place::from_remote_host("10.0.0.1"));
    for _ in 0..GUESSES {
        let fact = Fact::Failure { place };
        spool::report(paths, who, Event { time, fact })?;
    }
    Ok(())
}

fn trace_a_login(name: &str) -> Result<String> {
    let login = format!("{CALLGRIND} pam_driver once small {name}");
    output(Command::new("sh").args(["-c", &login]))?;
    Ok(fs::read_to_string(CALLS)?)
}

fn trace_a_sudo(session: &mut Session) -> Result<String> {
    session.sudo_under(CALLGRIND, "small")?;
    Ok(fs::read_to_string(CALLS)?)
}

fn functions_of_the_module(profile: &str) -> Vec<String> {
    let (mut functions, mut is_ours) = (Vec::new(), false);
    for line in profile.lines() {
        match line.split_once('=') {
            Some(("ob", object)) => is_ours = object.ends_with("/pam_tarbac.so"),
            Some(("fn", symbol)) if is_ours => functions.extend(pattern_of(symbol)),
            _ => {}
        }
    }
    let mut seen = HashSet::new();
    functions.retain(|name| seen.insert(name.clone()));
    functions
}

/// A v0 symbol with `*` for whatever changes from build to build.
fn pattern_of(symbol: &str) -> Option<String> {
    let mut rest = symbol.split(['.', '\'']).next()?;
    if !rest.starts_with("_R") {
        return rest.starts_with("pam_sm_").then(|| rest.into());
    }
    let mut pieces = vec![String::new()];
    while let Some(first) = rest.chars().next() {
        if matches!(first, 's' | 'B' | 'K') {
            // A hash, a reference back or a constant, which may have digits in it.
            rest = rest.split_once('_').unwrap_or_default().1;
            pieces.push(String::new());
        } else {
            let length = identifier_length(rest).unwrap_or(first.len_utf8());
            let (kept, after) = rest.split_at_checked(length)?;
            pieces.last_mut()?.push_str(kept);
            rest = after;
        }
    }
    pieces.retain(|piece| !piece.is_empty());
    // A generic function ends in the crate that made the copy. Which of equal copies is kept varies.
    if let [.., before, last] = pieces.as_mut_slice()
        && before.ends_with('C')
        && identifier_length(last) == Some(last.len())
    {
        before.pop();
        pieces.pop();
    }
    Some(pieces.join("*") + "*")
}

/// With the number that comes first, and the `_` that follows it if the name starts with that or a digit.
fn identifier_length(text: &str) -> Option<usize> {
    let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    let length: usize = digits.parse().ok().filter(|_| !text.starts_with('0'))?;
    let whole = digits.len() + usize::from(rest.starts_with('_')) + length;
    (whole <= text.len()).then_some(whole)
}

#[cfg(test)]
mod tests {
    use super::functions_of_the_module;

    #[test]
    fn the_modules_functions_are_named_once_each_and_without_hashes() {
        let profile = "ob=/lib/libc.so.6\nfn=pam_sm_other\nob=/lib/security/pam_tarbac.so
fn=pam_sm_setcred\ncfn=free\nfn=0x000000000004f97c
fn=_RNvMs_NtCse8iZbItucOb_11tarbac_host12policy_storeNtB4_11PolicyStore5slice'2
fn=_RNCNvNtCseaKV6Whu8VN_12tarbac_model5route6routes0B31_.llvm.123abc
fn=_RINvNtCsgEmfK2I1SDS_4core3ptr13drop_in_placeNtB2_9___VisitorECse8iZbItucOb_11tarbac_host
fn=pam_sm_setcred";
        assert_eq!(
            functions_of_the_module(profile),
            [
                "pam_sm_setcred",
                "_RNvM*NtC*11tarbac_host12policy_storeNt*11PolicyStore5slice*",
                "_RNCNvNtC*12tarbac_model5route6routes0*",
                "_RINvNtC*4core3ptr13drop_in_placeNt*9___VisitorE*"
            ]
        );
    }
}
