//! `tarbac explain`: one decision, step by step, with what would change it.

mod args;
mod breakdown;
mod live;
mod print;
mod prose;
mod report;
mod suppose;

use std::io::Write;

use crate::output::Outcome;
pub use args::Args;

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    match args.trust {
        Some(trust) => suppose::run(&args, trust, out),
        None => live::run(&args, out),
    }
}
