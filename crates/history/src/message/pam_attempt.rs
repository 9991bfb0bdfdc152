//! What a PAM module says of a password, in each module's words.

use super::fields::{count, name};
use super::interpreter::Unrecognised;
use super::pam_line::Line;

/// How modules that name nobody begin a success, in lower case.
const ACCEPTS: [&str; 6] = [
    "authentication succe",
    "authentication <succeeded>",
    "successfully authenticated",
    "successful authentication",
    "access granted",
    "authenticated ",
];
const REFUSES: [&str; 3] = [
    "authentication fail",
    "authentication <failed>",
    "wrong password",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Failure,
    /// pam_unix's total for the retries, which it does not log one by one.
    MoreFailures(u32),
    Success,
}

/// `logname=… uid=… euid=… tty=… ruser=… rhost=…  user=…`
#[derive(Clone, Default)]
pub(super) struct Attempt {
    pub logname: String,
    /// `None` if the module gave no such fields, but at most a name.
    pub uid: Option<u32>,
    pub ruser: String,
    pub rhost: String,
    /// pam_unix leaves out the name of an unknown account.
    pub user: String,
}

impl Attempt {
    /// `None` for a line that gives no verdict on a password.
    pub fn of(line: &Line) -> Result<Option<(Outcome, Self)>, Unrecognised> {
        if !line.may_authenticate() {
            return Ok(None);
        }
        if let Some((outcome, fields)) = as_pam_unix_says(line.text) {
            let attempt = Self::parse(line.module, fields).ok_or(Unrecognised)?;
            return Ok(Some((outcome, attempt)));
        }
        let named = |user| Self {
            user: name(user),
            ..Self::default()
        };
        Ok(in_other_words(line).map(|(outcome, user)| (outcome, named(user))))
    }

    fn parse(module: &str, fields: &str) -> Option<Self> {
        let (logname, rest) = fields.strip_prefix("logname=")?.split_once(" uid=")?;
        let uid = rest.split(' ').next()?.parse().ok()?;
        let (ruser, rest) = rest.split_once(" ruser=")?.1.rsplit_once(" rhost=")?;
        // An FTP client chooses `ruser`. Only pam_unix never takes `user` from a stranger too.
        if module != "unix" && ruser.contains(" rhost=") {
            return None;
        }
        let (rhost, rest) = rest.split_once(' ').unwrap_or((rest, ""));
        let user = match rest.trim_start() {
            "" => "",
            last => last.strip_prefix("user=")?,
        };
        Some(Self {
            logname: name(logname),
            uid: Some(uid),
            ruser: name(ruser),
            rhost: name(rhost),
            user: name(user),
        })
    }

    /// Whether nothing tells the two apart. Modules differ in whether a name has its domain.
    pub fn may_be(&self, other: &Self) -> bool {
        let agree = |a: &str, b: &str| a.is_empty() || b.is_empty() || a.eq_ignore_ascii_case(b);
        agree(without_domain(&self.user), without_domain(&other.user))
            && agree(&self.ruser, &other.ruser)
            && agree(&self.rhost, &other.rhost)
    }
}

fn without_domain(user: &str) -> &str {
    let user = user.rsplit_once('\\').map_or(user, |(_, user)| user);
    user.split_once('@').map_or(user, |(user, _)| user)
}

fn as_pam_unix_says(text: &str) -> Option<(Outcome, &str)> {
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

/// With the user's name, or an empty one.
fn in_other_words<'a>(line: &Line<'a>) -> Option<(Outcome, &'a str)> {
    let text = line.text.trim_end_matches('.');
    if line.module == "unix" {
        return None;
    }
    if let Some(rest) = text.strip_prefix("user ").or(text.strip_prefix("User ")) {
        return about_user(line.module, rest);
    }
    if let Some(user) = text.strip_prefix("Authentication failure; user=") {
        return Some((Outcome::Failure, user));
    }
    if let Some(rest) = text.strip_prefix("Home for user ") {
        return Some((
            Outcome::Success,
            rest.strip_suffix(" successfully acquired")?,
        ));
    }
    if text.starts_with("error trying to bind as user ") {
        return (text.ends_with("(Invalid credentials)")).then_some((Outcome::Failure, ""));
    }
    let lower = text.to_ascii_lowercase();
    let begins = |starts: &[&str]| starts.iter().any(|start| lower.starts_with(start));
    let outcome = (begins(&ACCEPTS).then_some(Outcome::Success))
        .or(begins(&REFUSES).then_some(Outcome::Failure))?;
    let quoted = text.split_once(" for '").map(|(_, rest)| rest);
    let user = quoted.and_then(|rest| rest.split_once('\''));
    Some((outcome, user.map_or("", |(user, _)| user)))
}

/// What follows `user `.
fn about_user<'a>(module: &str, text: &'a str) -> Option<(Outcome, &'a str)> {
    let ends = |ends: &[&str]| ends.iter().find_map(|end| text.strip_suffix(end));
    let (outcome, user) = if let Some(user) = ends(&[
        " granted access",
        " authenticated",
        " authenticated successfully",
    ]) {
        (Outcome::Success, user.trim_end_matches(" successfully"))
    } else if let Some(user) = ends(&[
        " denied access (incorrect password or invalid membership)",
        " denied access (incorrect password)",
        " failed to authenticate",
    ]) {
        (Outcome::Failure, user)
    } else {
        let (user, _principal) = text.split_once(" authenticated as ")?;
        (module == "krb5").then_some((Outcome::Success, user))?
    };
    Some((outcome, user.trim_matches(['\'', '`', '"'])))
}
