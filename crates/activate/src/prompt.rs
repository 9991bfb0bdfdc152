//! Asking the user: on the terminal if there is one, or else on standard input.

use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::os::fd::{AsFd, BorrowedFd};

use nix::errno::Errno;
use nix::sys::signal::{SigSet, Signal};
use nix::sys::termios::{LocalFlags, SetArg, Termios, tcgetattr, tcsetattr};
use nix::unistd::read;
use tarbac_libpam::{Answer, Conversation};
use tarbac_model::text::printable;

use crate::signals::{self, Signals, Wake};

/// PAM_MAX_RESP_SIZE.
const LONGEST_ANSWER: usize = 512;
const PROMPTS_AT_A_TERMINAL: u32 = 3;

pub struct Prompter {
    input: File,
    output: File,
}

struct EchoOff<'a>(BorrowedFd<'a>, Termios);

enum Reading {
    Line(Answer),
    Interrupted(libc::c_int),
    Nothing,
}

impl<'a> EchoOff<'a> {
    fn on(terminal: BorrowedFd<'a>) -> nix::Result<Self> {
        // In the background this stops us first, so the settings read next are not the shell's.
        nix::sys::termios::tcdrain(terminal)?;
        let saved = tcgetattr(terminal)?;
        let mut quiet = saved.clone();
        (quiet.local_flags).remove(LocalFlags::ECHO | LocalFlags::ECHONL);
        tcsetattr(terminal, SetArg::TCSADRAIN, &quiet)?;
        Ok(Self(terminal, saved))
    }
}

impl Drop for EchoOff<'_> {
    fn drop(&mut self) {
        let _ = tcsetattr(self.0, SetArg::TCSANOW, &self.1);
    }
}

impl Prompter {
    pub fn open() -> io::Result<Self> {
        let terminal = OpenOptions::new().read(true).write(true).open("/dev/tty");
        Ok(match terminal {
            Ok(terminal) => Self {
                input: terminal.try_clone()?,
                output: terminal,
            },
            Err(_) => Self {
                input: io::stdin().as_fd().try_clone_to_owned()?.into(),
                output: io::stderr().as_fd().try_clone_to_owned()?.into(),
            },
        })
    }

    /// Input that is no terminal has one answer.
    pub fn prompts(&self) -> u32 {
        if self.is_terminal() {
            PROMPTS_AT_A_TERMINAL
        } else {
            1
        }
    }

    fn is_terminal(&self) -> bool {
        self.input.is_terminal()
    }

    fn write(&self, text: &str) {
        let _ = (&self.output).write_all(text.as_bytes());
    }

    /// Byte by byte: what follows the line is the command's.
    fn read_line(&self, signals: &Signals) -> Reading {
        // Never grown, so that wiping it leaves no copy.
        let mut answer = Answer::new(Vec::with_capacity(LONGEST_ANSWER));
        let mut is_unusable = false;
        loop {
            match signals.or_input(self.input.as_fd()) {
                Ok(Wake::Input) => {}
                Ok(Wake::Signal(signal)) => return Reading::Interrupted(signal.ssi_signo as _),
                Err(_) => return Reading::Nothing,
            }
            let mut byte = [0];
            match (read(&self.input, &mut byte), byte) {
                (Err(Errno::EINTR | Errno::EAGAIN), _) => {}
                (Ok(0), _) if !answer.is_empty() => break,
                (Ok(0) | Err(_), _) => return Reading::Nothing,
                (_, [b'\n']) => break,
                (_, [byte]) if byte != 0 && answer.len() < LONGEST_ANSWER => answer.push(byte),
                // The rest of a typed line must not reach the shell. Other input may never end.
                _ if self.is_terminal() => is_unusable = true,
                _ => return Reading::Nothing,
            }
        }
        answer.pop_if(|last| *last == b'\r');
        match is_unusable {
            true => Reading::Nothing,
            false => Reading::Line(answer),
        }
    }
}

impl Conversation for Prompter {
    /// Leaves signals blocked, so that Ctrl-C cannot keep an answer from being judged.
    fn ask(&self, question: &str, is_secret: bool) -> Option<Answer> {
        let mut caught = SigSet::all();
        for harmless in [
            Signal::SIGTTIN,
            Signal::SIGTTOU,
            Signal::SIGCONT,
            Signal::SIGCHLD,
            Signal::SIGWINCH,
        ] {
            caught.remove(harmless);
        }
        loop {
            let mut echo_off = None;
            let signals = Signals::catch(&caught).ok()?;
            if is_secret && self.is_terminal() {
                echo_off = Some(EchoOff::on(self.input.as_fd()).ok()?);
            }
            self.write(&Vec::from_iter(question.split('\n').map(printable)).join("\n"));
            let reading = self.read_line(&signals);
            if echo_off.take().is_some() || !self.is_terminal() {
                self.write("\n");
            }
            match reading {
                Reading::Line(answer) => return Some(answer),
                Reading::Interrupted(signal) => signals::undergo(signal),
                Reading::Nothing => return None,
            }
        }
    }

    fn tell(&self, text: &str) {
        for line in text.lines() {
            self.write(&format!("{}\n", printable(line)));
        }
    }
}
