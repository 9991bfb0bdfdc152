//! `tarbacd`: folds events into records, answers users, and revokes lost roles.
//!
//! Each job has a thread of its own, so that none waits on a slow disk or NSS for another. Only the
//! [`writer`] writes the database, and only the [`tick`] runs when nothing has happened.

mod daemon;
mod history;
mod log;
mod monitoring;
mod process;
mod requests;
mod sessions;
mod sockets;
mod tick;
mod writer;

use std::io::Write;
use std::path::{self, Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};
use clap::Parser;
use tarbac_host::Paths;

use daemon::Daemon;
use process::Instance;
use writer::{JobQueue, Writer};

/// Folds login events into trust, answers users' questions and revokes lost roles.
#[derive(Parser)]
#[command(name = "tarbacd", version)]
struct Args {
    /// Run in the background, and return once the socket listens
    #[arg(long)]
    detach: bool,
    /// Keep all files under DIR, and read no history but DIR's own
    #[arg(long, value_name = "DIR")]
    root: Option<PathBuf>,
    /// This is the process that --detach started
    #[arg(long, hide = true)]
    detached: bool,
}

fn main() -> ExitCode {
    tarbac_host::log::name_program("tarbacd");
    match start(Args::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let message = format!("{error:#}");
            tarbac_host::log::error(&message);
            let message = tarbac_model::text::printable(&message);
            let _ = writeln!(std::io::stderr(), "tarbacd: {message}");
            ExitCode::from(2)
        }
    }
}

fn start(args: Args) -> anyhow::Result<()> {
    let root = match &args.root {
        Some(root) => path::absolute(root).context("--root")?,
        None => "/".into(),
    };
    ensure!(root.is_dir(), "{}: no such directory", root.display());
    let may_run = args.root.is_some() || nix::unistd::geteuid().is_root();
    ensure!(may_run, "only root can run the daemon");
    if args.detach {
        return process::detach(args.root.map(|_| root));
    }
    run(&root, args.detached)
}

fn run(root: &Path, detached: bool) -> anyhow::Result<()> {
    let paths = Paths::under(root);
    let instance = Instance::claim(&paths, detached)?;
    tick::prepare_for_a_full_disk(&paths);
    let (jobs, handle) = JobQueue::new()?;
    let writer = Writer::start(&paths)?;
    let for_users = instance.listen(&paths.socket(), 0o666)?;
    let for_root = instance.listen(&tarbac_store::control::socket(&paths), 0o600)?;
    let for_fleet = instance.listen(&tarbac_exchange::wire::socket(&paths), 0o666)?;
    let daemon = Daemon {
        root: root.into(),
        writer: handle,
        paths,
    };
    daemon.spawn("socket", move |d| {
        sockets::users::serve(&d.paths, &for_users)
    })?;
    daemon.spawn("control", move |d| sockets::control::serve(d, &for_root))?;
    daemon.spawn("fleet", move |d| {
        tarbac_exchange::serve(&d.paths, &for_fleet)
    })?;
    daemon.spawn("requests", |d| requests::watch(&d.paths))?;
    daemon.spawn("tick", tick::run)?;
    daemon.spawn("passwd", history::passwd::watch)?;
    daemon.spawn("history", |daemon| {
        history::import::on_first_start(daemon);
        history::journal::follow(daemon);
    })?;
    monitoring::start(root, &daemon.paths)?;
    instance.announce();
    writer::run(writer, &jobs)
}
