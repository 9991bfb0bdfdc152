//! One call of a hook: which program is asking, for whom, and how to speak to them.

use std::ffi::CStr;

use pam::constants::{
    PAM_ERROR_MSG, PAM_PROMPT_ECHO_OFF, PAM_PROMPT_ECHO_ON, PAM_SILENT, PAM_TEXT_INFO, PamFlag,
    PamMessageStyle,
};
use pam::conv::Conv;
use pam::items::{Service, User};
use pam::module::PamHandle;
use tarbac_host::{Error, Identity, Paths, Result};
use tarbac_libpam::{Answer, Conversation};
use tarbac_model::text::printable;

use super::arguments::Arguments;
use super::{Door, Memory, Program, privilege};
use crate::ffi;

pub struct Call<'a> {
    pub pamh: &'a mut PamHandle,
    pub flags: PamFlag,
    pub paths: Paths,
    pub door: Option<Door>,
    pub service: String,
    pub program: Program,
    pub memory: Memory,
}

pub fn service(pamh: &PamHandle) -> String {
    let service = pamh.get_item::<Service>().ok().flatten();
    service.map_or_else(String::new, |name| name.to_string_lossy().into_owned())
}

/// `PAM_USER`, if it is an account. Never prompts.
pub fn user(pamh: &PamHandle) -> Result<Option<Identity>> {
    user_name(pamh).map_or(Ok(None), Identity::by_name)
}

pub fn user_name(pamh: &PamHandle) -> Option<&str> {
    pamh.get_item::<User>().ok()??.0.to_str().ok()
}

/// polkit can check passwords in a service of root's, for any user and outside their session.
pub fn is_brokered(service: &str) -> bool {
    service == "polkit-1" && privilege::real_uid() == 0
}

pub fn invoker() -> Result<Identity> {
    let uid = privilege::real_uid();
    Identity::by_uid(uid)?.ok_or_else(|| Error::new(format!("uid {uid} has no account")))
}

impl<'a> Call<'a> {
    pub fn new(pamh: &'a mut PamHandle, args: &[&CStr], flags: PamFlag) -> Result<Self> {
        let Arguments { paths, door } = Arguments::parse(args);
        let service = service(pamh);
        Ok(Self {
            memory: ffi::memory::<Memory>(pamh)?.clone(),
            program: Program::of(&service),
            pamh,
            flags,
            paths,
            door,
            service,
        })
    }

    pub fn user(&self) -> Result<Option<Identity>> {
        user(self.pamh)
    }

    /// Whom su or sudo gives roles to. Root, the usual target, gets none.
    pub fn target(&self) -> Result<Option<Identity>> {
        user_name(self.pamh).map_or(Ok(None), Identity::by_name_unless_root)
    }

    pub fn is_brokered(&self) -> bool {
        is_brokered(&self.service)
    }

    pub fn inform(&self, message: &str) {
        if self.flags & PAM_SILENT == 0 {
            self.send(PAM_TEXT_INFO, message);
        }
    }

    /// Ignores `PAM_SILENT`, which sudo always passes: a refusal without a reason is a lock-out.
    pub fn explain_refusal(&self, message: &str) {
        self.send(PAM_ERROR_MSG, message);
    }

    fn send(&self, style: PamMessageStyle, message: &str) -> Option<Answer> {
        let conversation = self.pamh.get_item::<Conv>().ok()??;
        let answer = conversation.send(style, &printable(message)).ok()??;
        Some(Answer::new(answer.as_bytes().into()))
    }
}

impl Conversation for Call<'_> {
    fn ask(&self, question: &str, is_secret: bool) -> Option<Answer> {
        match is_secret {
            true => self.send(PAM_PROMPT_ECHO_OFF, question),
            false => self.send(PAM_PROMPT_ECHO_ON, question),
        }
    }

    fn tell(&self, text: &str) {
        self.explain_refusal(text);
    }
}
