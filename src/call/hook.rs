//! One call of a hook: which program is asking, for whom, and how to speak to them.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use pam::constants::{PAM_ERROR_MSG, PAM_SILENT, PAM_TEXT_INFO, PamFlag, PamMessageStyle};
use pam::conv::Conv;
use pam::items::{Service, User};
use pam::module::PamHandle;
use tarbac_host::{Error, Identity, Paths, Result, log};
use tarbac_model::text::printable;

use super::{Memory, Program, privilege};
use crate::ffi;

pub struct Call<'a> {
    pub pamh: &'a mut PamHandle,
    pub flags: PamFlag,
    pub paths: Paths,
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

fn user_name(pamh: &PamHandle) -> Option<&str> {
    pamh.get_item::<User>().ok()??.0.to_str().ok()
}

pub fn invoker() -> Result<Identity> {
    let uid = privilege::real_uid();
    Identity::by_uid(uid)?.ok_or_else(|| Error::new(format!("uid {uid} has no account")))
}

impl<'a> Call<'a> {
    pub fn new(pamh: &'a mut PamHandle, args: &[&CStr], flags: PamFlag) -> Result<Self> {
        let mut root = Path::new("/");
        for argument in args {
            match argument.to_bytes().strip_prefix(b"root=") {
                Some(path @ [b'/', ..]) => root = Path::new(OsStr::from_bytes(path)),
                _ => log::warning(&format!("unknown module argument {argument:?} is ignored")),
            }
        }
        let service = service(pamh);
        Ok(Self {
            memory: ffi::memory::<Memory>(pamh)?.clone(),
            program: Program::of(&service),
            pamh,
            flags,
            paths: Paths::under(root),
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

    /// polkit can check passwords in a service of root's, for any user and outside their session.
    pub fn is_brokered(&self) -> bool {
        self.service == "polkit-1" && privilege::real_uid() == 0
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

    fn send(&self, style: PamMessageStyle, message: &str) {
        if let Ok(Some(conversation)) = self.pamh.get_item::<Conv>() {
            let _ = conversation.send(style, &printable(message));
        }
    }
}
