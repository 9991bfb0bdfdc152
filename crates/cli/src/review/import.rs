//! `tarbac import`: learn from login history. The logs are read here, and merged by the daemon.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use serde_json::json;
use tarbac_history::{History, Source, SourceReport, host_sources};
use tarbac_host::Paths;
use tarbac_store::control::{self, Answer, Order};
use tarbac_store::import::{self, Staged, Summary};

use crate::output::Outcome;
use crate::output::page::{self, Page, counted};
use crate::output::progress::Meter;

const NO_DAEMON: &str = "tarbacd is not running, and only it writes the records. \
                         Start it (systemctl start tarbacd, or tarbac enable) and import again";

#[derive(clap::Args)]
pub struct Args {
    /// The year of the first line, for logs that name none [default: from the files' times]
    #[arg(long, value_parser = clap::value_parser!(i16).range(1970..3000))]
    year: Option<i16>,
    /// Read only this host's lines, from logs that hold several hosts'
    #[arg(long, value_name = "NAME")]
    host: Option<String>,
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,
    /// auth.log, secure, journals, wtmp, btmp or wtmpdb; - is standard input [default: this host's]
    #[arg(value_name = "LOG")]
    logs: Vec<PathBuf>,
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    ensure!(nix::unistd::geteuid().is_root(), "only root can import");
    let paths = Paths::system();
    let sources = if args.logs.is_empty() {
        host_sources()
    } else {
        args.logs.iter().map(Source::from_argument).collect()
    };
    ensure!(!sources.is_empty(), "this host has no login history");
    let mut history = History::of_host(&sources, import::options(args.year), args.host.as_deref())?;
    // Before the long read, so that it is not in vain.
    control::ask(&paths, &Order::Fold)?.context(NO_DAEMON)?;
    if let Some(mut meter) = Meter::on_terminal(false) {
        history.on_progress(move |progress| meter.show(progress.lines));
    }
    let imported = import::stage(&paths, &sources, history).and_then(|staged| {
        let _merging = Meter::on_terminal(false).map(|meter| meter.with_label("merging"));
        let answer = control::ask(&paths, &Order::Import(staged.name.clone()))?;
        Ok((staged, answer))
    });
    let (staged, answer) = imported?;
    let Answer::Imported(summary) = answer.context(NO_DAEMON)? else {
        bail!(page::unexpected_answer());
    };
    if args.json {
        write_json(&mut Page(out), &staged, &summary)?;
    } else {
        write_prose(&mut Page(out), &staged, &summary)?;
    }
    Ok(Outcome::Yes)
}

fn write_json(page: &mut Page, staged: &Staged, summary: &Summary) -> anyhow::Result<()> {
    let report = &staged.report;
    let source = |source: &SourceReport| {
        json!({
            "name": source.name,
            "format": source.format.to_string(),
            "lines": source.lines,
            "unrecognised": source.unrecognised,
        })
    };
    let mut outcome = serde_json::to_value(summary)?;
    outcome["changed"] = (summary.added > 0).into();
    outcome["lines"] = report.lines().into();
    outcome["unrecognised"] = report.unrecognised().into();
    outcome["no_such_account"] = staged.strangers.into();
    outcome["sources"] = report.sources.iter().map(source).collect();
    outcome["warnings"] = report.warnings().into();
    page.json(&outcome)
}

fn write_prose(page: &mut Page, staged: &Staged, summary: &Summary) -> io::Result<()> {
    page.line(format!(
        "Learned {} of {}.",
        counted(summary.added as usize, "event"),
        counted(summary.accounts as usize, "account")
    ))?;
    let remarks = [
        (
            summary.hearsay,
            "of them earn nothing: logins that the module did not see, in a log that users can write \
             or of an account that can prove",
        ),
        (summary.already_known, "left out: known already"),
        (
            summary.too_old,
            "left out: older than the account, or than the history that is kept of it",
        ),
        (
            summary.too_new,
            "left out: dated in the future; check --year and TZ",
        ),
        (staged.strangers, "about names that are no account here"),
    ];
    for (count, remark) in remarks.into_iter().filter(|(count, _)| *count > 0) {
        page.line(format!("  {count} {remark}"))?;
    }
    crate::output::sources::write(page, &staged.report)
}
