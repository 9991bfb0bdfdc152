//! A test that cannot run here says so, and fails in CI.

use std::io::{self, Write};
use std::{env, thread};

/// Reports that the current test is about to return without having run. Panics when `CI=true`.
#[track_caller]
pub fn skip(reason: &str) {
    let in_ci = env::var("CI").is_ok_and(|value| value == "true");
    assert!(!in_ci, "tests do not skip in CI: {reason}");
    // Not eprintln!, which the test runner hides for a test that passes.
    let test = thread::current();
    let _ = writeln!(
        io::stderr(),
        "SKIPPED {}: {reason}",
        test.name().unwrap_or("test")
    );
}
