//! The syntax of sudo's own messages, as text and under `log_format=json`.

use std::borrow::Cow;

use serde::Deserialize;
use tarbac_model::text::fingerprint;

use super::routine;

/// The fields that a line can begin with, where it gives no reason.
const FIELDS: [&str; 7] = [
    "TTY=", "HOST=", "PWD=", "CWD=", "CHROOT=", "USER=", "COMMAND=",
];

pub(super) enum SudoLine<'a> {
    Decision(Decision<'a>),
    /// The rest of a long command, or its end.
    Afterword,
    /// Anything else, without the invoker's name.
    Remark(Cow<'a, str>),
}

pub(super) struct Decision<'a> {
    pub user: Cow<'a, str>,
    /// Why the command did not run.
    pub reason: Option<Cow<'a, str>>,
    pub target: Option<Cow<'a, str>>,
    /// A hash of what was asked for, without the terminal and the directory.
    pub command: Option<u32>,
    /// `sudo -v` or `sudo -l`, which run nothing.
    pub is_question: bool,
}

impl<'a> SudoLine<'a> {
    pub fn parse(text: &'a str) -> Self {
        let text = text.trim_start();
        let line = match text.strip_prefix("@cee:") {
            Some(json) => Self::of_json(json),
            None => Self::of_text(text),
        };
        line.unwrap_or(Self::Remark(text.into()))
    }

    /// `USER : [REASON ; ]TTY=… ; PWD=… ; USER=… ; COMMAND=…`
    fn of_text(text: &'a str) -> Option<Self> {
        let (user, rest) = text.split_once(" : ")?;
        let rest = rest.trim_start();
        let (first, last) = (rest.split(" ; ").next()?, rest.rsplit(" ; ").next()?);
        let ran = routine::begins_as_one_of(&FIELDS, first);
        let has_ended = last.starts_with("EXIT=") || last.starts_with("SIGNAL=");
        if (ran && has_ended) || first.starts_with("(command continued)") {
            return Some(Self::Afterword);
        }
        // Most lines tell of a command that ran, and its fields are not needed.
        let fields = if ran { "" } else { rest };
        let values = |key| (fields.split(" ; ")).filter_map(move |field| field.strip_prefix(key));
        Some(Self::Decision(Decision {
            user: user.into(),
            reason: (!ran).then_some(first.into()),
            target: values("USER=").next().map(Cow::from),
            command: fields.split_once("USER=").map(|(_, asked)| hash(asked)),
            // A directory or an argument can be named to look like one more field.
            is_question: values("COMMAND=").next().is_some() && values("COMMAND=").all(is_question),
        }))
    }

    /// Field by field: syslog cuts a long message, and sudo writes these before the long ones.
    fn of_json(json: &str) -> Option<Self> {
        let value = |key: &str| {
            let (_, rest) = json.split_once(&format!("\"{key}\":"))?;
            let text = String::deserialize(&mut serde_json::Deserializer::from_str(rest));
            text.ok().map(Cow::from)
        };
        let mut keys = json.split('"').skip(1).step_by(2);
        let reason = match keys.find(|key| *key != "sudo")? {
            "accept" => None,
            "reject" => Some(value("reason")?),
            "alert" => return value("reason").map(Self::Remark),
            "exit" => return Some(Self::Afterword),
            _ => return None,
        };
        let arguments = json
            .split_once("\"runargv\":")
            .and_then(|(_, rest)| rest.split(']').next());
        Some(Self::Decision(Decision {
            user: value("submituser")?,
            command: arguments.map(|words| hash(&format!("{:?} {words}", value("runuser")))),
            reason,
            target: value("runuser"),
            is_question: value("command").is_some_and(|command| is_question(&command)),
        }))
    }
}

fn hash(asked: &str) -> u32 {
    fingerprint(asked.as_bytes()) as u32
}

/// A command that exists has a path.
fn is_question(command: &str) -> bool {
    matches!(command.split(' ').next(), Some("validate" | "list"))
}
