//! `make evaluate`: prints the comparison, and writes it into the manual.

use std::fs;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Context;
use clap::Parser;
use tarbac_evaluate::score::{PROOF_TARGETS, Scores, TARGETS};
use tarbac_evaluate::{plot, table};

const HISTORIES: u64 = 40;

/// Compares tarbac with other defences on generated histories, and updates
/// docs/evaluation.md and its plot. Exits with 1 when a target is missed.
#[derive(Parser)]
struct Arguments {
    /// Try other histories, from this seed on, and leave docs/ alone
    #[arg(long)]
    seed: Option<u32>,
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => {
            eprintln!("tarbac-evaluate: a target was missed");
            ExitCode::from(1)
        }
        Err(error) => {
            eprintln!("tarbac-evaluate: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn run(arguments: &Arguments) -> anyhow::Result<bool> {
    let first = arguments.seed.map_or(1, u64::from);
    let scores = Scores::measure(first..first + HISTORIES)?;
    let tables = table::markdown(&scores);
    print!("{tables}");
    if arguments.seed.is_none() {
        let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs");
        let page = docs.join("evaluation.md");
        let update = || -> anyhow::Result<()> {
            fs::write(&page, table::insert(&fs::read_to_string(&page)?, &tables)?)?;
            Ok(fs::write(page.with_extension("svg"), plot::svg(&scores))?)
        };
        update().with_context(|| format!("cannot update {} and its plot", page.display()))?;
    }
    Ok(PROOF_TARGETS
        .iter()
        .chain(&TARGETS)
        .all(|target| scores.meets(target)))
}
