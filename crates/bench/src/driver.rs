//! Runs `pam_driver`, which makes the PAM transactions and times them.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use tarbac_host::Identity;

use crate::programs::output;
use crate::stacks;

/// A login that stays open, and runs commands.
pub struct Session {
    who: Identity,
    leader: Child,
    said: BufReader<ChildStdout>,
}

fn milliseconds(nanoseconds: &str) -> Result<f64> {
    let parsed: Option<f64> = nanoseconds.parse().ok();
    Ok(parsed.with_context(|| format!("the driver said {nanoseconds:?}"))? / 1e6)
}

/// The milliseconds that one transaction takes.
pub fn log_in(service: &str, name: &str, expects_role: bool) -> Result<f64> {
    let line = output(Command::new("pam_driver").args(["once", service, name]))?;
    let (nanoseconds, groups) = line.split_once(' ').context("the driver said nothing")?;
    let expected = if expects_role { "1" } else { "0" };
    ensure!(groups == expected, "{service} granted {groups} groups");
    milliseconds(nanoseconds)
}

/// Starts the driver in a mode that lasts until its standard input is closed.
pub fn background(arguments: &[&str]) -> Result<Child> {
    let mut driver = Command::new("pam_driver");
    driver
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    Ok(driver.spawn()?)
}

impl Session {
    pub fn open(service: &str, who: Identity) -> Result<Self> {
        let mut leader = background(&["hold", service, &who.name])?;
        let said = BufReader::new(leader.stdout.take().context("no pipe")?);
        let mut session = Self { who, leader, said };
        let is_open = session.next_line()? == "open";
        ensure!(is_open, "{} could not log in", session.who.name);
        Ok(session)
    }

    fn next_line(&mut self) -> Result<String> {
        let mut line = String::new();
        self.said.read_line(&mut line)?;
        Ok(line.trim_end().into())
    }

    /// The milliseconds that sudo's transaction takes, or an error if it is refused.
    pub fn sudo(&mut self, stack: &str) -> Result<f64> {
        self.sudo_under("exec", stack)
    }

    /// `wrapper` comes first on the driver's command line.
    pub fn sudo_under(&mut self, wrapper: &str, stack: &str) -> Result<f64> {
        let (directory, Identity { name, uid, .. }) = (stacks::for_sudo(stack), &self.who);
        let command = format!("{wrapper} pam_driver sudo {directory} {name} {uid} 2>/dev/null\n");
        let input = self.leader.stdin.as_mut().context("no pipe")?;
        input.write_all(command.as_bytes())?;
        let time = milliseconds(&self.next_line()?)?;
        let status = self.next_line()?;
        ensure!(status == "status 0", "sudo ended with {status}");
        Ok(time)
    }

    pub fn close(mut self) -> Result<()> {
        Ok(self.leader.wait().map(drop)?)
    }
}
