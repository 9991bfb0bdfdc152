//! A login on a terminal, to which a test types one command after another.

use std::io::{Read, Write};
use std::process::Child;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::shell::{quote, quote_for_terminal};
use crate::{Host, Output, password_of};

const PATIENCE: Duration = Duration::from_secs(90);
/// It prints its prompt first, and then changes the terminal, which discards what was typed.
const AWAIT_POLKIT_AGENT: &str = "for _ in $(seq 500); do
    for tty in $(ps -o tty= -C pkttyagent,pkexec); do stty -aF /dev/$tty | grep -q -- -echoe && exit; done
    sleep 0.02; done";
const CTRL_C: &str = "\x03";

/// What the terminal is waiting at.
enum Stop {
    Shell { status: i32 },
    Password,
    Code,
    LoginName,
    Closed,
}

/// An interactive shell. A command that starts another shell (`sudo -i`, `su -`,
/// `tarbac activate`) returns at that shell's prompt, and `run("exit")` comes back out.
pub struct Session<'host> {
    host: &'host Host,
    user: String,
    child: Child,
    screen: Receiver<Vec<u8>>,
    greeting: String,
    closed: bool,
}

impl<'host> Session<'host> {
    pub(crate) fn open(
        host: &'host Host,
        user: &str,
        login: &str,
        passwords: &[&str],
    ) -> Result<Self, String> {
        let mut child = host.container.spawn(&format!(
            "TERM=dumb SHELL=/bin/bash exec script --quiet --flush --return --command {} \
             /dev/null 2>&1",
            quote(&format!("stty cols 500 rows 50; {login}"))
        ));
        let mut terminal = child.stdout.take().expect("stdout is piped");
        let (sender, screen) = mpsc::channel();
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = terminal.read(&mut buffer) {
                if sender.send(buffer[..length].to_vec()).is_err() {
                    break;
                }
            }
        });
        let user = user.to_owned();
        let mut session = Self {
            host,
            user,
            child,
            screen,
            greeting: String::new(),
            closed: false,
        };
        let shown = session.converse(login, passwords).stdout;
        if session.closed {
            return Err(shown);
        }
        session.greeting = shown;
        Ok(session)
    }

    /// What the terminal showed before the first prompt.
    pub fn greeting(&self) -> &str {
        &self.greeting
    }

    /// Types a command and waits for the next prompt. A password prompt gets Ctrl-C.
    /// If the session ends instead, the status is -1.
    pub fn run(&mut self, command: &str) -> Output {
        self.answer(command, &[])
    }

    /// As [`Session::run`], typing these at its password prompts, and Ctrl-C at any further one.
    /// A prompt for a code takes the next too, or else an empty line.
    pub fn answer(&mut self, command: &str, passwords: &[&str]) -> Output {
        self.send(&format!("eval {}\n", quote_for_terminal(command)));
        self.converse(command, passwords)
    }

    /// `sudo ARGUMENTS`, with the password of the user who logged in if it is asked for.
    pub fn sudo(&mut self, arguments: &str) -> Output {
        self.answer(&format!("sudo {arguments}"), &[&password_of(&self.user)])
    }

    /// `su TARGET -c COMMAND`, with the target's password.
    pub fn su(&mut self, target: &str, command: &str) -> Output {
        let line = format!("su {} -c {}", quote(target), quote(command));
        self.answer(&line, &[&password_of(target)])
    }

    /// Whether sudo, with the right password and no cached ticket, leads to root.
    pub fn can_sudo(&mut self) -> bool {
        let output = self.sudo("-k id -un");
        output.success() && output.stdout.lines().last() == Some("root")
    }

    /// The groups that the current shell holds.
    #[track_caller]
    pub fn groups(&mut self) -> Vec<String> {
        self.run("id -Gn")
            .ok()
            .split_whitespace()
            .map(str::to_owned)
            .collect()
    }

    #[track_caller]
    pub fn has_group(&mut self, group: &str) -> bool {
        self.groups().iter().any(|held| held == group)
    }

    /// Whether the login still answers.
    pub fn is_alive(&mut self) -> bool {
        self.run("true").success()
    }

    /// Logs out of every nested shell and waits until the login has ended.
    pub fn close(mut self) {
        while !self.closed {
            self.run("exit");
        }
    }

    /// The host that this session is on.
    pub fn host(&self) -> &'host Host {
        self.host
    }

    fn send(&mut self, keys: &str) {
        if let Some(keyboard) = &mut self.child.stdin {
            // A terminal that has gone shows as Stop::Closed on the next read.
            let _ = keyboard.write_all(keys.as_bytes());
        }
    }

    fn converse(&mut self, command: &str, passwords: &[&str]) -> Output {
        let mut passwords = passwords.iter();
        let mut stdout = String::new();
        let mut was_interrupted = false;
        let status = loop {
            let (shown, stop) = self.read_until_stop(command, was_interrupted);
            was_interrupted = matches!(stop, Stop::Password) && passwords.len() == 0;
            stdout.push_str(&shown);
            if matches!(stop, Stop::Password) && shown.contains("Authenticating as") {
                self.host.root(AWAIT_POLKIT_AGENT);
            }
            match stop {
                Stop::Shell { status } => break status,
                Stop::Password => match passwords.next() {
                    Some(password) => self.send(&format!("{password}\n")),
                    None => self.send(CTRL_C),
                },
                // Not Ctrl-C, which sudo misses when it comes between its prompt and its read.
                Stop::Code => self.send(&format!("{}\n", passwords.next().unwrap_or(&""))),
                Stop::LoginName => self.send("\x04"),
                Stop::Closed => {
                    self.closed = true;
                    break -1;
                }
            }
        };
        Output {
            command: command.to_owned(),
            status,
            stdout,
            stderr: String::new(),
        }
    }

    /// What is shown up to the next prompt, without the prompt.
    fn read_until_stop(&mut self, command: &str, was_interrupted: bool) -> (String, Stop) {
        let deadline = Instant::now() + PATIENCE;
        let mut bytes = Vec::new();
        // sudo misses a Ctrl-C that comes between its prompt and its read.
        let mut first = was_interrupted.then(|| self.screen.recv_timeout(PATIENCE / 9));
        if first
            .take_if(|it| *it == Err(RecvTimeoutError::Timeout))
            .is_some()
        {
            self.send(CTRL_C);
        }
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            let next = first
                .take()
                .unwrap_or_else(|| self.screen.recv_timeout(left));
            bytes.extend(next.iter().flatten().filter(|&&byte| byte != b'\r'));
            let text = String::from_utf8_lossy(&bytes);
            if let Some((shown, stop)) = split_prompt(&text) {
                return (shown.to_owned(), stop);
            }
            match next {
                Ok(_) => {}
                Err(RecvTimeoutError::Disconnected) => return (text.into_owned(), Stop::Closed),
                Err(RecvTimeoutError::Timeout) => panic!("`{command}` hangs after:\n{text}"),
            }
        }
    }
}

fn split_prompt(text: &str) -> Option<(&str, Stop)> {
    if let Some((shown, rest)) = text.rsplit_once("<<ready ") {
        let status = rest.split_once(">>")?.0.parse().ok()?;
        return Some((shown, Stop::Shell { status }));
    }
    let (shown, last_line) = text.split_at(text.rfind('\n').map_or(0, |end| end + 1));
    // Narrow, since half a line of any other output can be the last for a moment.
    let lower = last_line.to_lowercase();
    let asks_password = lower.ends_with("password: ")
        || (lower.starts_with("[sudo] password for ") && lower.ends_with(": "));
    if last_line == "testbed login: " {
        Some((shown, Stop::LoginName))
    } else if asks_password {
        Some((shown, Stop::Password))
    } else if lower.ends_with("code: ")
        || lower.ends_with("to log in without one): ")
        || (lower.starts_with("one-time password") && lower.ends_with("': "))
    {
        Some((shown, Stop::Code))
    } else {
        None
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        // The end of input logs the shell out; the engine's client ends with the host at the latest.
        drop(self.child.stdin.take());
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
