//! The `tarbac` command line. Never setuid.

mod account;
mod incident;
mod output;
mod period;
mod policy;
mod requests;
mod review;
mod setup;
mod system;
mod users;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use tarbac_model::text::printable;

use account::{activate, can, enrol, history, prove, sessions, status};
use incident::{end, quarantine};
use output::Outcome;
use policy::{check, edit, explain};
use review::{access, import, replay, report, who};
use setup::{adopt, backup, doctor, enable, enforce, help, init, manual};
use users::{delegate, trust};

/// Gives sudo and groups only to logins that can be trusted, and asks for a code when in doubt
#[derive(Parser)]
#[command(name = "tarbac", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show your trust and roles, and how to get back what is withheld
    Status(status::Args),
    /// Show an account's trust over time, and the events behind it
    History(history::Args),
    /// List open sessions with their trust, roles and permissions
    Sessions(sessions::Args),
    /// Ask whether this session may make a request of a service
    Can(can::Args),
    /// Set up a one-time code, with which you can prove that a login is yours
    #[command(alias = "enroll")]
    Enrol(enrol::Args),
    /// Give a code or a recovery code, and have your full trust in this session
    Prove,
    /// Ask a colleague to lift this session's doubt, or to approve a role
    Request(requests::ask::Args),
    /// List the open requests that you made or may answer
    Requests(requests::list::Args),
    /// Say yes to a colleague's request
    Approve(requests::answer::Args),
    /// Say no to a request, which makes its key or password suspect from there
    Deny(requests::answer::DenyArgs),
    /// Show what an intruder did in an account, and the commands that recover it
    Incident(incident::tell::Args),
    /// End a session, or a user's suspect ones, with all their processes
    End(end::Args),
    /// Set aside the keys, files and jobs that an intruder has left
    Quarantine(quarantine::Args),
    /// Change an account's trust, suspend it, or approve or disown an address or key
    Trust(trust::Args),
    /// Lend one of your roles to a colleague for a while
    Delegate(delegate::DelegateArgs),
    /// End a delegation
    Revoke(delegate::RevokeArgs),
    /// List delegations that have not expired
    Delegations(delegate::ListArgs),
    /// Validate and analyse a policy
    Check(check::Args),
    /// Show one decision step by step, with what would change it
    Explain(explain::Args),
    /// Review who has a role or a permission, or what a user has
    Who(who::Args),
    /// Run a shell or a command with these roles, after asking for your password
    Activate(activate::Args),
    /// Run a shell or a command without these roles
    Drop(activate::Roles),
    /// Wire the module into PAM, create the role groups and start the daemon
    Enable(enable::EnableArgs),
    /// Take the module out of PAM and stop the daemon
    Disable(enable::Args),
    /// Propose a permissive policy from this host's sudoers and login history
    Init(init::Args),
    /// Edit the policy, and save it only if it is valid
    Edit(edit::Args),
    /// Enforce the policy on trial, confirm that, or go back to permissive
    Enforce(enforce::Args),
    /// Give a group such as docker only to sessions that have the trust for it
    Adopt(adopt::Args),
    /// Find what silently defeats tarbac on this host
    Doctor(doctor::Args),
    /// Show who was, or would have been, refused what, and the suspect logins
    Report(report::Args),
    /// List who holds which role, how, and when they last used it; merge several hosts' lists
    Review(access::Args),
    /// Show what a policy would have done to a login history
    Replay(replay::Args),
    /// Learn from login history; importing it again changes nothing
    Import(import::Args),
    /// Save every record and its history in a file
    Backup(backup::Args),
    /// Put a backup in place of the records, or bring back one that was set aside
    Restore(backup::RestoreArgs),
    /// Print a completion script for a shell
    Completions(manual::Args),
    /// Print the source of tarbac(1)
    Manual,
}

/// Commands write to `out` and never use `println!`, which panics on a closed pipe.
fn run(command: Command, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    match command {
        Command::Status(args) => status::run(args, out),
        Command::History(args) => history::run(args, out),
        Command::Sessions(args) => sessions::run(args, out),
        Command::Can(args) => can::run(args, out),
        Command::Enrol(args) => enrol::run(args, out),
        Command::Prove => prove::run(),
        Command::Request(args) => requests::ask::run(args, out),
        Command::Requests(args) => requests::list::run(args, out),
        Command::Approve(args) => requests::answer::approve(args, out),
        Command::Deny(args) => requests::answer::deny(args, out),
        Command::Incident(args) => incident::tell::run(args, out),
        Command::End(args) => end::run(args, out),
        Command::Quarantine(args) => quarantine::run(args, out),
        Command::Trust(args) => trust::run(args, out),
        Command::Delegate(args) => delegate::delegate(args, out),
        Command::Revoke(args) => delegate::revoke(args, out),
        Command::Delegations(args) => delegate::list(args, out),
        Command::Activate(args) => activate::activate(args),
        Command::Drop(roles) => activate::drop(roles),
        Command::Check(args) => check::run(args, out),
        Command::Explain(args) => explain::run(args, out),
        Command::Who(args) => who::run(args, out),
        Command::Enable(args) => enable::enable(args, out),
        Command::Disable(args) => enable::disable(args, out),
        Command::Init(args) => init::run(args, out),
        Command::Edit(args) => edit::run(args, out),
        Command::Enforce(args) => enforce::run(args, out),
        Command::Adopt(args) => adopt::run(args, out),
        Command::Doctor(args) => doctor::run(args, out),
        Command::Report(args) => report::run(args, out),
        Command::Review(args) => access::run(args, out),
        Command::Completions(args) => manual::completions(args, Cli::command(), out),
        Command::Manual => manual::page(Cli::command(), out),
        Command::Replay(args) => replay::run(args, out),
        Command::Import(args) => import::run(args, out),
        Command::Backup(args) => backup::backup(args, out),
        Command::Restore(args) => backup::restore(args, out),
    }
}

fn main() -> ExitCode {
    let matches = help::grouped(Cli::command()).get_matches();
    let Cli { command } = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let mut out = io::BufWriter::new(io::stdout());
    let outcome = run(command, &mut out);
    let flushed = out.flush();
    match outcome.and_then(|outcome| Ok(flushed.map(|()| outcome)?)) {
        Ok(Outcome::Yes) => ExitCode::SUCCESS,
        Ok(Outcome::No) => ExitCode::from(1),
        Err(error) if is_closed_pipe(&error) => ExitCode::from(2),
        Err(error) => {
            let message = format!("{error:#}");
            let lines: Vec<String> = message.lines().map(printable).collect();
            let _ = writeln!(io::stderr(), "tarbac: {}", lines.join("\n  "));
            ExitCode::from(2)
        }
    }
}

/// Whoever reads our output has gone, as `head` does. Nobody is left to tell.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let from_json = error
        .downcast_ref()
        .and_then(serde_json::Error::io_error_kind);
    let kind = from_json.or_else(|| error.downcast_ref().map(io::Error::kind));
    kind == Some(io::ErrorKind::BrokenPipe)
}
