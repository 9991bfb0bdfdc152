//! Writes the proposed policy, with the reason for each figure beside it.

use std::collections::BTreeMap;

use tarbac_analysis::{settled_standing, words};
use tarbac_host::Identity;
use tarbac_model::text::printable;
use tarbac_model::trust::Settings;
use tarbac_model::{Members, Opinion, Origin, reason};
use toml_edit::{Array, Key};

use super::automation::{Automated, Automation};
use super::habits::{Habit, Habits, RECENT_DAYS};
use super::roads::Roads;
use crate::output::page::instant;
use crate::system::admins::{self, Admins};

/// A guessed password stays below this, and a regular at a new origin above it.
const BAR: f64 = 0.5;
/// Meets the bar from an unfamiliar origin too, and leaves history room to move it.
const HEAD_START: f64 = 0.8;
/// More distrust than this comes from misuse, which a head start must not paper over.
const TAINTED: f64 = 0.05;

const HOST: &str = r#"version = 1

[host]
# Nobody's access changes yet. When `tarbac report` shows no surprises, run `tarbac enforce`.
mode = "permissive"
exempt = ["root"]
# The console is the way in when the network is not.
familiar_origins = ["local"]"#;

const PROOF: &str = r#"
[proof]
# Whoever has run `tarbac enrol` is asked for a code at a new address or with a new key, and
# nowhere else. After `tarbac enable --door`, such a login gets no shell until it has given one.
hold = "unfamiliar""#;

struct Writer<'a> {
    automation: &'a Automation,
    habits: &'a Habits,
    roads: &'a Roads,
    caller: Option<&'a str>,
    lines: Vec<String>,
}

pub fn write(
    admins: &Admins,
    automation: &Automation,
    habits: &Habits,
    roads: &Roads,
    caller: Option<&str>,
) -> String {
    let lines = Vec::new();
    let mut writer = Writer {
        automation,
        habits,
        roads,
        caller,
        lines,
    };
    writer.head(admins);
    writer.admin_role(admins);
    // An account that never logs in never earns trust.
    let is_unattended =
        |who: &&Identity| admins::is_service(who) && !habits.by_user.contains_key(&who.name);
    let everyone = admins.people.values().chain(admins.limited_people.values());
    let (services, people): (Vec<&Identity>, Vec<&Identity>) = everyone.partition(is_unattended);
    writer.lesser_roles(&admins.limited, &services);
    writer.automation_role();
    let has_history = people
        .iter()
        .any(|who| habits.by_user.contains_key(&who.name));
    for who in people {
        writer.user(&who.name, has_history);
    }
    for (name, account) in &automation.accounts {
        writer.automated(name, account);
    }
    writer.lines.join("\n") + "\n"
}

fn array(items: impl IntoIterator<Item = impl ToString>) -> Array {
    items.into_iter().map(|item| item.to_string()).collect()
}

impl Writer<'_> {
    fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    fn comment(&mut self, text: impl AsRef<str>) {
        self.line(format!("# {}", printable(text.as_ref())));
    }

    fn head(&mut self, admins: &Admins) {
        self.comment("Proposed by `tarbac init` from sudoers and this host's login history:");
        self.comment(match self.habits.since {
            Some(since) => format!("{} logins since {}.", self.habits.logins, instant(since)),
            None => "no logins are on record.".into(),
        });
        if !admins.left_out.is_empty() {
            let entries = words::some(&admins.left_out);
            self.comment(format!(
                "Add the members of these sudoers entries by hand: {entries}."
            ));
        }
        admins.doubts.iter().for_each(|doubt| self.comment(doubt));
        for group in &self.roads.groups {
            self.comment(format!(
                "Group {group} is as good as root. Once you enforce, run: tarbac adopt {group}"
            ));
        }
        self.line(HOST);
        let gates = ["sudo", "su"].iter().chain(&self.roads.gates);
        self.line(format!("gate = {}", array(gates)));
        self.line(PROOF);
        if admins.people.len() > 1 {
            self.comment("They may let in a colleague who has no code at hand: tarbac approve.");
            self.line(format!(
                "approvers = {}",
                array(words::members(&admins.members))
            ));
        }
    }

    fn admin_role(&mut self, admins: &Admins) {
        self.line("");
        let mut members = admins.members.clone();
        if admins.people.is_empty() && self.automation.has_admin {
            self.comment("Only automation has full sudo today. Add the people who need root.");
        } else if admins.people.is_empty() {
            self.comment("No person has full sudo today, so su is the way to root. Replace");
            self.comment("\"*\" with those who know root's password.");
            members.everyone = true;
        } else {
            self.comment("Those who may run any command as root today. sudoers still applies.");
        }
        if !self.automation.split_groups.is_empty() {
            let groups = words::some(
                self.automation
                    .split_groups
                    .iter()
                    .map(|it| format!("%{it}")),
            );
            self.comment(format!(
                "There is automation in {groups}, so the people are named one by one."
            ));
            self.comment("Add those whom a directory does not list, and whoever joins later.");
        }
        self.line("[roles.admin]");
        self.line(format!("members = {}", array(words::members(&members))));
        self.comment("A guessed password stays below this bar.");
        let habits = (admins.people.keys()).filter_map(|name| self.habits.by_user.get(name));
        let least = habits.filter_map(|h| h.least_recent_trust).reduce(f64::min);
        let higher = least.map(|least| (least * 10.0).floor() / 10.0);
        if let Some(higher) = higher.filter(|higher| *higher > BAR) {
            self.comment(format!(
                "Their logins from familiar origins in the last {RECENT_DAYS} days all met {higher}; \
                 so high a bar"
            ));
            self.comment("may refuse them at a new origin.");
        }
        self.line(format!("min_trust = {BAR}"));
        self.permissions(r#"sudo = ["run"], su = ["*"]"#, |_| true);
    }

    /// `usual`, and those of the other gates that `opens` picks.
    fn permissions(&mut self, usual: &str, opens: impl Fn(&str) -> bool) {
        let others = self.roads.gates.iter().filter(|gate| opens(gate));
        let others: String = others
            .map(|gate| format!(r#", {gate} = ["run"]"#))
            .collect();
        self.line(format!("permissions = {{ {usual}{others} }}"));
    }

    fn lesser_roles(&mut self, limited: &Members, services: &[&Identity]) {
        let mut limited = limited.clone();
        limited
            .users
            .retain(|name| services.iter().all(|who| who.name != *name));
        if limited != Members::default() {
            self.line("");
            self.comment("Those whom sudoers allows only some commands.");
            self.line("[roles.operator]");
            self.line(format!("members = {}", array(words::members(&limited))));
            self.line(format!("min_trust = {BAR}"));
            self.permissions(r#"sudo = ["run"]"#, |gate| gate == "doas");
        }
        if !services.is_empty() {
            self.line("");
            self.comment(
                "Service accounts never log in and so earn no trust: this role has no bar.",
            );
            self.line("[roles.service]");
            self.line(format!(
                "members = {}",
                array(services.iter().map(|who| &who.name))
            ));
            self.permissions(r#"sudo = ["run"]"#, |gate| gate == "doas");
        }
    }

    fn automation_role(&mut self) {
        if self.automation.accounts.is_empty() {
            return;
        }
        self.line("");
        self.comment("CI and monitoring. They keep what sudoers allows them.");
        self.comment(
            "If one is a person's, move it to another role and take out its familiar_keys.",
        );
        self.line("[roles.automation]");
        self.line(format!(
            "members = {}",
            array(self.automation.accounts.keys())
        ));
        self.line(format!("min_trust = {BAR}"));
        self.permissions(r#"sudo = ["run"]"#, |gate| gate == "doas");
    }

    fn automated(&mut self, name: &str, account: &Automated) {
        self.line("");
        self.comment(format!(
            "Taken for automation: no login by password, and {}.",
            account.sign
        ));
        self.line(format!("[users.{}]", Key::new(name)));
        self.comment("Meets the bar on the first run, and from a cron job. Keep this.");
        self.line(format!("initial_trust = {HEAD_START}"));
        if account.keys.is_empty() {
            self.comment("No lasting key was found. List its fingerprint under familiar_keys.");
        } else {
            self.comment("Familiar from any address, for a thief too. List no person's key here.");
            self.line(format!("familiar_keys = {}", array(&account.keys)));
        }
    }

    fn user(&mut self, name: &str, others_have_history: bool) {
        let habit = self.habits.by_user.get(name).cloned().unwrap_or_default();
        let (count, standing) = (habit.logins.values().sum::<u64>(), habit.standing);
        self.line("");
        self.comment(format!(
            "Clean logins: {count}. Standing: {}.",
            reason::figure(standing)
        ));
        self.line(format!("[users.{}]", Key::new(name)));
        let head_start = format!("initial_trust = {HEAD_START}");
        let settled = |gap| settled_standing(Opinion::UNKNOWN, gap, &Settings::default()).t();
        let is_rare = (habit.visits.usual_gap()).is_some_and(|gap| settled(gap) < BAR);
        if habit.is_password_suspect {
            self.comment("Someone may have guessed this password: change it, then decide on this.");
            self.comment(head_start);
        } else if standing.t() >= BAR && !is_rare {
            self.comment("History alone meets the bar.");
        } else if standing.d() > TAINTED {
            self.comment("Wrong sudo or su passwords hold this account below the bar.");
            self.comment(head_start);
        } else if count == 0 && others_have_history && self.caller != Some(name) {
            self.comment("This account seems unused, and is below the bar. If it is in use:");
            self.comment(head_start);
        } else if is_rare {
            self.comment("These logins are too rare to hold the bar by themselves. Keep this.");
            self.line(head_start);
        } else {
            self.comment("Too little history to meet the bar. It can go after a month of weekly");
            self.comment("use. Whoever logs in less than monthly needs it for good.");
            self.line(head_start);
        }
        self.origins(
            &habit,
            self.habits.here.filter(|_| self.caller == Some(name)),
        );
    }

    fn origins(&mut self, habit: &Habit, here: Option<Origin>) {
        let mut seen: BTreeMap<Origin, u64> = habit.logins.clone();
        seen.remove(&Origin::Unknown);
        let mut listed = habit.familiar.clone();
        // One visit may have been an intruder's, so only the commonest origin is taken on faith,
        // and that of the admin at hand, who can enrol only from a familiar one.
        if listed.is_empty() && !habit.is_password_suspect {
            let commonest = seen
                .iter()
                .max_by_key(|(origin, count)| (**count, Some(**origin) == here));
            let commonest = commonest.filter(|_| !habit.is_never_at_home());
            listed.extend(commonest.map(|(origin, _)| *origin).into_iter().chain(here));
            listed.dedup();
        }
        seen.retain(|origin, _| !listed.contains(origin));
        if !seen.is_empty() {
            let others = words::some(seen.keys().map(Origin::to_string));
            self.comment(format!("Seen too seldom to be listed: {others}."));
        }
        if habit.is_never_at_home() {
            self.comment(
                "It comes with a key, and from another network nearly every time. If it is",
            );
            self.comment(
                "automation, move it to a role of its own and list its key: familiar_keys.",
            );
        }
        if !listed.is_empty() {
            self.line(format!("familiar_origins = {}", array(listed)));
        }
    }
}

#[cfg(test)]
mod tests {
    use tarbac_model::Place;

    use super::*;

    #[test]
    fn any_account_name_stays_one_name_in_the_proposal() {
        let mut admins = Admins::default();
        let names = ["ann.lee", "DOM\\bob", "o'neil\"]", "zoë@example.org"];
        let mut habits = Habits::default();
        for name in names.map(String::from) {
            let (uid, gid) = (5000, 5000);
            admins.members.users.insert(name.clone());
            habits.by_user.insert(name.clone(), Habit::default());
            admins
                .people
                .insert(name.clone(), Identity { name, uid, gid });
        }
        let policy = tarbac_policy::from_text(&write(
            &admins,
            &Automation::default(),
            &habits,
            &Roads::default(),
            Some("ann.lee"),
        ))
        .unwrap();
        assert_eq!(policy.roles["admin"].members, admins.members);
        assert!(policy.users.keys().eq(&admins.members.users));
        assert_eq!(policy.users["ann.lee"].initial_trust.t(), HEAD_START);
        assert_eq!(policy.users["DOM\\bob"].initial_trust, Opinion::UNKNOWN);
    }

    #[test]
    fn the_console_is_familiar_and_a_rare_visitor_keeps_a_head_start() {
        for (days_apart, initial_trust) in [(7, 0.0), (45, HEAD_START)] {
            let (name, uid, gid) = ("ann".to_owned(), 5000, 5000);
            let (mut admins, mut habits) = (Admins::default(), Habits::default());
            let habit = habits.by_user.entry(name.clone()).or_default();
            habit.standing = Opinion::from_trust(0.6).unwrap();
            habit.logins.insert(Origin::Unknown, 4);
            (0..4).for_each(|visit| habit.visits.add(visit * days_apart * tarbac_model::DAY));
            (admins.people).insert(name.clone(), Identity { name, uid, gid });
            let policy = tarbac_policy::from_text(&write(
                &admins,
                &Automation::default(),
                &habits,
                &Roads::default(),
                None,
            ))
            .unwrap();
            assert!(policy.profile("ann").lists(Place::Local));
            assert_eq!(policy.profile("ann").initial_trust.t(), initial_trust);
        }
    }

    #[test]
    fn with_little_history_the_admin_at_hand_is_familiar_where_they_are() {
        let [here, other] = ["192.0.2.7", "198.51.100.7"].map(Place::from_remote_host);
        let familiar = |habit: Habit, caller| {
            let (name, uid, gid) = ("ann".to_owned(), 5000, 5000);
            let (mut admins, mut habits) = (Admins::default(), Habits::default());
            habits.here = Some(here.origin());
            habits.by_user.insert(name.clone(), habit);
            admins
                .people
                .insert(name.clone(), Identity { name, uid, gid });
            let policy = tarbac_policy::from_text(&write(
                &admins,
                &Automation::default(),
                &habits,
                &Roads::default(),
                Some(caller),
            ))
            .unwrap();
            [here, other].map(|place| policy.profile("ann").lists(place))
        };
        let seen = |times| Habit {
            logins: [(here.origin(), 1), (other.origin(), times)].into(),
            ..Habit::default()
        };
        assert_eq!(familiar(Habit::default(), "ann"), [true, false]);
        assert_eq!(familiar(Habit::default(), "bob"), [false, false]);
        assert_eq!(familiar(seen(1), "ann"), [true, false]);
        assert_eq!(familiar(seen(2), "ann"), [true, true]);
        let (mut travelling, mut guessed) = (seen(9), seen(1));
        travelling.familiar.push(other.origin());
        guessed.is_password_suspect = true;
        assert_eq!(familiar(travelling, "ann"), [false, true]);
        assert_eq!(familiar(guessed, "ann"), [false, false]);
        let mut runner = seen(2);
        runner.has_used_a_key = true;
        let networks = (0..8).map(|it| Place::from_remote_host(&format!("10.0.{it}.1")).origin());
        runner.logins.extend(networks.map(|origin| (origin, 1)));
        assert_eq!(familiar(runner, "bob"), [false, false]);
    }
}
