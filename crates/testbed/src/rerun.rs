//! Tests that need root on this machine, for files of their own that only root may own.

use std::process::Command;
use std::{env, thread};

use crate::engine::{capture, is_root};

/// `Some` for root. For anyone else it runs the current test again through `sudo -n`, and returns
/// `None` once that has passed. Call it on the test's own thread.
///
/// # Panics
///
/// If the test fails as root, or sudo does not run it.
#[must_use]
#[track_caller]
pub fn root_or_rerun() -> Option<()> {
    if is_root() {
        return Some(());
    }
    let test = thread::current();
    let name = test.name().expect("a test's thread has its name");
    let settings = env::vars_os().filter_map(|(name, value)| {
        let name = name.to_str()?;
        let is_wanted = name.starts_with("TARBAC_") || matches!(name, "CI" | "RUST_BACKTRACE");
        is_wanted.then(|| format!("{name}={}", value.display()))
    });
    let rerun = capture(
        Command::new("sudo")
            .args(["-n", "-u", "root", "env"])
            .args(settings)
            .arg(env::current_exe().expect("the test program has a path"))
            .args(["--exact", "--include-ignored", "--color=never", name]),
    );
    // The test runner also succeeds when the name matches no test.
    assert!(
        rerun.stdout.contains("running 1 test"),
        "{name} needs root, and `sudo -n` did not run it. Run the tests as root, or with \
         `make test`, which asks for sudo's password once.\n{rerun}"
    );
    assert!(rerun.success(), "{name} failed as root: {rerun}");
    None
}
