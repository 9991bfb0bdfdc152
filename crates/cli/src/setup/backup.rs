//! `tarbac backup` and `tarbac restore`: every record, its history and its secret, in one file.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use tarbac_host::spool::Queue;
use tarbac_host::{Identity, Paths};
use tarbac_store::backup;
use tarbac_store::control::{self, Order};

use crate::output::Outcome;
use crate::output::page::{Page, counted};
use crate::system::spool;

#[derive(clap::Args)]
pub struct Args {
    /// The backup
    file: PathBuf,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct RestoreArgs {
    /// The backup
    file: Option<PathBuf>,
    /// In place of a backup: give this account the record that was set aside under its name
    #[arg(long, value_name = "USER")]
    account: Option<String>,
}

pub fn backup(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    ensure!(nix::unistd::geteuid().is_root(), "only root can back up");
    let paths = Paths::system();
    let folded = control::ask(&paths, &Order::Fold);
    ensure!(
        paths.database().exists(),
        "there is nothing to back up: tarbacd has not made its database yet"
    );
    let accounts = backup::write(&paths, &args.file)?;
    let (accounts, file) = (counted(accounts, "account"), args.file.display());
    Page(out).line(format!("Saved {accounts} in {file}"))?;
    let secrets = backup::count_secrets(&args.file)?;
    if secrets > 0 {
        Page(out).line(format!(
            "It holds the secrets of {}: whoever reads it can make their codes",
            counted(secrets, "enrolment")
        ))?;
    }
    let newer = spool::count_newer(&spool::waiting(&paths, &[Queue::Accounts, Queue::Origins])?);
    if newer > 0 {
        Page(out).line(format!(
            "It lacks {} that only a newer release can read, and those that wait behind",
            counted(newer, "event")
        ))?;
    }
    let outcome = if newer > 0 { Outcome::No } else { Outcome::Yes };
    let why = match folded {
        Ok(Some(_)) => return Ok(outcome),
        Ok(None) => "tarbacd is not running".to_owned(),
        Err(cause) => cause.to_string(),
    };
    let waiting = spool::waiting(&paths, &[Queue::Accounts])?.len();
    if waiting == 0 {
        return Ok(outcome);
    }
    let waiting = counted(waiting, "event");
    Page(out).line(format!("It lacks {waiting} still in the spool: {why}"))?;
    Ok(Outcome::No)
}

pub fn restore(args: RestoreArgs, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    ensure!(nix::unistd::geteuid().is_root(), "only root can restore");
    let paths = Paths::system();
    let Some(file) = &args.file else {
        return bring_back(&paths, &args.account.unwrap_or_default(), out);
    };
    let accounts = counted(backup::stage(&paths, file)?, "account");
    Page(out).line(match control::ask(&paths, &Order::Restore)? {
        Some(_) => format!(
            "Restored {accounts}. The former database is kept as {}.replaced-*",
            paths.database().display()
        ),
        None => format!("tarbacd is not running. It restores {accounts} when it starts"),
    })?;
    for (user, uid) in backup::accounts(file)? {
        if let Some(now) = Identity::by_name(&user)
            .ok()
            .flatten()
            .filter(|who| who.uid != uid)
        {
            Page(out).line(format!(
                "{user} had uid {uid} and has {}, so only the record's restrictions count. \
                 If it is the same person: tarbac restore --account {user}",
                now.uid
            ))?;
        }
    }
    Ok(Outcome::Yes)
}

fn bring_back(paths: &Paths, user: &str, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let who = Identity::by_name(user)?.with_context(|| format!("there is no account {user:?}"))?;
    let (user, uid) = (who.name.clone(), who.uid);
    let answer = control::ask(paths, &Order::BringBack { user, uid })?;
    ensure!(answer.is_some(), "tarbacd is not running");
    Page(out).line(format!("{}'s record is back.", who.name))?;
    Ok(Outcome::Yes)
}
