//! `make login-order`: lists the module's functions that a login runs, as callgrind sees them.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use tarbac_testbed::Host;

use crate::{fixture, logins, output};

const HEADING: &str = "\
# Made by `make login-order`: the functions that a login runs, which build.rs has linked side by side.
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
    logins::set_up()?;
    let (root, daemon) = (Path::new("/srv/small"), Path::new("/usr/sbin/tarbacd"));
    let _daemon = fixture::host(root, daemon, logins::SMALL)?;
    // The first login may be the one to compile the policy.
    output(Command::new("pam_driver").args(["once", "small", "user0"]))?;
    let traced = "--tool=callgrind --compress-strings=no --callgrind-out-file=/tmp/calls \
        pam_driver once small user1";
    output(Command::new("valgrind").args(traced.split_whitespace()))?;
    let functions = functions_of_the_module(&fs::read_to_string("/tmp/calls")?);
    ensure!(
        functions.contains("pam_sm_open_session") && functions.contains("decision::decide"),
        "the module has no symbols: run this through `make login-order`"
    );
    println!("{HEADING}");
    functions.iter().for_each(|name| println!("{name}"));
    Ok(())
}

fn functions_of_the_module(profile: &str) -> BTreeSet<String> {
    let (mut functions, mut is_ours) = (BTreeSet::new(), false);
    for line in profile.lines() {
        match line.split_once('=') {
            Some(("ob", object)) => is_ours = object.ends_with("/pam_tarbac.so"),
            Some(("fn", function)) if is_ours => functions.extend(last_two_words(function)),
            _ => {}
        }
    }
    functions
}

/// These stay the same from one compiler, and one way of mangling names, to the next.
fn last_two_words(function: &str) -> Option<String> {
    if function.starts_with("core::ptr::drop_in_place") {
        return Some("ptr::drop_in_place".into());
    }
    let is_argument = |(at, _): &(usize, &str)| !function[*at..].starts_with("::<impl");
    let end = function.match_indices("::<").find(is_argument);
    let path = &function[..end.map_or(function.len(), |(at, _)| at)];
    let is_name = |word: &&str| {
        let word = word.trim_start_matches('_');
        word.len() > 2 && word.starts_with(char::is_alphabetic) && word != "closure"
    };
    let words = path.split(|c: char| !c.is_alphanumeric() && c != '_');
    let words: Vec<&str> = words.filter(is_name).collect();
    Some(words.rchunks(2).next()?.join("::"))
}

#[cfg(test)]
mod tests {
    use super::functions_of_the_module;

    #[test]
    fn the_modules_functions_are_named_by_their_last_two_words() {
        let profile = "ob=/lib/libc.so.6\nfn=malloc\nob=/lib/security/pam_tarbac.so
fn=pam_sm_setcred\ncfn=free\nfn=0x000000000004f97c
fn=tarbac_host::claim::<impl tarbac_host::standpoint::State>::claim::{{closure}}'2
fn=alloc::collections::btree::map::BTreeMap<K,V,A>::insert
fn=<std::path::Path>::_join::<alloc::string::String>
fn=core::ptr::drop_in_place<tarbac_model::policy::Policy>";
        assert_eq!(
            Vec::from_iter(functions_of_the_module(profile)),
            [
                "BTreeMap::insert",
                "Path::_join",
                "State::claim",
                "pam_sm_setcred",
                "ptr::drop_in_place"
            ]
        );
    }
}
