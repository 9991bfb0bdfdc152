//! Finds a container engine, and the privilege to use it.

use std::env;
use std::process::Command;
use std::sync::OnceLock;

use crate::Output;

pub(crate) struct Engine {
    pub(crate) is_podman: bool,
    /// The engine's command line up to its subcommand, `sudo` included.
    pub(crate) words: Vec<&'static str>,
}

impl Engine {
    /// The first engine that answers, or why there is none.
    pub(crate) fn find() -> Result<&'static Self, &'static str> {
        static FOUND: OnceLock<Result<Engine, String>> = OnceLock::new();
        FOUND
            .get_or_init(Self::probe)
            .as_ref()
            .map_err(String::as_str)
    }

    fn probe() -> Result<Self, String> {
        // Rootless podman cannot set the audit session id, which tarbac's sessions rest on.
        let podman = [become_root(), &["podman", "--runtime", "runc"]].concat();
        let candidates = [
            (true, podman),
            (false, vec!["docker"]),
            (false, vec!["sudo", "-n", "docker"]),
        ];
        let wanted = env::var("TARBAC_TEST_ENGINE").ok();
        candidates
            .into_iter()
            .filter(|(_, words)| wanted.as_deref().is_none_or(|name| words.contains(&name)))
            .map(|(is_podman, words)| Self { is_podman, words })
            .find(|engine| engine.run(&["ps", "--quiet"]).success())
            .ok_or_else(|| {
                "neither podman (as root or through `sudo -n`) nor Docker answers; \
                 run scripts/install-deps.sh test"
                    .to_owned()
            })
    }

    pub(crate) fn command(&self) -> Command {
        command(&self.words)
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> Output {
        capture(self.command().args(arguments))
    }
}

pub(crate) fn is_root() -> bool {
    use std::os::unix::fs::MetadataExt;
    std::fs::metadata("/proc/self").is_ok_and(|own| own.uid() == 0)
}

/// The words that make a command run as root.
pub(crate) fn become_root() -> &'static [&'static str] {
    if is_root() { &[] } else { &["sudo", "-n"] }
}

pub(crate) fn command(words: &[&str]) -> Command {
    let mut command = Command::new(words[0]);
    command.args(&words[1..]);
    command
}

/// Runs a command of the real machine; one that cannot start ends with 127, as in a shell.
pub(crate) fn capture(command: &mut Command) -> Output {
    let name = format!("{command:?}");
    match command.output() {
        Ok(raw) => Output::new(&name, &raw),
        Err(error) => Output {
            command: name,
            status: 127,
            stdout: String::new(),
            stderr: error.to_string(),
        },
    }
}
