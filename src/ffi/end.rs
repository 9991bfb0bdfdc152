//! Work that waits for the application to say how its transaction went.

use std::ffi::{c_int, c_void};
use std::ptr;

use pam::module::PamHandle;
use tarbac_host::{Error, Result};
use tarbac_libpam::sys;

use crate::call::guarded;

type Work = Box<dyn FnOnce() -> Result<()>>;

/// Runs `work` if the application passes success to `pam_end`. A second call replaces the first.
pub fn on_success(pamh: &mut PamHandle, work: Work) -> Result<()> {
    let data = Box::into_raw(Box::new(work));
    let (pamh, name) = (ptr::from_mut(pamh).cast(), c"tarbac_on_success");
    // SAFETY: the handle is live, and libpam copies the name.
    if unsafe { sys::pam_set_data(pamh, name.as_ptr(), data.cast(), Some(end)) } == sys::SUCCESS {
        return Ok(());
    }
    // SAFETY: libpam has not taken the box.
    drop(unsafe { Box::from_raw(data) });
    Err(Error::new("libpam cannot keep module data"))
}

/// When the data is replaced, or in a forked child, `status` carries a flag and is no success.
unsafe extern "C" fn end(_: *mut sys::Handle, data: *mut c_void, status: c_int) {
    // SAFETY: libpam calls this once, with the box that `on_success` gave it.
    let work = unsafe { Box::from_raw(data.cast::<Work>()) };
    if status == sys::SUCCESS {
        guarded(work);
    }
}
