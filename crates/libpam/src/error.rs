//! A status other than success.

use std::ffi::c_int;
use std::{fmt, ptr};

use crate::sys;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error(pub c_int);

impl Error {
    pub fn is_wrong_credential(self) -> bool {
        matches!(self.0, sys::AUTH_ERR | sys::PERM_DENIED)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // SAFETY: Linux-PAM ignores the handle, and returns a static string.
        let text = unsafe { sys::owned(sys::pam_strerror(ptr::null_mut(), self.0)) };
        f.write_str(&text.unwrap_or_default())
    }
}
