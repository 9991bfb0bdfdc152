//! As much of sudoers as tells who may use sudo on this host, and with which defaults.

mod cvtsudoers;
mod files;
mod machine;
mod parser;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::Path;

use jiff::Timestamp;
use tarbac_setup::tool;

use cvtsudoers::Conversion;
use files::Files;
use machine::Machine;
use parser::Spec;

/// openSUSE ships the second, for as long as there is no first.
const SUDOERS: [&str; 2] = ["/etc/sudoers", "/usr/etc/sudoers"];
/// sudo-rs prefers this one.
const SUDOERS_RS: &str = "/etc/sudoers-rs";
/// A sudo in /usr/local is the one that users get.
const USERS_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

#[derive(Debug, Default)]
pub struct Sudoers {
    pub is_sudo_rs: bool,
    /// Each item of each `Defaults` line, with its file and line.
    pub defaults: Vec<(String, String)>,
    /// Those that allow something on this host today.
    pub rules: Vec<Rule>,
    /// The same in order, with their exceptions and with the rules that take away.
    pub grants: Vec<Grant>,
    /// The files and lines that could not be read, each with the cause.
    pub unread: Vec<String>,
    /// The netgroups of hosts that this host is taken to be in.
    pub host_netgroups: BTreeSet<String>,
}

#[derive(Debug)]
pub struct Rule {
    /// File and line.
    pub at: String,
    /// `name`, `#uid`, `%group`, `%#gid`, `+netgroup` or `ALL`, with aliases spelled out.
    pub users: Vec<String>,
    /// As root, and perhaps with exceptions.
    pub any_command: bool,
}

#[derive(Clone, Debug)]
pub struct Grant {
    /// As in a [`Rule`], but in order and with those that `!` negates.
    pub users: Vec<String>,
    pub effect: Effect,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    AnyCommand,
    SomeCommands,
    /// Whatever it allows, it is not as root.
    AsOthers,
    /// `!ALL`, which undoes what earlier rules allow as root.
    NoCommand,
}

impl Sudoers {
    /// Empty on a host without sudo.
    pub fn of_host() -> anyhow::Result<Self> {
        let said = tool("sudo")
            .env("PATH", USERS_PATH)
            .arg("--version")
            .output();
        let said = said.map(|said| [said.stdout, said.stderr].concat());
        let said = String::from_utf8_lossy(said.as_deref().unwrap_or_default());
        let is_sudo_rs = said.contains("sudo-rs");
        let named = said
            .lines()
            .find_map(|line| line.strip_prefix("Sudoers path: "));
        let mut paths = (is_sudo_rs.then_some(SUDOERS_RS).into_iter())
            .chain(named.into_iter().flat_map(|paths| paths.split(':')))
            .chain(SUDOERS)
            .map(Path::new);
        let path = paths.find(|path| path.exists());
        let path = path.unwrap_or(Path::new(SUDOERS[0]));
        let sudoers = Self::read(path, &Machine::this(), cvtsudoers::convert)?;
        Ok(Self {
            is_sudo_rs,
            ..sudoers
        })
    }

    fn read(
        path: &Path,
        machine: &Machine,
        convert: fn(&Path) -> Conversion,
    ) -> anyhow::Result<Self> {
        let Files {
            parser, skipped, ..
        } = Files::read(path)?;
        let (mut specs, mut unparsed) = (parser.specs(), parser.unparsed);
        // cvtsudoers would stop at a missing file, and read one that sudo ignores.
        let conversion = (skipped.is_empty() && path.exists()).then(|| convert(path));
        let mut unread = skipped;
        match conversion {
            Some(Conversion::Specs(converted)) => {
                specs = with_lines(converted, &specs, path);
                unparsed.clear();
            }
            // sudo leaves out a line with an error, and goes on.
            Some(Conversion::Failed(said)) => {
                let is_blamed = |at: &str| said.iter().any(|it| it.starts_with(&format!("{at}:")));
                specs.retain(|spec| !is_blamed(&spec.at));
                unparsed.retain(|at| !is_blamed(at));
                let is_complaint =
                    |line: &&String| line.starts_with('/') || line.starts_with("cvtsudoers");
                unread.extend(said.iter().filter(is_complaint).cloned());
            }
            Some(Conversion::NotInstalled) | None => {}
        }
        unread.extend(unparsed.iter().map(|at| format!("{at}: in no known form")));
        let mut sudoers = Self {
            defaults: parser.defaults,
            unread,
            ..Self::default()
        };
        for spec in specs.into_iter().filter(is_current) {
            sudoers.add(spec, machine);
        }
        Ok(sudoers)
    }

    fn add(&mut self, spec: Spec, machine: &Machine) {
        let is_netgroup = |host: &&String| host.starts_with('+');
        let netgroups = Vec::from_iter(spec.hosts.iter().filter(is_netgroup).cloned());
        if !includes(&spec.hosts, |host| {
            machine.is(host) || netgroups.iter().any(|it| it == host)
        }) {
            return;
        }
        self.host_netgroups.extend(netgroups);
        let is_root = |user: &str| matches!(user, "ALL" | "root" | "#0" | "%root" | "%#0");
        let as_root = spec.run_as.is_none_or(|users| includes(&users, is_root));
        for command in &spec.commands {
            let effect = match (command.as_str(), as_root) {
                ("ALL" | "/*" | "^.*$" | "^/.*$", true) => Effect::AnyCommand,
                ("!ALL", true) => Effect::NoCommand,
                _ if command.starts_with('!') || command == "list" => continue,
                (_, true) => Effect::SomeCommands,
                (_, false) => Effect::AsOthers,
            };
            let users = spec.users.clone();
            self.grants.push(Grant { users, effect });
            if effect != Effect::NoCommand {
                self.add_rule(&spec.at, &spec.users, effect == Effect::AnyCommand);
            }
        }
    }

    /// One for each line, however many commands it has.
    fn add_rule(&mut self, at: &str, users: &[String], any_command: bool) {
        let users = BTreeSet::from_iter(users.iter().filter(|user| !user.starts_with('!')));
        let users = Vec::from_iter(users.into_iter().cloned());
        match self.rules.last_mut() {
            Some(last) if last.at == at && last.users == users => last.any_command |= any_command,
            _ => self.rules.push(Rule {
                at: at.into(),
                users,
                any_command,
            }),
        }
    }
}

/// As sudo reads any list: the last entry that fits decides.
pub fn includes(list: &[String], fits: impl Fn(&str) -> bool) -> bool {
    let last = (list.iter()).rfind(|entry| fits(entry.trim_start_matches('!')));
    last.is_some_and(|entry| !entry.starts_with('!'))
}

fn is_current(spec: &Spec) -> bool {
    let now = Timestamp::now().strftime("%Y%m%d%H%M%SZ").to_string();
    let is_past = |time: &String| time.trim_end_matches('Z') <= now.as_str();
    spec.not_before.as_ref().is_none_or(is_past) && !spec.not_after.as_ref().is_some_and(is_past)
}

/// Finds the line of each of cvtsudoers' specs among our own, which are in the same order.
fn with_lines(converted: Vec<Spec>, mut own: &[Spec], path: &Path) -> Vec<Spec> {
    let set = |list: &[String]| BTreeSet::from_iter(list.to_vec());
    let with_line = |spec: Spec| {
        let is_alike =
            |it: &Spec| set(&it.users) == set(&spec.users) && set(&it.hosts) == set(&spec.hosts);
        let is_same = |it: &Spec| is_alike(it) && it.commands.first() == spec.commands.first();
        let found = (own.iter().position(is_same)).or(own.iter().position(is_alike));
        own = &own[found.unwrap_or(0)..];
        let at = found.map_or(path.display().to_string(), |_| own[0].at.clone());
        Spec { at, ..spec }
    };
    converted.into_iter().map(with_line).collect()
}
