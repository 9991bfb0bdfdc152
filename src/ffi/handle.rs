//! The PAM environment, and data that lasts as long as the handle.

use std::any::type_name;
use std::ffi::CStr;
use std::ptr;

use pam::module::PamHandle;
use tarbac_host::{Error, Result};
use tarbac_libpam::sys;

/// A variable that the application or a module put into PAM's environment, not the process's.
pub fn environment(pamh: &PamHandle, name: &CStr) -> Option<String> {
    // SAFETY: the handle is live and the name is a C string. libpam returns null or a C string.
    unsafe { sys::owned(sys::pam_getenv(ptr::from_ref(pamh).cast(), name.as_ptr())) }
}

/// The handle's one value of type `T`, made on first use and dropped by `pam_end`.
pub fn memory<T: Default + 'static>(pamh: &mut PamHandle) -> Result<&T> {
    if memory_if_made::<T>(pamh).is_none() {
        (pamh.set_data(type_name::<T>(), Box::<T>::default()))
            .map_err(|code| Error::new(format!("libpam cannot keep module data: {code:?}")))?;
    }
    memory_if_made(pamh).ok_or_else(|| Error::new("libpam has lost the module's data"))
}

fn memory_if_made<T: 'static>(pamh: &PamHandle) -> Option<&T> {
    // SAFETY: the key is the type's own name, so only a `T` is ever stored under it. That is never
    // replaced, so it outlives this borrow of the handle.
    unsafe { pamh.get_data(type_name::<T>()) }.ok()
}

/// Sets a variable for the session that is being opened.
pub fn set_environment(pamh: &PamHandle, name_and_value: &CStr) {
    let pamh = ptr::from_ref(pamh).cast_mut();
    // SAFETY: the handle is live, and opaque: only libpam touches what is behind it. libpam copies
    // the string.
    unsafe { sys::pam_putenv(pamh.cast(), name_and_value.as_ptr()) };
}

/// Whether the conversation has state. Of sshd's, only keyboard-interactive's has.
pub fn is_dialogue(pamh: &PamHandle) -> bool {
    let mut item = ptr::null();
    // SAFETY: the handle is live, and this item is null or a `pam_conv`.
    unsafe {
        sys::pam_get_item(ptr::from_ref(pamh).cast(), sys::CONV, &mut item);
        (item.cast::<sys::Conv>().as_ref()).is_some_and(|conversation| !conversation.data.is_null())
    }
}
