//! The arguments of `tarbac report`.

use std::path::PathBuf;

use tarbac_model::Time;

#[derive(clap::Args)]
pub struct Args {
    /// How far back: a length such as 7d, a date, or a date and time [default: all]
    #[arg(long, value_name = "WHEN", value_parser = crate::period::since)]
    pub since: Option<Time>,
    /// Up to when; a date alone includes that day [default: now]
    #[arg(long, value_name = "WHEN", value_parser = crate::period::until)]
    pub until: Option<Time>,
    /// Print JSON
    #[arg(long, conflicts_with = "html")]
    pub json: bool,
    /// Write one self-contained page, to FILE.html or to standard output
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    pub html: Option<PathBuf>,
    /// The policy to try on the logs [default: the installed one]
    #[arg(long, value_name = "FILE", requires = "logs")]
    pub policy: Option<PathBuf>,
    /// The year of the first line, for logs that name none [default: from the files' times]
    #[arg(long, requires = "logs", value_parser = clap::value_parser!(i16).range(1970..3000))]
    pub year: Option<i16>,
    /// Read only this host's lines, from logs that hold several hosts'
    #[arg(long, value_name = "NAME", requires = "logs")]
    pub host: Option<String>,
    /// Logs to read as replay does, in place of this host's records
    #[arg(value_name = "LOG")]
    pub logs: Vec<PathBuf>,
}
