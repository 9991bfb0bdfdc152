//! Tells the accounts of CI and monitoring from those of people.
//!
//! A listed key is familiar from anywhere, for a thief too, so an account in doubt is a person's.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_host::key_files::SshdConfig;
use tarbac_host::key_lines::KeyLine;
use tarbac_host::{Identity, ssh_keys};
use tarbac_model::Members;

use super::habits::{Habit, Habits};
use crate::system::admins::{self, Admins};

/// Any part of a name between `-` and `_`, without its number.
const WORDS: &[&str] = &[
    "ansible",
    "automation",
    "awx",
    "backup",
    "bot",
    "buildkite",
    "checkmk",
    "ci",
    "cicd",
    "circleci",
    "deploy",
    "deployer",
    "github",
    "gitlab",
    "icinga",
    "monitor",
    "monitoring",
    "nagios",
    "prometheus",
    "rundeck",
    "runner",
    "svc",
    "teamcity",
    "terraform",
    "zabbix",
];
/// Also a surname, so it counts only at the start.
const JENKINS: &str = "jenkins";

#[derive(Debug, Default)]
pub struct Automation {
    pub accounts: BTreeMap<String, Automated>,
    /// Groups of admins that such an account is in. Their people are named one by one instead.
    pub split_groups: BTreeSet<String>,
    /// One of these accounts may run any command as root.
    pub has_admin: bool,
}

#[derive(Debug, PartialEq)]
pub struct Automated {
    /// What tells it from a person, as the end of a sentence.
    pub sign: &'static str,
    pub keys: Vec<String>,
}

/// What the host says of an account, beside its history.
#[derive(Default)]
struct Setup {
    is_service: bool,
    keys: Vec<String>,
    /// It has keys, and each of them can run only one command.
    has_forced_commands: bool,
}

/// Moves these accounts out of `admins`.
pub fn separate(admins: &mut Admins, habits: &Habits) -> anyhow::Result<Automation> {
    let mut found = Automation::default();
    let everyone = admins.people.values().chain(admins.limited_people.values());
    for who in Vec::from_iter(everyone.cloned()) {
        let habit = habits.by_user.get(&who.name);
        let Some(automated) = recognise(&who.name, &Setup::of(&who), habit) else {
            continue;
        };
        found.has_admin |= admins.people.remove(&who.name).is_some();
        admins.limited_people.remove(&who.name);
        admins.members.users.remove(&who.name);
        admins.limited.users.remove(&who.name);
        let groups = who.group_names()?.into_iter();
        (found.split_groups).extend(groups.filter(|it| admins.members.groups.contains(it)));
        found.accounts.insert(who.name, automated);
    }
    // A policy has no exceptions, and through the group the account would still be an admin.
    let Members { users, groups, .. } = &mut admins.members;
    groups.retain(|group| !found.split_groups.contains(group));
    for who in admins
        .people
        .values()
        .filter(|_| !found.split_groups.is_empty())
    {
        if !who.group_names()?.iter().any(|it| groups.contains(it)) {
            users.insert(who.name.clone());
        }
    }
    Ok(found)
}

impl Setup {
    fn of(who: &Identity) -> Self {
        let files = who
            .home()
            .map(|home| SshdConfig::read().key_files(who, &home));
        let texts = Vec::from_iter(
            files
                .iter()
                .flatten()
                .filter_map(|it| ssh_keys::read(it, who)),
        );
        let lines = texts.iter().flat_map(|text| text.lines());
        let lines = Vec::from_iter(lines.filter_map(KeyLine::parse));
        let has = |line: &KeyLine, option| line.options.to_ascii_lowercase().contains(option);
        let own = lines.iter().filter(|line| !has(line, "cert-authority"));
        Self {
            is_service: admins::is_service(who),
            keys: own.map(|line| line.fingerprint.clone()).collect(),
            has_forced_commands: !lines.is_empty() && lines.iter().all(|it| has(it, "command=")),
        }
    }
}

fn recognise(name: &str, setup: &Setup, habit: Option<&Habit>) -> Option<Automated> {
    let could_be = match habit {
        Some(habit) => !habit.has_typed && (habit.has_used_a_key || !setup.keys.is_empty()),
        // A service that never logs in has a role without a bar.
        None => !setup.is_service && !setup.keys.is_empty(),
    };
    let signs = [
        (
            setup.has_forced_commands,
            "each of its keys can run only one command",
        ),
        (setup.is_service, "it is a system account"),
        (
            habit.is_some_and(|it| it.days.never_sleeps()),
            "it logs in around the clock",
        ),
        (
            habit.is_some_and(|it| it.days.roams()),
            "it logs in from many networks a day",
        ),
        (is_named_so(name), "its name says so"),
    ];
    let (_, sign) = signs.into_iter().find(|(holds, _)| could_be && *holds)?;
    Some(Automated {
        sign,
        keys: keys(setup, habit),
    })
}

fn is_named_so(name: &str) -> bool {
    let name = name.split('@').next().unwrap_or(name).to_lowercase();
    let words = name
        .split(['-', '_'])
        .map(|it| it.trim_end_matches(|c: char| c.is_ascii_digit()));
    (words.enumerate()).any(|(at, word)| WORDS.contains(&word) || (at, word) == (0, JENKINS))
}

/// The keys that it has logged in with and still has. Before its first login, all that it has.
fn keys(setup: &Setup, habit: Option<&Habit>) -> Vec<String> {
    let Some(used) = habit.map(|it| &it.keys).filter(|used| !used.is_empty()) else {
        return Vec::from_iter(BTreeSet::from_iter(setup.keys.iter().cloned()));
    };
    // Keys that sshd gets elsewhere, from a command or in a certificate, may be new for each run.
    let lasts = |(key, logins): &(&String, &u64)| match setup.keys.is_empty() {
        true => **logins > 1,
        false => setup.keys.contains(key),
    };
    used.iter()
        .filter(lasts)
        .map(|(key, _)| key.clone())
        .collect()
}

#[cfg(test)]
mod tests {
    use tarbac_model::{DAY, HOUR, Place};

    use super::*;

    fn with_keys(keys: &[&str]) -> Setup {
        Setup {
            keys: keys.iter().map(|&key| key.into()).collect(),
            ..Setup::default()
        }
    }

    /// Ten days of logins with key `a`, one each hour, from so many networks in turn.
    fn daily(hours: i64, networks: i64) -> Habit {
        let mut habit = Habit {
            has_used_a_key: true,
            keys: [("a".to_owned(), 10)].into(),
            ..Habit::default()
        };
        for (day, hour) in (0..10).flat_map(|day| (0..hours).map(move |hour| (day, hour))) {
            let place = Place::from_remote_host(&format!("10.0.{}.1", hour % networks));
            habit.days.add(day * DAY + hour * HOUR, place.origin());
        }
        habit
    }

    #[test]
    fn a_key_alone_does_not_make_an_account_automation() {
        let sign = |name, habit: &Habit| {
            recognise(name, &with_keys(&["a"]), Some(habit)).map(|found| found.sign)
        };
        for person in [
            "ubuntu",
            "admin",
            "ec2-user",
            "cindy",
            "tom-jenkins",
            "abbot",
            "a@ci",
        ] {
            assert_eq!(sign(person, &daily(14, 3)), None, "{person}");
        }
        for name in ["ci", "gitlab-runner", "Jenkins2", "svc_web@example.org"] {
            assert_eq!(sign(name, &daily(1, 1)), Some("its name says so"), "{name}");
        }
        assert!(sign("x", &daily(24, 1)).unwrap().contains("clock"));
        assert!(sign("x", &daily(8, 8)).unwrap().contains("networks"));
    }

    #[test]
    fn one_typed_password_or_one_odd_day_leaves_an_account_a_persons() {
        let (mut typed, mut travelled) = (daily(24, 8), daily(1, 1));
        typed.has_typed = true;
        assert_eq!(recognise("ci", &with_keys(&["a"]), Some(&typed)), None);
        for hour in 0..24 {
            let place = Place::from_remote_host(&format!("10.1.{hour}.1"));
            travelled.days.add(20 * DAY + hour * HOUR, place.origin());
        }
        assert_eq!(recognise("ann", &with_keys(&["a"]), Some(&travelled)), None);
    }

    #[test]
    fn only_keys_that_it_uses_and_still_has_are_proposed() {
        let mut habit = daily(1, 1);
        habit
            .keys
            .extend([("removed".into(), 5), ("once".into(), 1)]);
        assert_eq!(keys(&with_keys(&["a", "a person's"]), Some(&habit)), ["a"]);
        assert_eq!(keys(&with_keys(&[]), Some(&habit)), ["a", "removed"]);
        assert_eq!(keys(&with_keys(&["b", "a", "b"]), None), ["a", "b"]);
    }
}
