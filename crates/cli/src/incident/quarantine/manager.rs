//! A user's systemd manager.

use std::path::Path;

use tarbac_host::process::Census;
use tarbac_host::{Identity, State};
use tarbac_setup::tool;

use crate::incident::places::LINGER;
use crate::incident::processes::manager_of;

pub struct Manager<'a>(pub &'a Identity);

impl Manager<'_> {
    fn systemctl(&self, arguments: &[&str]) -> bool {
        let ran = tool("systemctl")
            .args(arguments)
            .arg(manager_of(self.0.uid))
            .output();
        ran.is_ok_and(|ran| ran.status.success())
    }

    pub fn is_running(&self) -> bool {
        self.systemctl(&["is-active"])
    }

    /// Killed first, since stopping a unit runs a command of its writer's.
    pub fn stop(&self) {
        self.systemctl(&["kill", "--signal=KILL"]);
        self.systemctl(&["stop"]);
        self.systemctl(&["reset-failed"]);
    }

    /// As logind would have it: for an open session, or for lingering.
    pub fn start_if_wanted(&self, state: &State) -> anyhow::Result<()> {
        let (who, census) = (self.0, Census::default());
        let sessions = state.sessions().of_user(who.uid)?;
        let is_open = sessions
            .iter()
            .any(|it| it.uid == who.uid && it.is_alive(&census));
        if is_open || Path::new(LINGER).join(&who.name).exists() {
            self.systemctl(&["start"]);
        }
        Ok(())
    }
}
