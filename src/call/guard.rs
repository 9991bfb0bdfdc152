//! Whatever goes wrong goes to the log, and never to the calling program's stderr or up its stack.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use tarbac_host::{Error, Result, log};

use super::privilege::DescriptorRoom;

pub fn guarded(work: impl FnOnce() -> Result<()>) {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| panic::set_hook(Box::new(|bug| log::error(&bug.to_string()))));
    let _room = DescriptorRoom::make();
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    if let Err(cause) = outcome.unwrap_or_else(|_| Err(Error::new("a hook was cut short"))) {
        log::error(&cause.to_string());
    }
}
