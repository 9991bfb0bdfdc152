//! Debian's fail2ban, unpacked into a scratch directory. It is never installed and bans nobody.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Result;

use crate::fixture::Running;
use crate::programs::output;

pub struct Fail2ban(PathBuf);

impl Fail2ban {
    pub fn unpack(directory: &Path) -> Result<Self> {
        fs::create_dir_all(directory)?;
        let script = "apt-get download fail2ban && dpkg -x fail2ban_*.deb .";
        output(
            Command::new("sh")
                .args(["-c", script])
                .current_dir(directory),
        )?;
        Ok(Self(directory.into()))
    }

    fn program(&self, name: &str) -> Command {
        let mut command = Command::new("/usr/bin/python3");
        command.env("PYTHONPATH", self.0.join("usr/lib/python3/dist-packages"));
        command.arg(self.0.join("usr/bin").join(name));
        command.arg("-c").arg(self.0.join("etc/fail2ban"));
        command
    }

    pub fn regex(&self, log: &Path) -> Command {
        let mut command = self.program("fail2ban-regex");
        command.arg(log).arg("sshd");
        command
    }

    /// The server with the sshd jail, watching an empty log.
    pub fn server(&self) -> Result<Running> {
        let (home, config) = (self.0.display(), self.0.join("etc/fail2ban"));
        fs::write(self.0.join("auth.log"), "")?;
        let jail =
            format!("[sshd]\nenabled=true\nbackend=polling\naction=\nlogpath={home}/auth.log\n");
        fs::write(config.join("jail.d/zz.local"), jail)?;
        let files = format!(
            "[DEFAULT]\nlogtarget={home}/log\ndbfile={home}/db\nsocket={home}/socket\npidfile={home}/pid\n"
        );
        fs::write(config.join("fail2ban.local"), files)?;
        let mut server = self.program("fail2ban-server");
        Ok(Running(
            server.args(["-f", "start"]).stdout(Stdio::null()).spawn()?,
        ))
    }
}
