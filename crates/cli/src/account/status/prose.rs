//! The status as a page.

use std::io;

use tarbac_analysis::words;
use tarbac_api::Basis;
use tarbac_model::reason::{self, cause, figure};
use tarbac_model::trust::Familiarity;
use tarbac_model::{Mode, Opinion, ProofMethod};

use super::advice::{how_to_enrol, how_to_lift_suspicion};
use super::approvals;
use super::facts::{Facts, KeyFacts, OriginFacts};
use crate::incident::warnings;
use crate::output::page::{Page, because, counted, date, listed, minute};
use crate::output::peers::Detail;
use crate::output::proof::described;

/// Of origins, and of keys.
const ROWS: usize = 10;

pub fn write(page: &mut Page, facts: &Facts) -> io::Result<()> {
    let (view, found) = (facts.view, &facts.view.assessment);
    let mode = match view.policy.host.mode {
        Mode::Enforcing => "enforcing",
        Mode::Permissive => "permissive: nothing below is granted or denied",
    };
    page.line(format!("{} on this host ({mode})", view.user))?;
    for alert in alerts(facts) {
        page.line(format!("! {alert}"))?;
    }
    let sections = [
        (
            "Standing",
            "what the account has earned",
            found.standing,
            standing(facts),
        ),
        (
            "Trust",
            "what this login gets of it",
            found.trust,
            session(facts),
        ),
    ];
    for (title, meaning, opinion, lines) in sections {
        let title = format!("{title} {}: {meaning}", figure(opinion));
        paragraph(page, &title, &lines)?;
    }
    paragraph(page, "Proof", &proof(facts))?;
    paragraph(page, "Approvals", &approvals::lines(view))?;
    page.heading("Roles")?;
    page.table(2, &roles(facts))?;
    page.heading("Origins")?;
    page.table(2, &origins(facts))?;
    if !facts.keys.is_empty() {
        page.heading("Keys")?;
        page.table(2, &keys(facts))?;
    }
    paragraph(page, "Notices", &facts.notices)
}

fn paragraph(page: &mut Page, title: &str, lines: &[String]) -> io::Result<()> {
    if !lines.is_empty() {
        page.heading(title)?;
    }
    (lines.iter()).try_for_each(|line| page.line(format!("  {line}")))
}

fn alerts(facts: &Facts) -> Vec<String> {
    let (view, mut lines) = (facts.view, Vec::new());
    if let Some(error) = &view.broken_policy {
        let error = error.lines().next().unwrap_or_default();
        lines.push(format!(
            "The policy is broken, and the last good one is in force: {error}"
        ));
    }
    if view.exempt {
        lines.push("This account is exempt: no gate refuses it.".into());
    }
    if let Some(act) = view.account.suspension() {
        let logins = if view.account.refuses_logins() {
            ", logins too,"
        } else {
            ""
        };
        lines.push(format!(
            "Suspended{logins} by {}{}",
            act.by,
            because(&act.reason)
        ));
    }
    if let Some(suspicion) = view.account.suspicion() {
        lines.push(format!(
            "The password is suspect since a login at {}: {}.",
            minute(suspicion.since),
            cause(&suspicion.cause)
        ));
        lines.push(format!("To lift that, {}.", how_to_lift_suspicion(view)));
    }
    lines.extend(warnings::left_behind(view));
    if !facts.stale_groups.is_empty() {
        lines.push(format!(
            "Every gate refuses this shell while it holds group {}: log in again.",
            listed(&facts.stale_groups)
        ));
    }
    lines
}

fn standing(facts: &Facts) -> Vec<String> {
    let (account, now, profile) = (&facts.view.account, facts.view.now, &facts.profile);
    let mut lines = Vec::new();
    match account.baseline() {
        Some(set) => lines.push(format!("an admin set it to {}", figure(set))),
        None if profile.initial_trust == Opinion::UNKNOWN => {}
        None => lines.push(format!(
            "the policy starts it at {}",
            figure(profile.initial_trust)
        )),
    }
    let evidence = account.evidence(now, profile);
    lines.push(match account.last_login() {
        Some(last) => format!(
            "from {}, the last at {}",
            counted(account.logins() as usize, "login"),
            minute(last)
        ),
        None => "no logins yet".into(),
    });
    if evidence.bad >= 0.05 {
        lines.push(format!(
            "misuse of sudo or su has lowered it; that loss halves every {} days",
            profile.settings.bad_half_life_days
        ));
    }
    if let Some(vouch) = account.vouch(now) {
        lines.push(format!(
            "{} vouches until {}; without that it would be {}",
            vouch.by,
            minute(vouch.expires),
            figure(account.own_standing(now, profile))
        ));
    }
    lines.extend(crate::output::peers::lines(facts.view, Detail::Figure));
    let days = profile.settings.guessing_window_days;
    if let count @ 1.. = account.recent_misuse(now, profile) as usize {
        let attempts = counted(count, "failed attempt");
        lines.push(format!("{attempts} at sudo or su in the last {days} days"));
    }
    if let count @ 1.. = account.strangers_failures(now, profile) as usize {
        let guesses = counted(count, "wrong password");
        lines.push(format!(
            "not charged: {guesses} from unfamiliar origins in the last {days} days"
        ));
    }
    lines
}

fn session(facts: &Facts) -> Vec<String> {
    let (view, found) = (facts.view, &facts.view.assessment);
    let login = format!("from {} ({})", view.facts.place, view.facts.method.name());
    let which = match (view.basis, &view.session) {
        (Basis::SupposedLogin, _) => format!("no session is open; supposing a login {login}"),
        (_, None) => "this process belongs to no login on record".into(),
        (Basis::OwnSession, Some(s)) => format!("this session, {login} at {}", minute(s.started)),
        (_, Some(s)) => format!("the newest session, {login} at {}", minute(s.started)),
    };
    let share = figure(found.circumstances);
    let why = match found.familiarity() {
        Familiarity::Familiar if facts.profile.lists_key(view.proof.credential.as_ref()) => {
            "the policy makes this key familiar from anywhere: the standing counts in full".into()
        }
        Familiarity::Familiar => {
            format!("{} is familiar: the standing counts in full", found.origin)
        }
        Familiarity::TwoMethods => "two methods were used: the standing counts in full".into(),
        Familiarity::Suspect(why) if found.lift().is_none() => {
            format!("{share} of the standing, as suspect: {}", cause(why))
        }
        Familiarity::Proven => "it has proved: the standing counts in full".into(),
        Familiarity::Suspect(_) | Familiarity::Unfamiliar | Familiarity::Unproven(_) => {
            let mut apart_from_misuse = found.clone();
            apart_from_misuse.after_misuse = false;
            format!(
                "{share} of the standing: {}",
                reason::trust(&apart_from_misuse)
            )
        }
    };
    let key = view
        .proof
        .credential
        .as_ref()
        .filter(|_| view.key().is_some());
    let mut lines = vec![which];
    lines.extend(key.map(|key| format!("with {}", described(key))));
    lines.push(why);
    if found
        .trust
        .exceeds(found.circumstances.recommend(found.standing))
    {
        lines.push("that login would also add to the standing, which counts at once".into());
    }
    lines
}

fn proof(facts: &Facts) -> Vec<String> {
    let (view, account, profile) = (facts.view, &facts.view.account, &facts.profile);
    if profile.proof.is_none() {
        return Vec::new();
    }
    let mut lines = vec![match (account.proof_method(profile), account.enrolled()) {
        (Some(ProofMethod::Code), Some(enrolled)) => {
            format!("by a code, enrolled at {}", minute(enrolled.since))
        }
        (Some(_), _) => "by this host's PAM factor".into(),
        (None, _) if view.can_prove() => format!(
            "not on this host, but on {}",
            words::some(account.enrolled_on())
        ),
        (None, _) => format!("this account cannot prove yet: {}", how_to_enrol(view)),
    }];
    if let Some(time) = view.proof.time().filter(|_| view.can_prove()) {
        let until = view.proven_until().filter(|until| *until > view.now);
        let serves =
            until.map(|until| format!("; that serves logins like it until {}", minute(until)));
        lines.push(format!(
            "this session stands on a proof at {}{}",
            minute(time),
            serves.unwrap_or_default()
        ));
    }
    if let count @ 1.. = account.wrong_codes(view.now, profile) as usize {
        let (codes, days) = (
            counted(count, "wrong code"),
            profile.settings.guessing_window_days,
        );
        lines.push(format!("{codes} in the last {days} days"));
    }
    lines
}

fn roles(facts: &Facts) -> Vec<Vec<String>> {
    let (view, mut rows) = (facts.view, Vec::new());
    for (name, role) in &facts.roles {
        let mut reason = role.reason.clone();
        let groups = view.policy.roles.get(name).map(|role| &role.groups);
        let groups = groups.filter(|groups| role.state == "active" && !groups.is_empty());
        let mut remedy = role.remedy.clone();
        if view.account.suspicion().is_some() {
            remedy =
                remedy.map(|text| text.replace(&how_to_lift_suspicion(view), "lift the suspicion"));
        }
        if let Some(groups) = groups {
            reason += &format!("; group {}", listed(groups));
            if !groups.is_disjoint(&facts.missing_groups) {
                remedy = Some("this shell lacks the group until the next login".into());
            }
        }
        rows.push(vec![name.clone(), role.state.into(), reason]);
        rows.extend(remedy.map(|text| vec![String::new(), String::new(), format!("→ {text}")]));
    }
    let is_suspended = |grant: &&tarbac_model::Delegated| {
        let role = view.policy.roles.get(&grant.role);
        !role.is_some_and(|role| grant.is_in_force(role))
    };
    for grant in view.delegations.iter().filter(is_suspended) {
        let reason = format!("delegated by {}, who could not give it now", grant.from);
        rows.push(vec![grant.role.clone(), "suspended".into(), reason]);
    }
    if rows.is_empty() {
        rows.push(vec!["the policy assigns none".into()]);
    }
    rows
}

fn origins(facts: &Facts) -> Vec<Vec<String>> {
    let row = |origin: &OriginFacts| {
        let (first, last) = (origin.record.first_seen, origin.record.last_seen);
        let state = match (origin.record.approved, origin.familiar) {
            (true, _) => "approved".into(),
            (_, true) => "familiar".into(),
            _ => counted(origin.days_to_go as usize, "day") + " to go",
        };
        let seen = format!("first seen {}, last {}", date(first), date(last));
        vec![origin.origin.to_string(), state, seen]
    };
    let mut rows: Vec<_> = facts.origins.iter().take(ROWS).map(row).collect();
    if let Some(more @ 1..) = facts.origins.len().checked_sub(ROWS) {
        rows.push(vec![format!("and {more} more; --json lists all")]);
    }
    let by_policy = [facts.profile.host_origins, facts.profile.own_origins].concat();
    if !by_policy.is_empty() {
        rows.push(vec![format!("familiar by policy: {}", listed(by_policy))]);
    }
    if rows.is_empty() {
        rows.push(vec!["none yet".into()]);
    }
    rows
}

fn keys(facts: &Facts) -> Vec<Vec<String>> {
    let row = |key: &KeyFacts| {
        let state = match (key.listed, key.approved, key.familiar) {
            _ if key.suspect => "suspect",
            (true, ..) => "familiar by policy",
            (_, true, _) => "approved",
            (.., true) => "familiar",
            _ => "not familiar",
        };
        let seen = match key
            .record
            .map(|record| (record.first_seen, record.last_used))
        {
            Some((first, Some(last))) => {
                format!("first seen {}, last used {}", date(first), date(last))
            }
            Some((first, None)) => format!("first seen {}, not used since", date(first)),
            None => "not used yet".into(),
        };
        vec![key.key.to_string(), state.into(), seen]
    };
    let mut rows: Vec<_> = facts.keys.iter().take(ROWS).map(row).collect();
    if let Some(more @ 1..) = facts.keys.len().checked_sub(ROWS) {
        rows.push(vec![format!("and {more} more; --json lists all")]);
    }
    rows
}
