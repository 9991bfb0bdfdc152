//! The syntax of the lines that PAM modules log.

use super::entry::{Message, PamTag};
use super::fields::split_at_byte;

pub(super) struct Line<'a> {
    /// Without `pam_`. Empty if only the tag names it.
    pub module: &'a str,
    /// Empty in the old forms, as is `stage`.
    pub service: &'a str,
    pub stage: &'a str,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn parse(message: &Message<'a>) -> Option<Self> {
        let of = |module, text| Self {
            module,
            service: "",
            stage: "",
            text,
        };
        if let Some(rest) = message.text.strip_prefix("pam_") {
            // `unix(sshd:auth): `, `ldap: ` or `krb5[123]: `
            let ends_name = |byte| matches!(byte, b'(' | b'[' | b':' | b' ');
            let (module, rest) = rest.split_at(rest.bytes().position(ends_name)?);
            let Some(rest) = rest.strip_prefix('(') else {
                return Some(of(module, rest.split_once(": ").map_or(rest, |it| it.1)));
            };
            let (context, text) = split_at_byte(rest, b')')?;
            let (service, stage) = split_at_byte(context, b':').unwrap_or(("", context));
            return Some(Self {
                module,
                service,
                stage,
                text: text.strip_prefix(':')?.trim_start(),
            });
        }
        match message.pam_tag {
            PamTag::None => {
                let text = message.text.strip_prefix("(pam_unix) ");
                Some(of("unix", text.or(message.text.strip_prefix("PAM "))?))
            }
            PamTag::Unix => Some(of("unix", message.text)),
            PamTag::SecondFactor | PamTag::Other => Some(of("", message.text)),
        }
    }

    pub fn may_authenticate(&self) -> bool {
        matches!(self.stage, "auth" | "")
    }
}

/// Whether pam_unix says that a session opens or closes, as it does for every cron job.
pub(crate) fn is_pam_session(text: &[u8]) -> bool {
    text.strip_prefix(b"pam_unix(").is_some_and(|rest| {
        let close = rest.iter().position(|byte| *byte == b')');
        close.is_some_and(|at| rest[at..].starts_with(b"): session "))
    })
}
