//! From `pam_start` to `pam_end`.

use std::cell::Cell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::marker::PhantomData;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr;

use crate::conversation::converse;
use crate::sys::{self, Conv, Handle};
use crate::{Conversation, Error};

#[derive(Clone, Copy)]
#[repr(i32)]
pub enum Item {
    Tty = sys::TTY,
    RemoteUser = sys::RUSER,
}

pub struct Transaction<'a> {
    handle: *mut Handle,
    last_status: Cell<c_int>,
    conversation: PhantomData<&'a dyn Conversation>,
}

fn c_string(text: impl Into<Vec<u8>>) -> Result<CString, Error> {
    CString::new(text).map_err(|_| Error(sys::BUF_ERR))
}

impl<'a> Transaction<'a> {
    pub fn start(service: &str, user: &str, talk: &'a impl Conversation) -> Result<Self, Error> {
        Self::start_by(service, user, talk, |service, user, conv, handle| {
            // SAFETY: PAM copies the strings and `conv`; `talk` outlives the transaction.
            unsafe { sys::pam_start(service, user, conv, handle) }
        })
    }

    /// With the services' files in another directory than `/etc/pam.d`.
    pub fn start_in(
        directory: &Path,
        service: &str,
        user: &str,
        talk: &'a impl Conversation,
    ) -> Result<Self, Error> {
        let directory = c_string(directory.as_os_str().as_bytes())?;
        Self::start_by(service, user, talk, |service, user, conv, handle| {
            // SAFETY: as in `start`.
            unsafe { sys::pam_start_confdir(service, user, conv, directory.as_ptr(), handle) }
        })
    }

    fn start_by<C: Conversation>(
        service: &str,
        user: &str,
        talk: &'a C,
        start: impl FnOnce(*const c_char, *const c_char, &Conv, &mut *mut Handle) -> c_int,
    ) -> Result<Self, Error> {
        let (service, user) = (c_string(service)?, c_string(user)?);
        let conv = Conv {
            converse: Some(converse::<C>),
            data: ptr::from_ref(talk).cast_mut().cast(),
        };
        let mut handle = ptr::null_mut();
        match start(service.as_ptr(), user.as_ptr(), &conv, &mut handle) {
            sys::SUCCESS => Ok(Self {
                handle,
                last_status: Cell::new(sys::SUCCESS),
                conversation: PhantomData,
            }),
            status => Err(Error(status)),
        }
    }

    fn outcome(&self, status: c_int) -> Result<(), Error> {
        self.last_status.set(status);
        (status == sys::SUCCESS).then_some(()).ok_or(Error(status))
    }

    pub fn set(&self, item: Item, value: &str) -> Result<(), Error> {
        let value = c_string(value)?;
        // SAFETY: the handle is live, and PAM copies the string.
        let status =
            unsafe { sys::pam_set_item(self.handle, item as c_int, value.as_ptr().cast()) };
        self.outcome(status)
    }

    /// In PAM's environment.
    pub fn set_variable(&self, name: &CStr, value: &str) -> Result<(), Error> {
        let both = c_string([name.to_bytes(), b"=", value.as_bytes()].concat())?;
        // SAFETY: the handle is live, and PAM copies the string.
        self.outcome(unsafe { sys::pam_putenv(self.handle, both.as_ptr()) })
    }

    /// A module may have changed it.
    pub fn user(&self) -> Option<String> {
        let mut value = ptr::null();
        // SAFETY: the handle is live, and this item is null or a C string.
        unsafe {
            sys::pam_get_item(self.handle, sys::USER, &mut value);
            sys::owned(value.cast())
        }
    }

    pub fn authenticate(&self, flags: c_int) -> Result<(), Error> {
        // SAFETY: the handle is live.
        self.outcome(unsafe { sys::pam_authenticate(self.handle, flags) })
    }

    pub fn check_account(&self, flags: c_int) -> Result<(), Error> {
        // SAFETY: the handle is live.
        self.outcome(unsafe { sys::pam_acct_mgmt(self.handle, flags) })
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and is not used again.
        unsafe { sys::pam_end(self.handle, self.last_status.get()) };
    }
}
