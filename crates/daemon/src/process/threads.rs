//! A panic in one of these threads ends the daemon: better restarted than silently half there.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{io, process, thread};

use crate::log;

pub fn spawn(name: &'static str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let guarded = move || {
        if catch_unwind(AssertUnwindSafe(work)).is_err() {
            log::error(&format!("stopping: the {name} thread has crashed"));
            process::exit(2);
        }
    };
    let builder = thread::Builder::new().name(name.into());
    builder.spawn(guarded).map(drop)
}
