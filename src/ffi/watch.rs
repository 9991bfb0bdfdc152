//! Learns what a whole auth stack made of a password, from one line at the top of it.
//!
//! libpam hands the final result of `pam_authenticate` to the `PAM_FAIL_DELAY` callback. We stand
//! in for that callback, and for the conversation to see whether a secret was given at all. Both
//! are the application's again before `pam_authenticate` returns. No secret is copied or read
//! past its first byte.

use std::cell::{Cell, RefCell};
use std::ffi::{c_int, c_uint, c_void};
use std::ptr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pam::module::PamHandle;
use tarbac_host::{Error, Result};
use tarbac_libpam::sys::{self, Conv, FailDelay, Message, Response, SUCCESS};

use super::memory;
use crate::call::guarded;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AuthResult {
    Accepted,
    Rejected,
    /// The directory could not be asked.
    Undecided,
}

pub trait Observer {
    /// `in_dialogue`: the conversation has state. Of sshd's, only keyboard-interactive's has.
    fn secret_given(&mut self, in_dialogue: bool) -> Result<()>;
    fn concluded(&mut self, pamh: &PamHandle, result: AuthResult) -> Result<()>;
}

#[derive(Clone, Copy)]
struct Application {
    pamh: *mut PamHandle,
    conversation: Conv,
    delay: Option<FailDelay>,
}

/// Lives in the handle, so that a conversation that points to it never dangles.
#[derive(Default)]
struct Watch {
    application: Cell<Option<Application>>,
    observer: RefCell<Option<Box<dyn Observer>>>,
}

/// The addresses of the watches in progress: the delay callback is given the data pointer of
/// whichever conversation is installed, and another module may have put in its own.
fn in_progress() -> MutexGuard<'static, Vec<usize>> {
    static WATCHES: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    WATCHES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn finish(address: usize) -> bool {
    let mut watches = in_progress();
    let found = watches.contains(&address);
    watches.retain(|other| *other != address);
    watches.shrink_to_fit();
    found
}

impl Drop for Watch {
    fn drop(&mut self) {
        finish(ptr::from_ref(self).addr());
    }
}

/// Watches the `pam_authenticate` that is under way. A second call within it does nothing.
pub fn watch(pamh: &mut PamHandle, observer: Box<dyn Observer>) -> Result<()> {
    let watch: *const Watch = memory(pamh)?;
    if in_progress().contains(&watch.addr()) {
        return Ok(());
    }
    let (mut conversation, mut delay) = (ptr::null(), ptr::null());
    // SAFETY: the handle is live. PAM_CONV is null or a `pam_conv`, which is copied here before
    // libpam frees it; PAM_FAIL_DELAY is null or a function of this type, by pam_fail_delay(3).
    let application = unsafe {
        sys::pam_get_item(ptr::from_mut(pamh).cast(), sys::CONV, &mut conversation);
        sys::pam_get_item(ptr::from_mut(pamh).cast(), sys::FAIL_DELAY, &mut delay);
        Application {
            conversation: *(conversation.cast::<Conv>().as_ref())
                .ok_or_else(|| Error::new("the application has no conversation"))?,
            delay: std::mem::transmute::<*const c_void, Option<FailDelay>>(delay),
            pamh,
        }
    };
    // SAFETY: the handle owns the watch until pam_end.
    let kept = unsafe { &*watch };
    kept.application.set(Some(application));
    if let Ok(mut slot) = kept.observer.try_borrow_mut() {
        *slot = Some(observer);
    }
    let ours = Conv {
        converse: Some(converse),
        data: watch.cast_mut().cast(),
    };
    // SAFETY: the handle is live.
    if !unsafe { install(application.pamh, ours, Some(conclude)) } {
        return Err(Error::new("libpam refused to replace the conversation"));
    }
    in_progress().push(watch.addr());
    Ok(())
}

/// # Safety
/// `pamh` must be a live handle.
unsafe fn install(pamh: *mut PamHandle, conversation: Conv, delay: Option<FailDelay>) -> bool {
    let delay = delay.map_or(ptr::null(), |function| function as *const c_void);
    let conversation = ptr::from_ref(&conversation).cast();
    // SAFETY: libpam copies the conversation and keeps the function pointer as it is.
    unsafe {
        sys::pam_set_item(pamh.cast(), sys::CONV, conversation) == SUCCESS
            && sys::pam_set_item(pamh.cast(), sys::FAIL_DELAY, delay) == SUCCESS
    }
}

impl Watch {
    fn tell(&self, call: impl FnOnce(&mut dyn Observer) -> Result<()>) {
        if let Ok(mut slot) = self.observer.try_borrow_mut()
            && let Some(observer) = slot.as_mut()
        {
            guarded(|| call(observer.as_mut()));
        }
    }
}

unsafe extern "C" fn converse(
    count: c_int,
    messages: *mut *const Message,
    responses: *mut *mut Response,
    data: *mut c_void,
) -> c_int {
    // SAFETY: this function is only ever installed with a watch of the same handle as its data.
    let watch = unsafe { &*data.cast::<Watch>() };
    let Some(Conv {
        converse: Some(theirs),
        data,
    }) = watch.application.get().map(|theirs| theirs.conversation)
    else {
        return sys::CONV_ERR;
    };
    // SAFETY: the application's own function, with its own data and the module's arguments.
    let status = unsafe { theirs(count, messages, responses, data) };
    // SAFETY: after a success, `*responses` is null or has one entry per message, and each entry's
    // text is null or a C string, by pam_conv(3).
    let is_secret = |index: usize| unsafe {
        !(*responses).is_null()
            && (**messages.add(index)).style == sys::PROMPT_ECHO_OFF
            && ((*(*responses).add(index)).text.as_ref()).is_some_and(|first| *first != 0)
    };
    let count = usize::try_from(count).unwrap_or_default();
    if status == SUCCESS && !responses.is_null() && (0..count).any(is_secret) {
        watch.tell(|observer| observer.secret_given(!data.is_null()));
    }
    status
}

unsafe extern "C" fn conclude(status: c_int, microseconds: c_uint, data: *mut c_void) {
    // SAFETY: an address that was in progress is a watch that has not been dropped.
    let watch = finish(data.addr()).then(|| unsafe { &*data.cast::<Watch>() });
    if let Some(watch) = watch
        && let Some(theirs) = watch.application.get()
    {
        // SAFETY: libpam calls this from within pam_authenticate on that very handle.
        let pamh = unsafe {
            install(theirs.pamh, theirs.conversation, theirs.delay);
            &*theirs.pamh
        };
        let result = match status {
            SUCCESS => AuthResult::Accepted,
            sys::AUTHINFO_UNAVAIL => AuthResult::Undecided,
            _ => AuthResult::Rejected,
        };
        watch.tell(|observer| observer.concluded(pamh, result));
        if let Some(delay) = theirs.delay {
            // SAFETY: the application's own function, called as libpam would have called it.
            return unsafe { delay(status, microseconds, theirs.conversation.data) };
        }
    }
    // With a callback installed, libpam leaves the delay after a failure to it.
    if status != SUCCESS {
        std::thread::sleep(Duration::from_micros(microseconds.into()));
    }
}
