//! `tarbac-fleet`: a host's link to the fleet, and the admin's commands for it.
#![forbid(unsafe_code)]

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{anyhow, ensure};
use clap::{Parser, Subcommand};
use serde_json::json;
use tarbac_exchange::wire;
use tarbac_fleet::authority::{Authority, check_name};
use tarbac_fleet::carrier;
use tarbac_fleet::cluster::{ADMIN, Cluster};
use tarbac_fleet::server_config::Server;
use tarbac_host::Paths;
use tarbac_model::text::printable;

const REPLICAS: usize = 3;
const RELOAD: &str = "Copy the new hosts.conf to each server, and reload nats-server.";

/// Shares what hosts learn of their users, over NATS JetStream.
#[derive(Parser)]
#[command(name = "tarbac-fleet", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print JSON. What is already so is then no error, and gives "changed": false
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Make a fleet's keys and its servers' configuration in a new DIRECTORY
    Init {
        /// Where the fleet's keys are to be kept; it must be new or empty
        directory: PathBuf,
        /// Three or more, each as NAME:PORT
        #[arg(required = true)]
        servers: Vec<Server>,
    },
    /// Create the stream on the running cluster
    CreateStream {
        /// The directory that init made
        directory: PathBuf,
    },
    /// Make a credential for each host, and let it write that host's subjects
    Enrol {
        /// The directory that init made
        directory: PathBuf,
        /// Their names in the fleet: lower-case letters, digits and hyphens
        #[arg(required = true)]
        hosts: Vec<String>,
    },
    /// End a host's credential
    Remove {
        /// The directory that init made
        directory: PathBuf,
        /// Its name in the fleet
        host: String,
    },
    /// Have the fleet forget all that a removed host has said
    Withdraw {
        /// The directory that init made
        directory: PathBuf,
        /// The name that it had in the fleet
        host: String,
    },
    /// Carry reports between this host's daemon and the cluster
    Run {
        /// The directory that enrol made for this host
        #[arg(long, value_name = "DIR", default_value = "/etc/tarbac/fleet")]
        credential: PathBuf,
        /// Serve the daemon that runs with this --root
        #[arg(long, value_name = "DIR", default_value = "/")]
        root: PathBuf,
    },
}

async fn as_admin(authority: &Authority) -> anyhow::Result<Cluster> {
    Cluster::connect(ADMIN, &authority.servers, &authority.credential(ADMIN)).await
}

/// What to tell the admin.
struct Done {
    changed: bool,
    lines: Vec<String>,
}

impl Done {
    fn new(changed: bool, lines: impl IntoIterator<Item = String>) -> Self {
        let lines = lines.into_iter().collect();
        Self { changed, lines }
    }

    fn already() -> Self {
        Self::new(false, [])
    }
}

fn init(directory: &Path, servers: &[Server], may_repeat: bool) -> anyhow::Result<Done> {
    let names = Vec::from_iter(servers.iter().map(Server::to_string));
    if may_repeat && Authority::open(directory).is_ok_and(|it| it.servers == names) {
        return Ok(Done::already());
    }
    let nodes = Authority::init(directory, servers)?.nodes();
    let steps = servers.iter().zip(nodes).map(|(server, (node, files))| {
        format!(
            "Copy {} to /etc/nats/{node} on {}.",
            files.display(),
            server.host
        )
    });
    let next = format!(
        "Start them, then: tarbac-fleet create-stream {}",
        directory.display()
    );
    Ok(Done::new(true, steps.chain([next])))
}

fn enrol(directory: &Path, mut hosts: Vec<String>, may_repeat: bool) -> anyhow::Result<Done> {
    let mut authority = Authority::open(directory)?;
    hosts.iter().try_for_each(|host| check_name(host))?;
    hosts.retain(|host| !(may_repeat && authority.is_enrolled(host)));
    if hosts.is_empty() {
        return Ok(Done::already());
    }
    authority.enrol(&hosts)?;
    let steps = hosts.iter().map(|host| {
        format!(
            "Move {} to /etc/tarbac/fleet on {host}.",
            authority.credential(host).display()
        )
    });
    Ok(Done::new(true, steps.chain([RELOAD.into()])))
}

fn remove(directory: &Path, host: &str, may_repeat: bool) -> anyhow::Result<Done> {
    let mut authority = Authority::open(directory)?;
    check_name(host)?;
    if may_repeat && !authority.is_enrolled(host) {
        return Ok(Done::already());
    }
    authority.remove(host)?;
    let next = format!("Then: tarbac-fleet withdraw {} {host}", directory.display());
    Ok(Done::new(true, [RELOAD.into(), next]))
}

async fn run(Cli { command, json }: Cli) -> anyhow::Result<Done> {
    match command {
        Command::Init { directory, servers } => init(&directory, &servers, json),
        Command::Enrol { directory, hosts } => enrol(&directory, hosts, json),
        Command::Remove { directory, host } => remove(&directory, &host, json),
        Command::CreateStream { directory } => {
            let cluster = as_admin(&Authority::open(&directory)?).await?;
            // Without a quorum this waits for its timeout, so it is asked only for the JSON.
            let was_there = json && cluster.stream().await.is_ok();
            let created = cluster.create_stream(REPLICAS).await;
            created.map_err(|error| anyhow!(cluster.explain(&error)))?;
            Ok(Done::new(!was_there, ["The stream is ready.".into()]))
        }
        Command::Withdraw { directory, host } => {
            check_name(&host)?;
            let authority = Authority::open(&directory)?;
            ensure!(
                !authority.is_enrolled(&host),
                "{host} is still enrolled; remove it first"
            );
            let cluster = as_admin(&authority).await?;
            let withdrawn = cluster.withdraw(&host).await;
            let reports = withdrawn.map_err(|error| anyhow!(cluster.explain(&error)))?;
            let line = format!("The fleet forgets what {host} has said.");
            Ok(Done::new(reports > 0, [line]))
        }
        Command::Run { credential, root } => {
            match carrier::run(&wire::socket(&Paths::under(&root)), &credential).await {}
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let cli = Cli::parse();
    let json = cli.json;
    match run(cli).await {
        Ok(Done { changed, lines }) if json => {
            let report = json!({"changed": changed, "messages": lines});
            let _ = writeln!(io::stdout(), "{report}");
            ExitCode::SUCCESS
        }
        Ok(Done { lines, .. }) => {
            for line in lines {
                let _ = writeln!(io::stdout(), "{}", printable(&line));
            }
            ExitCode::SUCCESS
        }
        Err(error) => {
            let _ = writeln!(
                io::stderr(),
                "tarbac-fleet: {}",
                printable(&format!("{error:#}"))
            );
            ExitCode::from(2)
        }
    }
}
