//! Chooses who answers for the password that is about to be checked.

use tarbac_host::Result;

use super::at_login::AtLogin;
use super::in_session::InSession;
use crate::call::{Call, Program, privilege};
use crate::ffi::{self, Observer};

pub fn watch(call: &mut Call) -> Result<()> {
    let observer: Box<dyn Observer> = if call.program == Program::Login || call.is_brokered() {
        Box::new(AtLogin::new(call))
    } else if call.program == Program::Nested && privilege::real_uid() != 0 {
        Box::new(InSession::new(call)?)
    } else {
        return Ok(());
    };
    ffi::watch(call.pamh, observer)
}
