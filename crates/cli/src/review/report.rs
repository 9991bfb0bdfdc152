//! `tarbac report`: who was, or would have been, refused what, and why.

mod args;
mod charts;
mod html;
mod logs;
mod markup;
mod records;
mod requests;
mod summary;
mod text;

use std::io::Write;
use std::path::Path;

use anyhow::{Context, ensure};

use crate::output::Outcome;
use crate::output::page::Page;
pub use args::Args;

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let file = args.html.as_deref().filter(|path| *path != Path::new("-"));
    if let Some(file) = file {
        // `--html auth.log auth.log.1` must not cost a log.
        ensure!(
            (file.extension()).is_some_and(|ending| ending == "html" || ending == "htm"),
            "--html {}: the page's name must end in .html; for standard output, use --html -",
            file.display()
        );
    }
    let summary = if args.logs.is_empty() {
        records::summarise(args.since)?
    } else {
        logs::summarise(&args)?
    };
    match file {
        Some(file) => save(file, &html::page(&summary))
            .with_context(|| format!("cannot write {}", file.display()))?,
        None if args.html.is_some() => out.write_all(html::page(&summary).as_bytes())?,
        None if args.json => Page(out).json(&text::json(&summary))?,
        None => text::write(&mut Page(out), &summary)?,
    }
    Ok(Outcome::Yes)
}

/// For its owner's eyes only, and never through a link that stands in its place.
fn save(file: &Path, page: &str) -> anyhow::Result<()> {
    let mut draft = tempfile::NamedTempFile::new_in(std::path::absolute(file)?.with_file_name(""))?;
    draft.write_all(page.as_bytes())?;
    draft.persist(file)?;
    Ok(())
}
