//! Where everything is kept.

use std::path::{Path, PathBuf};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Paths {
    pub policy: PathBuf,
    /// Survives a reboot.
    pub state: PathBuf,
    /// Emptied by a reboot.
    pub run: PathBuf,
}

impl Paths {
    pub fn system() -> Self {
        Self::under(Path::new("/"))
    }

    pub fn under(root: &Path) -> Self {
        Self {
            policy: root.join("etc/tarbac/policy.toml"),
            state: root.join("var/lib/tarbac"),
            run: root.join("run/tarbac"),
        }
    }

    pub fn socket(&self) -> PathBuf {
        self.run.join("socket")
    }

    pub fn database(&self) -> PathBuf {
        self.state.join("tarbac.db")
    }

    /// The policy in force, indexed. It doubles as the last good policy.
    pub fn compiled_policy(&self) -> PathBuf {
        self.state.join("policy.compiled")
    }

    /// The last policy's gates, and every group that a role has given. Either copy will do.
    pub fn remembered_policy(&self) -> [PathBuf; 2] {
        [&self.run, &self.state].map(|directory| directory.join("policy.remembered"))
    }

    /// Why the policy's files cannot be compiled, for as long as they stay as they are.
    pub fn broken_policy(&self) -> PathBuf {
        self.run.join("policy.broken")
    }

    /// For each user, the groups with a `[users."%group"]` entry that they were last found in.
    pub fn memberships(&self) -> PathBuf {
        self.state.join("memberships")
    }

    pub fn account_snapshots(&self) -> PathBuf {
        self.state.join("accounts")
    }

    pub fn origin_snapshots(&self) -> PathBuf {
        self.state.join("sources")
    }

    /// The second takes events while the first is full or read-only.
    pub fn spools(&self) -> [PathBuf; 2] {
        [self.state.join("spool"), self.run.join("spool")]
    }

    /// Where the daemon sets aside what it cannot read: one beside each spool, so that a note
    /// moves by a rename.
    pub fn unreadable(&self) -> [PathBuf; 2] {
        [self.state.join("unreadable"), self.run.join("unreadable")]
    }

    /// A directory for each user who has enrolled or tried a code. The second takes the record of
    /// used codes while the first cannot.
    pub fn secrets(&self) -> [PathBuf; 2] {
        [self.state.join("secrets"), self.run.join("secrets")]
    }

    /// What intruders left, and `tarbac quarantine` has set aside.
    pub fn quarantine(&self) -> PathBuf {
        self.state.join("quarantine")
    }

    /// Accounts as their sealed backlogs leave them.
    pub fn summaries(&self) -> PathBuf {
        self.run.join("summaries")
    }

    pub fn pid_file(&self) -> PathBuf {
        self.run.join("tarbacd.pid")
    }

    pub fn door(&self) -> PathBuf {
        self.run.join("door")
    }

    pub fn sessions(&self) -> PathBuf {
        self.run.join("sessions")
    }

    pub fn sessions_by_user(&self) -> PathBuf {
        self.run.join("users")
    }

    pub fn holders(&self) -> PathBuf {
        self.run.join("holders")
    }

    pub fn reap_reminder(&self) -> PathBuf {
        self.run.join("sweep")
    }

    pub fn clock_anchor(&self) -> PathBuf {
        self.run.join("clock")
    }

    /// A second anchor, kept only after a boot whose clock was far from the last record.
    pub fn clock_before_boot(&self) -> PathBuf {
        self.run.join("clock-before-boot")
    }
}
