//! Wrong passwords at sudo and su, and sudoers refusals.

use tarbac_model::text::fingerprint;

use super::entry::Message;
use super::fields::{count, name};
use super::interpreter::{Interpreter, Prompts, Understood};
use super::pam_line::{Attempt, Line, Outcome};
use crate::record::{Kind, Tool};

/// Three prompts at sudo's default timeout.
const PROMPTS_SECONDS: u64 = 900;

/// Leaves out the terminal and the directory, which come before the target and the command.
fn command_hash(fields: &str) -> Option<u32> {
    let (_, asked) = fields.split_once("USER=")?;
    Some(fingerprint(asked.as_bytes()) as u32)
}

impl Interpreter {
    pub(super) fn elevation(
        &mut self,
        message: &Message,
        tool: Tool,
        line: &Line,
        attempt: &Attempt,
        outcome: Outcome,
    ) {
        let (invoker, target) = match (tool, attempt.ruser) {
            (Tool::Sudo, "") => (attempt.user, None),
            (Tool::Sudo, ruser) => (ruser, None),
            (Tool::Su, "") => (attempt.logname, Some(name(attempt.user))),
            (Tool::Su, ruser) => (ruser, Some(name(attempt.user))),
        };
        if invoker.is_empty() {
            return;
        }
        let elevation = (name(invoker), target.clone());
        let wrong = |count| {
            let kind = Kind::WrongElevationPassword {
                tool,
                target,
                count,
            };
            message.record(invoker, kind)
        };
        let mut prompts = self.take_prompts(message, invoker);
        let (pending, records) = (&mut self.pending, &mut self.records);
        match outcome {
            Outcome::Failure => {
                self.wrong_elevations.insert(elevation, message.time);
                if pending.fail(message, line.module, wrong(message.repeats), records) {
                    prompts.counted = prompts.counted.saturating_add(message.repeats);
                }
            }
            Outcome::MoreFailures(more) => {
                // Where sudo's total came first, it has used up `counted` and included these.
                if prompts.counted > 0 && more > 0 {
                    records.push(wrong(more));
                    prompts.counted = prompts.counted.saturating_add(more);
                }
            }
            Outcome::Success => {
                if pending.module_succeeded(message, line.module, invoker, records) {
                    prompts.counted = prompts.counted.saturating_sub(1);
                    if prompts.counted == 0 {
                        self.wrong_elevations.remove(&elevation);
                    }
                }
            }
        }
        if tool == Tool::Su {
            prompts.counted = 0;
        }
        self.prompts.insert(name(invoker), prompts);
    }

    pub(super) fn note_cancelled_prompt(&mut self, message: &Message, text: &str) {
        if let Some(rest) = text.strip_prefix("auth could not identify password for [")
            && let Some(user) = rest.strip_suffix(']')
        {
            let mut prompts = self.take_prompts(message, user);
            prompts.cancelled = true;
            self.prompts.insert(name(user), prompts);
        }
    }

    /// `USER : [COMPLAINT ; ]TTY=… ; PWD=… ; USER=… ; COMMAND=…`
    pub(super) fn sudo(&mut self, message: &Message) -> Understood {
        let Some((user, rest)) = message.text.trim_start().split_once(" : ") else {
            return Ok(());
        };
        let (first, fields) = rest.split_once(" ; ").unwrap_or((rest, ""));
        let prompts = self.take_prompts(message, user);
        let target = || {
            let target = fields
                .split(" ; ")
                .find_map(|field| field.strip_prefix("USER="));
            target.map(name)
        };
        if let "user NOT in sudoers" | "command not allowed" | "user NOT authorized on host" = first
        {
            self.pending.stack_succeeded(message, user);
            let mut record = message.record(user, Kind::SudoersRefusal { target: target() });
            record.command = command_hash(fields);
            (self.records).extend(std::iter::repeat_n(record, message.repeats as usize));
        } else if let Some((total, "incorrect password attempt" | "incorrect password attempts")) =
            first.split_once(' ')
            && let Some(total) = count(total)
        {
            self.pending.stack_failed(message, user, &mut self.records);
            // Some versions of sudo count a cancelled prompt as an attempt.
            let only_cancelled = prompts.cancelled && prompts.counted == 0 && total == 1;
            let count = total.saturating_sub(prompts.counted);
            if count > 0 && !only_cancelled {
                self.wrong_elevations
                    .insert((name(user), None), message.time);
                let (tool, target) = (Tool::Sudo, target());
                let kind = Kind::WrongElevationPassword {
                    tool,
                    target,
                    count,
                };
                self.emit_each_repeat(message, user, kind);
            }
        } else if first.contains('=') {
            self.elevation_succeeded(message, user, None);
        }
        Ok(())
    }

    /// sudo, or su with its target, let `invoker` through.
    pub(super) fn elevation_succeeded(
        &mut self,
        message: &Message,
        invoker: &str,
        su_target: Option<&str>,
    ) {
        if self.wrong_elevations.is_empty() {
            return;
        }
        let overturned = self.pending.stack_succeeded(message, invoker);
        let target = su_target.map(name);
        let failed = self
            .wrong_elevations
            .remove(&(name(invoker), target.clone()));
        if !overturned && failed.is_some_and(|time| time.abs_diff(message.time) <= PROMPTS_SECONDS)
        {
            let tool = su_target.map_or(Tool::Sudo, |_| Tool::Su);
            self.emit(
                message,
                invoker,
                Kind::RightElevationPassword { tool, target },
            );
        }
    }

    fn take_prompts(&mut self, message: &Message, user: &str) -> Prompts {
        let earlier = self.prompts.remove(&name(user));
        let fresh =
            earlier.filter(|prompts| prompts.time.abs_diff(message.time) <= PROMPTS_SECONDS);
        Prompts {
            time: message.time,
            ..fresh.unwrap_or_default()
        }
    }
}
