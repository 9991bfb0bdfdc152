//! What history tells, whatever its format.

use tarbac_model::trust::{Login, Misuse, Observation};
pub use tarbac_model::{Key, Method, Place};

/// One thing that happened.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// Seconds since the Unix epoch.
    pub time: i64,
    /// The account, or for sudo and su the invoker. A stranger may have chosen it: escape it.
    pub user: String,
    /// The process that told of it. With `user`, it pairs a logout with its login.
    pub pid: Option<u32>,
    pub kind: Kind,
    /// For a login with an ssh key, where the source names it. Boxed, since few records have one.
    pub key: Option<Box<Key>>,
    /// For a sudoers refusal: a hash of the command and of whom it was to run as.
    pub command: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Login {
        from: Place,
        method: Method,
        /// The PAM service, or the likeliest one where the source does not say.
        service: &'static str,
    },
    Logout,
    /// One wrong password at login.
    WrongPassword {
        from: Place,
        /// False also when the source does not say, as in btmp.
        unknown_account: bool,
    },
    /// Wrong passwords given to sudo or su.
    WrongElevationPassword {
        tool: Tool,
        target: Option<String>,
        count: u32,
    },
    /// sudo or su went ahead soon after a wrong password, which may then have been a typo.
    RightElevationPassword {
        tool: Tool,
        target: Option<String>,
    },
    SudoersRefusal {
        target: Option<String>,
    },
    PasswordChanged,
    UserAdded,
    UserDeleted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tool {
    Sudo,
    Su,
}

impl Record {
    /// What to tell [`tarbac_model::trust::Ledger::observe`], with this record's time and user.
    pub fn observations(&self) -> impl Iterator<Item = Observation> + use<> {
        let session = self.pid.map(u64::from);
        // sudo asks for the invoker's own password.
        let whose_password = |tool: &Tool, target: &Option<String>| match (tool, target) {
            (Tool::Su, Some(target)) => target.clone(),
            _ => self.user.clone(),
        };
        let mut times = 1;
        let observation = match &self.kind {
            Kind::Login {
                from,
                method,
                service,
            } => Observation::Login {
                login: Login {
                    key: self.key.as_deref().cloned(),
                    ..Login::new(*from, *method, service)
                },
                session: session.or(Some(0)),
            },
            Kind::Logout => Observation::Logout {
                session: session.unwrap_or(0),
            },
            Kind::WrongPassword {
                from,
                unknown_account,
            } => Observation::Failure {
                place: *from,
                account_exists: !unknown_account,
            },
            Kind::WrongElevationPassword {
                tool,
                target,
                count,
            } => {
                times = *count as usize;
                let target = whose_password(tool, target);
                Observation::Misuse(Misuse::WrongPassword { target })
            }
            Kind::RightElevationPassword { tool, target } => Observation::Verified {
                target: whose_password(tool, target),
            },
            Kind::SudoersRefusal { .. } => Observation::Misuse(Misuse::refusal(self.command)),
            Kind::PasswordChanged => Observation::PasswordChanged,
            Kind::UserAdded | Kind::UserDeleted => Observation::Reset,
        };
        std::iter::repeat_n(observation, times)
    }
}

impl Kind {
    /// A login from a source that names no method and no service.
    pub(crate) fn bare_login(from: Place) -> Self {
        Self::Login {
            from,
            method: Method::Unknown,
            service: if from == Place::Local {
                "login"
            } else {
                "sshd"
            },
        }
    }
}
