//! What `tarbac doctor` and the module say to each other when a gate is tried.

use std::ffi::CStr;

/// In PAM's environment, which is the application's and not the user's.
pub const VARIABLE: &CStr = c"TARBAC_PROBE";

pub const WOULD_ALLOW: &str = "tarbac: probe: allowed";
pub const WOULD_REFUSE: &str = "tarbac: probe: refused";
