//! `tarbac backup` and `tarbac restore`: every record, its history and its secret, in one file.

use std::io::Write;
use std::path::PathBuf;

use anyhow::ensure;
use tarbac_host::Paths;
use tarbac_host::spool::Queue;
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

pub fn restore(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    ensure!(nix::unistd::geteuid().is_root(), "only root can restore");
    let paths = Paths::system();
    let accounts = counted(backup::stage(&paths, &args.file)?, "account");
    Page(out).line(match control::ask(&paths, &Order::Restore)? {
        Some(_) => format!(
            "Restored {accounts}. The former database is kept as {}.replaced-*",
            paths.database().display()
        ),
        None => format!("tarbacd is not running. It restores {accounts} when it starts"),
    })?;
    Ok(Outcome::Yes)
}
