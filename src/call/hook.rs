//! One call of a hook: which program is asking, for whom, and what earlier hooks left behind.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pam::constants::{PAM_ERROR_MSG, PAM_SILENT, PAM_TEXT_INFO, PamFlag, PamMessageStyle};
use pam::conv::Conv;
use pam::items::{Service, User};
use pam::module::PamHandle;
use tarbac_host::{Error, Identity, KeptState, Paths, Result, State, log};
use tarbac_model::base_service;
use tarbac_model::text::printable;

use crate::{ffi, privilege};

/// What kind of program is calling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caller {
    /// It lets people in from outside.
    Login,
    /// It acts for someone who is already in: su, sudo, any setuid program.
    Nested,
    /// It starts jobs with nobody there. One user manager serves all of a user's sessions, and
    /// cron resets groups, so neither is given roles.
    Background,
}

pub struct Call<'a> {
    pub pamh: &'a mut PamHandle,
    pub flags: PamFlag,
    pub paths: Paths,
    pub service: String,
    pub caller: Caller,
    pub memory: Memory,
}

/// Shared by the hooks of one PAM handle.
#[derive(Clone, Default)]
pub struct Memory(Arc<Mutex<Remembered>>);

#[derive(Default)]
pub struct Remembered {
    /// The auth stack ran in this process and accepted the user.
    pub authenticated: bool,
    /// The last secret came by keyboard-interactive.
    pub is_interactive: bool,
    /// A gate has let this user through, so a second line in the stack need not ask again.
    pub passed_gate: Option<String>,
    /// Set once the session is open: the gids of its roles.
    pub granted: Option<Vec<u32>>,
    /// An unlock has been reported, so a second line in the stack must not.
    pub has_unlocked: bool,
    pub old_password: Option<u64>,
    /// What the account hook read, for the session hook.
    pub state: Option<KeptState>,
}

impl Memory {
    /// `None` until a hook has stepped in.
    pub fn of(pamh: &PamHandle) -> Option<&Self> {
        ffi::memory_if_made(pamh)
    }

    pub fn get(&self) -> MutexGuard<'_, Remembered> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Caller {
    pub fn of(service: &str) -> Self {
        match base_service(service) {
            "cron" | "crond" | "atd" | "systemd-user" => Self::Background,
            "su" | "sudo" | "runuser" | "runuser-l" | "polkit-1" | "doas" | "tarbac" => {
                Self::Nested
            }
            _ if privilege::real_uid() != 0 => Self::Nested,
            _ => Self::Login,
        }
    }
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
            caller: Caller::of(&service),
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

    pub fn state(&self) -> Result<State> {
        let kept = self.memory.get().state.take();
        (kept.and_then(|kept| kept.resume(&self.paths)))
            .map_or_else(|| State::open(&self.paths), Ok)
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
