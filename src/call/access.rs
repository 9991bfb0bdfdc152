//! The only two things that the module can say.

use pam::constants::PamResultCode;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// As far as this module goes: the rest of the stack decides.
    Allowed,
    Denied,
}

impl From<Access> for PamResultCode {
    fn from(access: Access) -> Self {
        match access {
            Access::Allowed => Self::PAM_IGNORE,
            Access::Denied => Self::PAM_PERM_DENIED,
        }
    }
}
