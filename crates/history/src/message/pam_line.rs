//! The syntax of the lines that PAM modules log.

use super::entry::Message;
use super::fields::{count, split_at_byte};

pub(super) struct Line<'a> {
    pub module: &'a str,
    /// Empty in the old forms.
    pub service: &'a str,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn parse(message: &Message<'a>) -> Option<Self> {
        let of_pam_unix = |text| Self {
            module: "unix",
            service: "",
            text,
        };
        if let Some(rest) = message.text.strip_prefix("pam_") {
            let (module, rest) = split_at_byte(rest, b'(')?;
            let (context, text) = split_at_byte(rest, b')')?;
            Some(Self {
                module,
                service: split_at_byte(context, b':')?.0,
                text: text.strip_prefix(": ")?,
            })
        } else if message.old_pam_tag {
            Some(of_pam_unix(message.text))
        } else {
            let text = message.text.strip_prefix("(pam_unix) ");
            text.or_else(|| message.text.strip_prefix("PAM "))
                .map(of_pam_unix)
        }
    }
}

/// `logname=… uid=… euid=… tty=… ruser=… rhost=…  user=…`
pub(super) struct Attempt<'a> {
    pub logname: &'a str,
    pub ruser: &'a str,
    pub rhost: &'a str,
    /// pam_unix leaves out the name of an unknown account.
    pub user: &'a str,
}

impl<'a> Attempt<'a> {
    pub fn parse(fields: &'a str) -> Option<Self> {
        let (logname, rest) = fields.strip_prefix("logname=")?.split_once(" uid=")?;
        let (ruser, rest) = rest.split_once(" ruser=")?.1.split_once(" rhost=")?;
        let (rhost, rest) = rest.split_once(' ').unwrap_or((rest, ""));
        let user = match rest.trim_start() {
            "" => "",
            last => last.strip_prefix("user=")?,
        };
        Some(Self {
            logname,
            ruser,
            rhost,
            user,
        })
    }
}

pub(super) enum Outcome {
    Failure,
    /// pam_unix's total for the retries, which it does not log one by one.
    MoreFailures(u32),
    Success,
}

pub(super) fn outcome(text: &str) -> Option<(Outcome, &str)> {
    let (head, fields) = text.split_once(';')?;
    let outcome = match head {
        "authentication failure" => Outcome::Failure,
        "authentication success" => Outcome::Success,
        _ => {
            let head = head.strip_suffix('s').unwrap_or(head);
            Outcome::MoreFailures(count(head.strip_suffix(" more authentication failure")?)?)
        }
    };
    Some((outcome, fields.trim_start()))
}
