//! How the modules of a transaction speak to the user.

use std::ffi::{c_int, c_void};

use zeroize::Zeroizing;

use crate::sys::{self, BUF_ERR, CONV_ERR, Message, Response};

/// What the user typed. It is wiped when dropped.
pub type Answer = Zeroizing<Vec<u8>>;

pub trait Conversation {
    /// `None` fails the conversation.
    fn ask(&self, question: &str, is_secret: bool) -> Option<Answer>;
    fn tell(&self, text: &str);
}

/// # Safety
/// As pam_conv(3), with a live `C` as `data`.
pub(crate) unsafe extern "C" fn converse<C: Conversation>(
    count: c_int,
    messages: *mut *const Message,
    responses: *mut *mut Response,
    data: *mut c_void,
) -> c_int {
    let count = usize::try_from(count).unwrap_or(0);
    if !(1..=sys::MAX_NUM_MSG).contains(&count) || messages.is_null() || responses.is_null() {
        return CONV_ERR;
    }
    // SAFETY: `data` is the conversation that the transaction borrows.
    let conversation = unsafe { &*data.cast::<C>() };
    let mut answers: Vec<Option<Answer>> = Vec::with_capacity(count);
    for index in 0..count {
        // SAFETY: Linux-PAM passes `count` pointers, each to a message.
        let Some(message) = (unsafe { (*messages.add(index)).as_ref() }) else {
            return CONV_ERR;
        };
        // SAFETY: a message's text is a C string.
        let text = unsafe { sys::owned(message.text) }.unwrap_or_default();
        answers.push(match message.style {
            sys::ERROR_MSG | sys::TEXT_INFO => {
                conversation.tell(&text);
                None
            }
            sys::PROMPT_ECHO_OFF | sys::PROMPT_ECHO_ON => {
                match conversation.ask(&text, message.style == sys::PROMPT_ECHO_OFF) {
                    None => return CONV_ERR,
                    answer => answer,
                }
            }
            _ => return CONV_ERR,
        });
    }
    // SAFETY: the array has `count` zeroed entries, one for each answer. strndup reads no more
    // than an answer's length. The module frees both, and takes a null text as no answer.
    unsafe {
        let array = libc::calloc(count, size_of::<Response>()).cast::<Response>();
        if array.is_null() {
            return BUF_ERR;
        }
        for (index, answer) in answers.iter().enumerate() {
            if let Some(bytes) = answer {
                (*array.add(index)).text = libc::strndup(bytes.as_ptr().cast(), bytes.len());
            }
        }
        *responses = array;
    }
    sys::SUCCESS
}
