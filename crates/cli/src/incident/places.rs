//! Where a user can leave something that runs code, or lets someone in, later.

use std::path::{Path, PathBuf};

use tarbac_host::Identity;
use tarbac_host::key_files::SshdConfig;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Keys,
    /// Lets someone in without a key: `.k5login`, `.shosts`, a certificate's principals.
    Access,
    Startup,
    Crontab,
    AtJob,
    Unit,
    Linger,
    Setgid,
    Other,
}

/// A file, or a directory with all below it.
#[derive(Clone, Debug)]
pub struct Place {
    pub kind: Kind,
    pub path: PathBuf,
    /// Other users have files there too.
    pub is_shared: bool,
}

const ACCESS: &str = ".k5login .k5users .rhosts .shosts";
const STARTUP: &str = ".profile .bashrc .bashrc.d .bash_profile .bash_login .bash_logout \
    .bash_aliases .bash_completion .local/share/bash-completion .inputrc .zshenv .zprofile .zshrc \
    .zlogin .zlogout .cshrc .tcshrc .login .logout .kshrc .mkshrc .config/fish .ssh/rc \
    .ssh/environment .ssh/config .pam_environment .config/environment.d .xsession .xsessionrc \
    .xprofile .xinitrc .config/autostart .vimrc .vim/plugin .config/nvim .tmux.conf .config/tmux \
    .screenrc .gitconfig .config/git .selected_editor .forward .procmailrc bin .local/bin";
const UNITS: &str = ".config/systemd .local/share/systemd .config/containers/systemd \
    .local/share/dbus-1/services";
const RUNTIME_UNITS: &str = "systemd/user systemd/user.control systemd/transient dbus-1/services";
const CRONTABS: &str = "/var/spool/cron/crontabs /var/spool/cron/tabs /var/spool/cron";
const AT_JOBS: &str = "/var/spool/cron/atjobs /var/spool/at /var/spool/atjobs";
pub const LINGER: &str = "/var/lib/systemd/linger";
const TEMPORARY: &str = "/tmp /var/tmp /dev/shm /run/lock";

impl Kind {
    /// As JSON has it.
    pub fn name(self) -> &'static str {
        self.names().0
    }

    pub fn words(self) -> &'static str {
        self.names().1
    }

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Keys => ("keys", "key file"),
            Self::Access => ("access", "access file"),
            Self::Startup => ("startup", "start-up file"),
            Self::Crontab => ("crontab", "crontab"),
            Self::AtJob => ("at_job", "at job"),
            Self::Unit => ("unit", "user unit"),
            Self::Linger => ("linger", "lingering"),
            Self::Setgid => ("setgid", "setgid file"),
            Self::Other => ("other", "other file"),
        }
    }
}

/// Root's own directories may be reached through links.
fn system_directories(list: &str) -> impl Iterator<Item = PathBuf> {
    (list.split_whitespace()).filter_map(|path| Path::new(path).canonicalize().ok())
}

/// Those that do harm by their name, and then those that are searched for the rest.
pub fn of(who: &Identity, home: &Path, sshd: &SshdConfig) -> Vec<Place> {
    let runtime = PathBuf::from(format!("/run/user/{}", who.uid));
    let below =
        |top: &Path, list: &str| Vec::from_iter(list.split_whitespace().map(|p| top.join(p)));
    let named = |list| Vec::from_iter(system_directories(list).map(|top| top.join(&who.name)));
    let own = [
        (Kind::Keys, sshd.key_files(who, home)),
        (
            Kind::Access,
            sshd.files("AuthorizedPrincipalsFile", who, home),
        ),
        (Kind::Access, below(home, ACCESS)),
        (Kind::Startup, below(home, STARTUP)),
        (Kind::Crontab, named(CRONTABS)),
        (Kind::Unit, below(home, UNITS)),
        (Kind::Unit, below(&runtime, RUNTIME_UNITS)),
        (Kind::Linger, named(LINGER)),
    ];
    let mut places = Vec::new();
    let mut add = |kind, paths: Vec<PathBuf>, is_shared| {
        places.extend((paths.into_iter()).map(|path| Place {
            kind,
            path,
            is_shared,
        }));
    };
    for (kind, paths) in own {
        add(kind, paths, false);
    }
    add(Kind::AtJob, system_directories(AT_JOBS).collect(), true);
    add(Kind::Other, vec![home.into()], false);
    add(Kind::Setgid, vec![runtime], true);
    add(Kind::Setgid, system_directories(TEMPORARY).collect(), true);
    places
}
