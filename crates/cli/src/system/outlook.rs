//! Lock-outs that lie ahead under a policy, for `check`, `edit` and `doctor`. It takes root.

use tarbac_analysis::{Finding, Level, Visits, settled_standing, words};
use tarbac_host::{Identity, Paths, State, ssh_keys};
use tarbac_model::trust::Fact;
use tarbac_model::{DAY, Opinion, Policy, Question, Status, decide, reason};
use tarbac_policy::Item;

use crate::system::accounts;
use crate::system::admins::Admins;
use crate::system::sudoers::Sudoers;

pub fn of_host(paths: &Paths, policy: &Policy) -> anyhow::Result<Vec<Finding>> {
    let mut found = rare_visitors(paths, policy)?;
    found.extend(without_a_role(policy)?);
    found.extend(no_break_glass(policy)?);
    Ok(found)
}

/// The status of each of the user's roles that lead to root.
fn ways_to_root(policy: &Policy, who: &Identity, groups: &[String], trust: Opinion) -> Vec<Status> {
    let leads_to_root = |name: &String| {
        let opens = |(service, request): &(&str, &str)| {
            policy.host.gates(service) && policy.roles[name].permits(service, request)
        };
        [("sudo", "run"), ("su", "root")].iter().any(opens)
    };
    let question = Question {
        groups,
        ..Question::new(&who.name, trust)
    };
    let roles = decide(policy, &question).roles.into_iter();
    let ways = roles.filter(|(name, _)| leads_to_root(name));
    ways.map(|(_, outcome)| outcome.status).collect()
}

fn is_exempt(policy: &Policy, who: &Identity) -> bool {
    who.uid == 0 || policy.host.exempt.contains(&who.name)
}

/// Admins whose evidence fades faster than their visits bring it.
pub fn rare_visitors(paths: &Paths, policy: &Policy) -> anyhow::Result<Vec<Finding>> {
    let state = paths.database().exists().then(|| State::open(paths));
    let Some(Ok(state)) = state else {
        return Ok(Vec::new());
    };
    let mut found = Vec::new();
    for who in accounts::with_a_role(paths, policy)? {
        if !is_exempt(policy, &who) {
            found.extend(rare_visitor(&state, policy, &who)?);
        }
    }
    Ok(found)
}

fn rare_visitor(state: &State, policy: &Policy, who: &Identity) -> anyhow::Result<Option<Finding>> {
    let (name, groups) = (&who.name, who.group_names()?);
    let passes = |trust| {
        let ways = ways_to_root(policy, who, &groups, trust);
        (ways.iter()).any(|status| {
            status.is_eligible()
                || matches!(status, Status::NeedsProof(_) | Status::NeedsApproval(_))
        })
    };
    if ways_to_root(policy, who, &groups, Opinion::TRUST).is_empty() {
        return Ok(None);
    }
    // A record that cannot be read is a finding of its own.
    let (Ok((_, _, account)), Ok((_, events))) = (state.user(who), tarbac_api::past(state, who))
    else {
        return Ok(None);
    };
    let mut visits = Visits::default();
    let logins = events.iter().filter(|e| matches!(e.fact, Fact::Login(_)));
    logins.for_each(|login| visits.add(login.time));
    let Some(gap) = visits.usual_gap() else {
        return Ok(None);
    };
    let settled =
        |initial, gap| settled_standing(account.baseline().unwrap_or(initial), gap, &policy.trust);
    let (initial, days) = (policy.initial_trust(name, &groups), (gap + DAY / 2) / DAY);
    let habit = format!("{name} logs in about every {days} days");
    let (level, code, message, fix) = if passes(settled(Opinion::UNKNOWN, gap)) {
        return Ok(None);
    } else if passes(settled(initial, gap)) {
        let message = format!("{habit}, and would be locked out of root without initial_trust");
        (
            Level::Note,
            "needs-initial-trust",
            message,
            "keep it".into(),
        )
    } else if passes(settled(initial, 0)) {
        let message = format!(
            "{habit}, which holds a standing of only {}: that locks them out of root",
            reason::figure(settled(initial, gap))
        );
        let fix = match account.baseline() {
            Some(_) => {
                format!("give them a standing that meets the bar: tarbac trust set {name} 0.8")
            }
            None => format!("give [users.{name}] an initial_trust that meets the bar, such as 0.8"),
        };
        (Level::Finding, "fading-admin", message, fix)
    } else {
        return Ok(None);
    };
    Ok(Some(Finding {
        level,
        code,
        item: Item::User(name.clone()),
        message,
        fix,
    }))
}

fn without_a_role(policy: &Policy) -> anyhow::Result<Option<Finding>> {
    if !policy.host.gates("sudo") {
        return Ok(None);
    }
    let admins = Admins::of(&Sudoers::of_host()?)?;
    let mut names = Vec::new();
    for who in admins.people.values().chain(admins.limited_people.values()) {
        let question = Question {
            groups: &who.group_names()?,
            ..Question::new(&who.name, Opinion::TRUST)
        };
        let roles = decide(policy, &question).roles;
        let has_role = (roles.keys()).any(|name| policy.roles[name].permits("sudo", "run"));
        names.extend((!has_role && !is_exempt(policy, who)).then_some(&who.name));
    }
    Ok((!names.is_empty()).then(|| Finding {
        level: Level::Note,
        code: "sudoer-without-role",
        item: Item::Host("gate"),
        message: format!(
            "in sudoers, but with no role that permits sudo, so enforcing refuses them: {}",
            words::some(names)
        ),
        fix: "add them to such a role, or take them out of sudoers".into(),
    }))
}

fn no_break_glass(policy: &Policy) -> anyhow::Result<Option<Finding>> {
    let Some(root) = Identity::by_uid(0)? else {
        return Ok(None);
    };
    let is_gated = policy.host.gates("sudo") || policy.host.gates("su");
    let is_shut = is_gated && !accounts::has_password(&root) && !ssh_keys::has_shell_key(&root);
    Ok(is_shut.then(|| Finding {
        level: Level::Note,
        code: "no-break-glass",
        item: Item::Host("gate"),
        message: "root has no password and no ssh key, so there is no break-glass login if every \
                  admin is refused"
            .into(),
        fix: "set a password for root or give it a key, unless you have a rescue system".into(),
    }))
}
