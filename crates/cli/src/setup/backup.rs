//! `tarbac backup` and `tarbac restore`: every record, its history and its secret, in one file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde_json::json;
use tarbac_host::spool::Queue;
use tarbac_host::{Identity, Paths};
use tarbac_store::backup;
use tarbac_store::control::{self, Order};

use crate::output::page::{Page, counted};
use crate::output::{Outcome, change};
use crate::system::spool;

#[derive(clap::Args)]
pub struct Args {
    /// Where to save the backup; an earlier one there is replaced
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct RestoreArgs {
    /// A file that tarbac backup has made
    #[arg(required_unless_present = "account", conflicts_with = "account")]
    file: Option<PathBuf>,
    /// In place of a backup: give this account the record that was set aside under its name
    #[arg(long, value_name = "USER")]
    account: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn backup(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    ensure!(nix::unistd::geteuid().is_root(), "only root can back up");
    let paths = Paths::system();
    let not_folded = match control::ask(&paths, &Order::Fold) {
        Ok(Some(_)) => None,
        Ok(None) => Some("tarbacd is not running".to_owned()),
        Err(cause) => Some(cause.to_string()),
    };
    ensure!(
        paths.database().exists(),
        "there is nothing to back up: tarbacd has not made its database yet"
    );
    // The new file is renamed into place, so this goes on reading the earlier one.
    let earlier = (args.file.is_file()).then(|| File::open(&args.file).ok());
    let accounts = backup::write(&paths, &args.file)?;
    let secrets = backup::count_secrets(&args.file)?;
    let gaps = gaps(&paths, not_folded)?;
    if args.json {
        let is_same = match earlier.flatten() {
            Some(earlier) => has_same_bytes(earlier, &args.file)?,
            None => false,
        };
        let report = json!({"file": args.file.to_string_lossy(), "accounts": accounts,
            "secrets": secrets, "warnings": gaps});
        change::print(out, !is_same, report)?;
    } else {
        let (accounts, file) = (counted(accounts, "account"), args.file.display());
        Page(out).line(format!("Saved {accounts} in {file}"))?;
        if secrets > 0 {
            Page(out).line(format!(
                "It holds the secrets of {}: whoever reads it can make their codes",
                counted(secrets, "enrolment")
            ))?;
        }
        gaps.iter().try_for_each(|gap| Page(out).line(gap))?;
    }
    Ok(if gaps.is_empty() {
        Outcome::Yes
    } else {
        Outcome::No
    })
}

/// What the backup lacks.
fn gaps(paths: &Paths, not_folded: Option<String>) -> anyhow::Result<Vec<String>> {
    let mut gaps = Vec::new();
    let newer = spool::count_newer(&spool::waiting(paths, &[Queue::Accounts, Queue::Origins])?);
    if newer > 0 {
        gaps.push(format!(
            "It lacks {} that only a newer release can read, and those that wait behind",
            counted(newer, "event")
        ));
    }
    if let Some(why) = not_folded {
        let waiting = spool::waiting(paths, &[Queue::Accounts])?.len();
        if waiting > 0 {
            let waiting = counted(waiting, "event");
            gaps.push(format!("It lacks {waiting} still in the spool: {why}"));
        }
    }
    Ok(gaps)
}

fn has_same_bytes(one: File, other: &Path) -> io::Result<bool> {
    let (mut one, mut other) = (BufReader::new(one), BufReader::new(File::open(other)?));
    loop {
        let (left, right) = (one.fill_buf()?, other.fill_buf()?);
        let length = left.len().min(right.len());
        if length == 0 || left[..length] != right[..length] {
            return Ok(left == right);
        }
        one.consume(length);
        other.consume(length);
    }
}

pub fn restore(args: RestoreArgs, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    ensure!(nix::unistd::geteuid().is_root(), "only root can restore");
    let paths = Paths::system();
    let Some(file) = &args.file else {
        return bring_back(&paths, &args.account.unwrap_or_default(), args.json, out);
    };
    let accounts = backup::stage(&paths, file)?;
    let is_pending = control::ask(&paths, &Order::Restore)?.is_none();
    let mut warnings = Vec::new();
    for (user, uid) in backup::accounts(file)? {
        let now = Identity::by_name(&user).ok().flatten();
        if let Some(now) = now.filter(|who| who.uid != uid) {
            warnings.push(format!(
                "{user} had uid {uid} and has {}, so only the record's restrictions count. \
                 If it is the same person: tarbac restore --account {user}",
                now.uid
            ));
        }
    }
    if args.json {
        // The database is replaced and the former one set aside, whatever either holds.
        let report = json!({"accounts": accounts, "pending": is_pending, "warnings": warnings});
        return change::print(out, true, report).map(|()| Outcome::Yes);
    }
    let accounts = counted(accounts, "account");
    Page(out).line(match is_pending {
        false => format!(
            "Restored {accounts}. The former database is kept as {}.replaced-*",
            paths.database().display()
        ),
        true => format!("tarbacd is not running. It restores {accounts} when it starts"),
    })?;
    warnings.iter().try_for_each(|line| Page(out).line(line))?;
    Ok(Outcome::Yes)
}

fn bring_back(
    paths: &Paths,
    user: &str,
    json: bool,
    out: &mut dyn Write,
) -> anyhow::Result<Outcome> {
    let who = Identity::by_name(user)?.with_context(|| format!("there is no account {user:?}"))?;
    let (user, uid) = (who.name.clone(), who.uid);
    let answer = control::ask(paths, &Order::BringBack { user, uid })?;
    ensure!(answer.is_some(), "tarbacd is not running");
    if json {
        change::print(out, true, json!({"user": who.name}))?;
    } else {
        Page(out).line(format!("{}'s record is back.", who.name))?;
    }
    Ok(Outcome::Yes)
}
