//! A generated host: a policy, a history, and a daemon that has folded it.

use std::fmt::Write;
use std::fs::{self, OpenOptions};
use std::path::Path;
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Result, ensure};
use tarbac_host::spool::{self, Queue};
use tarbac_host::{Identity, Paths, clock, records};
use tarbac_model::trust::{Event, Fact, Login};
use tarbac_model::{DAY, Method, Place, Policy};

pub const FIRST_UID: u32 = 20_000;

#[derive(Clone, Copy)]
pub struct Size {
    pub users: u32,
    pub roles: u32,
    /// The first this many users have logged in on every working day of the last `days`, and
    /// each of the others on one of those days.
    pub regulars: u32,
    pub days: i64,
}

/// Stops the process when dropped.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub fn user(number: u32) -> Identity {
    Identity {
        name: format!("user{number}"),
        uid: FIRST_UID + number,
        gid: 100,
    }
}

pub fn append(path: &str, text: &str) -> Result<()> {
    let mut file = OpenOptions::new().append(true).open(path)?;
    Ok(std::io::Write::write_all(&mut file, text.as_bytes())?)
}

/// Only ever inside the container.
pub fn add_accounts(count: u32) -> Result<()> {
    let line = |who: Identity| format!("{}:*:{}:{}::/:/bin/sh\n", who.name, who.uid, who.gid);
    append(
        "/etc/passwd",
        &String::from_iter((0..count).map(user).map(line)),
    )
}

fn policy(size: Size) -> Result<String> {
    let mut text = "version = 1\n[host]\nmode = \"enforcing\"\n".to_owned();
    for role in 0..size.roles {
        let members = (role..size.users).step_by(size.roles as usize);
        let members: Vec<String> = members.map(|number| user(number).name).collect();
        writeln!(
            text,
            "[roles.role{role}]\nmembers = {members:?}\ngroups = [\"ops\"]"
        )?;
        writeln!(
            text,
            "min_trust = 0.5\npermissions = {{ sudo = [\"run\"] }}"
        )?;
    }
    for number in 0..size.users {
        writeln!(text, "[users.{}]\ninitial_trust = 0.9", user(number).name)?;
    }
    Ok(text)
}

/// As days ago, the earliest first.
fn days_with_a_login(size: Size, number: u32) -> Vec<i64> {
    if number >= size.regulars {
        let day = i64::from(number).checked_rem(size.days);
        return Vec::from_iter(day.map(|day| day + 1));
    }
    let days = (1..=size.days).rev();
    days.filter(|days_ago| days_ago % 7 < 5).collect()
}

/// Builds the host under `root` and returns its daemon once that has caught up.
pub fn host(root: &Path, daemon: &Path, size: Size) -> Result<Running> {
    let paths = Paths::under(root);
    fs::create_dir_all(paths.policy.with_file_name("policy.d"))?;
    fs::write(&paths.policy, policy(size)?)?;
    let mut daemon = Running(Command::new(daemon).arg("--root").arg(root).spawn()?);
    let (now, office) = (clock::now(&paths), Place::from_remote_host("192.0.2.7"));
    for number in 0..size.users {
        let who = user(number);
        for days_ago in days_with_a_login(size, number) {
            let fact = Fact::Login(Login::new(office, Method::Password, "sshd"));
            let time = now - days_ago * DAY;
            spool::report(&paths, &who, Event { time, fact })?;
        }
    }
    wait_until_folded(&paths, &mut daemon)?;
    Ok(daemon)
}

/// The first `users` users' logins, and strangers' recent guesses at them, as the host has them.
pub fn recorded(root: &Path, users: u32) -> Result<(u64, u32)> {
    let (paths, policy) = (Paths::under(root), Policy::default());
    let (mut logins, mut guesses) = (0, 0);
    for who in (0..users).map(user) {
        let profile = policy.profile(&who.name);
        let account = records::account(&paths, &who, &profile)?;
        logins += account.logins();
        guesses += account.strangers_failures(clock::now(&paths), &profile);
    }
    Ok((logins, guesses))
}

pub fn wait_until_folded(paths: &Paths, daemon: &mut Running) -> Result<()> {
    for shard in Queue::Accounts.shards(&paths.spools()[0]) {
        while !spool::notes_in(&shard)?.is_empty() {
            ensure!(daemon.0.try_wait()?.is_none(), "the daemon has stopped");
            sleep(Duration::from_millis(100));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{Size, days_with_a_login};

    #[test]
    fn everyone_has_logged_in_unless_the_host_has_no_past() {
        let host = |days| Size {
            users: 20,
            roles: 1,
            regulars: 1,
            days,
        };
        assert_eq!(days_with_a_login(host(7), 0), [7, 4, 3, 2, 1]);
        assert_eq!(days_with_a_login(host(7), 9), [3]);
        assert!((0..20).all(|number| days_with_a_login(host(0), number).is_empty()));
    }
}
