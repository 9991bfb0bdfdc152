//! The command line of su, sudo or the like, for `tarbac incident`.

use std::fs::File;
use std::io::Read;

use tarbac_host::sessions::Session;
use tarbac_model::text::{clipped, shell_word};
use tarbac_model::trust::{Attempt, AttemptResult, Fact};

const LONGEST: u16 = 400;

/// What this process was asked to do, and what came of it.
pub fn attempt(service: &str, session: Option<&Session>, result: AttemptResult) -> Fact {
    let mut bytes = Vec::new();
    let file = File::open("/proc/self/cmdline");
    let _ = file.and_then(|file| file.take(u64::from(LONGEST) + 1).read_to_end(&mut bytes));
    let text = String::from_utf8_lossy(&bytes);
    let whole = Vec::from_iter(text.split_terminator('\0').map(shell_word)).join(" ");
    let mut command = clipped(&whole, LONGEST.into()).to_owned();
    if bytes.len().max(whole.len()) > LONGEST.into() {
        command.push('…');
    }
    Fact::Attempt(Attempt {
        session: session.map(Session::key),
        service: clipped(service, 64).into(),
        command,
        result,
    })
}
