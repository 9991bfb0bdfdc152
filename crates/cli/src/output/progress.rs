//! A line counter on the terminal, for long runs.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(250);
const ERASE_LINE: &str = "\r\x1b[K";

/// Erases itself when dropped.
pub struct Meter {
    last: Instant,
    shown: bool,
}

impl Meter {
    /// Output that streams to the same terminal is progress enough.
    pub fn on_terminal(output_streams: bool) -> Option<Self> {
        let wanted = io::stderr().is_terminal() && !(output_streams && io::stdout().is_terminal());
        wanted.then(|| Self {
            last: Instant::now(),
            shown: false,
        })
    }

    pub fn with_label(mut self, text: &str) -> Self {
        let _ = write!(io::stderr(), "{ERASE_LINE}{text}");
        self.shown = true;
        self
    }

    pub fn show(&mut self, lines: u64) {
        if self.last.elapsed() >= INTERVAL {
            let _ = write!(io::stderr(), "{ERASE_LINE}{lines} lines read");
            (self.last, self.shown) = (Instant::now(), true);
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if self.shown {
            let _ = write!(io::stderr(), "{ERASE_LINE}");
        }
    }
}
