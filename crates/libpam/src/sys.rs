//! What we use of `security/pam_appl.h` and `security/_pam_types.h`, without the `PAM_` prefix.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};

pub const SUCCESS: c_int = 0;
pub const BUF_ERR: c_int = 5;
pub const PERM_DENIED: c_int = 6;
pub const AUTH_ERR: c_int = 7;
pub const AUTHINFO_UNAVAIL: c_int = 9;
pub const CONV_ERR: c_int = 19;

pub const DISALLOW_NULL_AUTHTOK: c_int = 0x0001;
pub const SILENT: c_int = 0x8000;

pub const USER: c_int = 2;
pub const TTY: c_int = 3;
pub const CONV: c_int = 5;
pub const RUSER: c_int = 8;
pub const FAIL_DELAY: c_int = 10;

pub const PROMPT_ECHO_OFF: c_int = 1;
pub const PROMPT_ECHO_ON: c_int = 2;
pub const ERROR_MSG: c_int = 3;
pub const TEXT_INFO: c_int = 4;
pub const MAX_NUM_MSG: usize = 32;

/// `pam_handle_t`.
pub type Handle = c_void;

#[repr(C)]
pub struct Message {
    pub style: c_int,
    pub text: *const c_char,
}

#[repr(C)]
pub struct Response {
    pub text: *mut c_char,
    unused: c_int,
}

pub type Converse =
    unsafe extern "C" fn(c_int, *mut *const Message, *mut *mut Response, *mut c_void) -> c_int;
pub type FailDelay = unsafe extern "C" fn(c_int, c_uint, *mut c_void);

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Conv {
    pub converse: Option<Converse>,
    pub data: *mut c_void,
}

#[link(name = "pam")]
unsafe extern "C" {
    pub fn pam_start(
        service: *const c_char,
        user: *const c_char,
        conv: *const Conv,
        handle: *mut *mut Handle,
    ) -> c_int;
    pub fn pam_start_confdir(
        service: *const c_char,
        user: *const c_char,
        conv: *const Conv,
        directory: *const c_char,
        handle: *mut *mut Handle,
    ) -> c_int;
    pub fn pam_end(handle: *mut Handle, status: c_int) -> c_int;
    pub fn pam_get_item(handle: *const Handle, item: c_int, value: *mut *const c_void) -> c_int;
    pub fn pam_set_item(handle: *mut Handle, item: c_int, value: *const c_void) -> c_int;
    pub fn pam_set_data(
        handle: *mut Handle,
        name: *const c_char,
        data: *mut c_void,
        cleanup: Option<unsafe extern "C" fn(*mut Handle, *mut c_void, c_int)>,
    ) -> c_int;
    pub fn pam_getenv(handle: *const Handle, name: *const c_char) -> *const c_char;
    pub fn pam_putenv(handle: *mut Handle, name_value: *const c_char) -> c_int;
    pub fn pam_authenticate(handle: *mut Handle, flags: c_int) -> c_int;
    pub fn pam_acct_mgmt(handle: *mut Handle, flags: c_int) -> c_int;
    pub fn pam_strerror(handle: *mut Handle, status: c_int) -> *const c_char;
}

/// A copy of one of libpam's strings.
///
/// # Safety
/// `text` is null or a C string.
pub unsafe fn owned(text: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into())
}
