//! Wrong passwords at sudo and su, and sudoers refusals.

use super::entry::Message;
use super::fields::{count, name};
use super::interpreter::{Interpreter, Prompts, Understood, Unrecognised};
use super::pam_attempt::{Attempt, Outcome};
use super::pam_line::Line;
use super::routine;
use super::sudo_line::SudoLine;
use crate::record::{Kind, Tool};

/// Three prompts at sudo's default timeout.
const PROMPTS_SECONDS: u64 = 900;

impl Interpreter {
    pub(super) fn elevation(
        &mut self,
        message: &Message,
        tool: Tool,
        line: &Line,
        attempt: &Attempt,
        outcome: Outcome,
    ) -> Understood {
        let (invoker, target) = match (tool, attempt.ruser.as_str()) {
            (Tool::Sudo, "") => (&attempt.user, None),
            (Tool::Sudo, _) => (&attempt.ruser, None),
            (Tool::Su, "") => (&attempt.logname, Some(attempt.user.clone())),
            (Tool::Su, _) => (&attempt.ruser, Some(attempt.user.clone())),
        };
        if invoker.is_empty() {
            return (outcome == Outcome::Success)
                .then_some(())
                .ok_or(Unrecognised);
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
                let record = wrong(message.repeats);
                if pending.fail(message, line.module, attempt, record, records) {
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
        Ok(())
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

    pub(super) fn su(&mut self, message: &Message) -> Understood {
        if routine::begins_as_one_of(routine::SU_GAVE_UP, message.text) {
            self.pending.stack_failed(message, "", &mut self.records);
            return Ok(());
        }
        routine::check(routine::SU, message.text)
    }

    pub(super) fn sudo(&mut self, message: &Message) -> Understood {
        let decision = match SudoLine::parse(message.text) {
            SudoLine::Decision(decision) => decision,
            SudoLine::Afterword => return Ok(()),
            SudoLine::Remark(text) => return routine::check(routine::SUDO, &text),
        };
        let user = &*decision.user;
        let prompts = self.take_prompts(message, user);
        let target = || decision.target.as_deref().map(name);
        let Some(reason) = decision.reason.as_deref() else {
            self.elevation_succeeded(message, user, None);
            return Ok(());
        };
        if let "user NOT in sudoers" | "command not allowed" | "user NOT authorized on host" =
            reason
        {
            (self.pending).stack_succeeded(message, user, None, &mut self.records);
            if !decision.is_question {
                let mut record = message.record(user, Kind::SudoersRefusal { target: target() });
                record.command = decision.command;
                (self.records).extend(std::iter::repeat_n(record, message.repeats as usize));
            }
        } else if let Some((total, "incorrect password attempt" | "incorrect password attempts")) =
            reason.split_once(' ')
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
        } else {
            return routine::check(routine::SUDO, reason);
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
        let overturned =
            (self.pending).stack_succeeded(message, invoker, su_target, &mut self.records);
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
