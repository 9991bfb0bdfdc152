//! The arguments of `tarbac review`.

use std::path::PathBuf;

use clap::builder::NonEmptyStringValueParser;
use tarbac_model::Time;

#[derive(clap::Args)]
pub struct Args {
    /// The period's start: a length such as 30d, a date, or a date and time [default: 90 days
    /// before its end]
    #[arg(long, value_name = "WHEN", value_parser = crate::period::since)]
    pub since: Option<Time>,
    /// The period's end; a date alone includes that day [default: now]
    #[arg(long, value_name = "WHEN", value_parser = crate::period::until)]
    pub until: Option<Time>,
    /// What to call this host [default: its host name]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    pub host: Option<String>,
    /// Join what `tarbac review --json` printed on several hosts; - is standard input
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["since", "until", "host"])]
    pub merge: Vec<PathBuf>,
    /// Print JSON
    #[arg(long, group = "form")]
    pub json: bool,
    /// Print CSV, with a line for each host, user and role
    #[arg(long, group = "form")]
    pub csv: bool,
    /// Write one self-contained page, to FILE.html or to standard output
    #[arg(long, group = "form", value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    pub html: Option<PathBuf>,
}
