//! Each event as one line.

use tarbac_api::HistoryEntry;
use tarbac_model::Place;
use tarbac_model::reason::{cause, figure, wish};
use tarbac_model::trust::{
    Assessment, Change, Fact, Familiarity, Gate, GivenAnswer, Login, ManualChange, Misuse, RoleUse,
};

use crate::output::page::{because, counted, listed, minute};
use crate::output::proof::method_and_key;
use crate::output::requests::answer_in_words;
use crate::period;

pub fn describe(entry: &HistoryEntry) -> String {
    let text = match &entry.event.fact {
        Fact::Failure { place } => return attempts(entry, "wrong password", *place),
        Fact::WrongCode { place, .. } => return attempts(entry, "wrong code", *place),
        Fact::Held(login) => {
            let logins = attempts(entry, "login", login.place);
            return format!(
                "{logins} ({}) held at the door{}",
                way_in(login, entry),
                doubt(entry)
            );
        }
        Fact::Login(facts) => login(facts, entry),
        Fact::TurnedAway { place, .. } => {
            format!("right password from {place}, outside any session")
        }
        Fact::Misuse { misuse, suspect } => {
            let text = match misuse {
                Misuse::WrongPassword { target } => {
                    format!("wrong password for {target} inside a session")
                }
                Misuse::SudoersRefusal | Misuse::RefusedCommand(_) => "refused by sudoers".into(),
            };
            text + if *suspect { NOT_COUNTED } else { "" }
        }
        Fact::Verified { target } => format!("right password for {target} inside a session"),
        Fact::PasswordChanged { suspect } => {
            "password changed".to_owned() + if *suspect { NOT_COUNTED } else { "" }
        }
        Fact::Roles(used) => roles(used),
        Fact::Gate(decision) => gate(decision),
        Fact::Word(act) => describe_act(act),
        Fact::Proof(proof) => format!("proved from {} ({})", proof.place, proof.factor.name()),
        Fact::Enrolment(enrolment) => match enrolment.id {
            Some(_) => format!("{} enrolled a code", enrolment.by),
            None => format!("{} removed the enrolment", enrolment.by),
        },
        Fact::Told { place, .. } => format!("notices shown at {place}"),
        Fact::Request(request) => format!(
            "request {} from {} asks for {}{}",
            request.id,
            request.place,
            wish(request),
            because(&request.reason)
        ),
        Fact::Withdrawn { id } => format!("request {id} withdrawn"),
        Fact::Answer(answer) => format!("request {} {}", answer.id, answer_in_words(answer)),
        Fact::Answered(GivenAnswer { user, host, answer }) => {
            let on = host
                .as_ref()
                .map(|host| format!(" on {host}"))
                .unwrap_or_default();
            let (result, id) = (answer.reply.name(), &answer.id);
            format!(
                "{result} {user}'s request {id}{on}{}",
                because(&answer.reason)
            )
        }
        Fact::ApprovalUsed { id, action } => format!("under approval {id}: {action}"),
        Fact::KeysChecked { added, .. } => format!("added under suspicion: key {}", listed(added)),
        Fact::Attempt(attempt) => format!("tried {}", attempt.command),
        Fact::Intruded { since, .. } => format!("in doubt since {}", minute(*since)),
        Fact::Closed { session } => format!("session {session} ended"),
        Fact::Reset => "the account was made anew".into(),
    };
    match entry.count {
        1 => text,
        count => format!("{text} ({count} times)"),
    }
}

const NOT_COUNTED: &str = "; from a suspect session, so not counted";

fn attempts(run: &HistoryEntry, noun: &str, first: Place) -> String {
    let mut text = format!("{} from {first}", counted(run.count, noun));
    if run.places > 1 {
        text += &format!(" and {}", counted(run.places - 1, "other place"));
    }
    if run.last > run.event.time {
        text += &format!(" over {}", period::words(run.last - run.event.time));
    }
    text
}

fn way_in(login: &Login, entry: &HistoryEntry) -> String {
    let method = method_and_key(login.method, entry.proof.credential.as_ref());
    format!("{}, {method}", login.service)
}

/// What put a login in doubt, or took it out.
fn doubt(entry: &HistoryEntry) -> String {
    match entry.assessment.as_ref().map(Assessment::familiarity) {
        Some(Familiarity::Suspect(why)) => format!(", suspect: {}", cause(why)),
        Some(Familiarity::Unfamiliar) => ", unfamiliar origin".into(),
        Some(Familiarity::Unproven(doubts)) => {
            let what = match (doubts.origin, doubts.credential) {
                (true, true) => "origin and credential",
                (true, false) => "origin",
                (false, _) => "credential",
            };
            format!(", unfamiliar {what}, not proved")
        }
        Some(Familiarity::Proven) if entry.proof.proved.is_none() => ", on an earlier proof".into(),
        _ if entry.proof.proved.is_some() => ", proved".into(),
        _ => String::new(),
    }
}

fn login(login: &Login, entry: &HistoryEntry) -> String {
    let mut text = format!("login from {} ({})", login.place, way_in(login, entry));
    if let Some(found) = &entry.assessment {
        text += &format!(", trust {}{}", figure(found.trust), doubt(entry));
    }
    for (label, roles) in [("roles", &login.active), ("withheld", &login.withheld)] {
        if !roles.is_empty() {
            text += &format!("; {label} {}", listed(roles));
        }
    }
    if login.hearsay {
        text += "; from a log that anyone could write to, so not counted";
    }
    text
}

fn roles(used: &RoleUse) -> String {
    let changes = [
        ("activated", &used.activated),
        ("dropped", &used.dropped),
        ("lost", &used.lost),
    ];
    let changes = changes.iter().filter(|(_, roles)| !roles.is_empty());
    let changes: Vec<String> =
        (changes.map(|(verb, r)| format!("{verb} {}", listed(*r)))).collect();
    let until = used.until.map(|until| format!(" until {}", minute(until)));
    format!(
        "{} from {}{}{}",
        changes.join("; "),
        used.place,
        until.unwrap_or_default(),
        because(&used.reason)
    )
}

fn gate(gate: &Gate) -> String {
    let what = format!("{} {} from {}", gate.service, gate.request, gate.place);
    match (&gate.refusal, &gate.role) {
        (Some(why), _) if gate.enforcing => format!("{what} refused: {why}"),
        (Some(why), _) => format!("{what} would have been refused: {why}"),
        (None, Some(role)) => format!("{what} allowed by role {role}"),
        (None, None) => format!("{what} allowed"),
    }
}

fn describe_act(act: &ManualChange) -> String {
    let what = match &act.change {
        Change::Set(standing) => format!("set the standing to {}", figure(*standing)),
        Change::Vouch(vouch) => format!(
            "vouched until {}, worth {}",
            minute(vouch.expires),
            figure(vouch.standing)
        ),
        Change::Clear => "cleared suspicion and misuse".into(),
        Change::Suspend => "suspended the account".into(),
        Change::SuspendLogins => "suspended the account and its logins".into(),
        Change::Disown(of) => format!("disowned {of}"),
        Change::EndSession { id, .. } => format!("ended session {id}"),
        Change::Quarantine { files, .. } => format!("set aside {}", counted(*files, "file")),
        Change::Resume => "ended the suspension".into(),
        Change::ApproveOrigin(origin) => format!("approved origin {origin}"),
        Change::ForgetOrigin(origin) => format!("forgot origin {origin}"),
        Change::ApproveKey(key) => format!("approved credential {key}"),
        Change::ForgetKey(key) => format!("forgot credential {key}"),
        Change::ApproveFor(approval) => {
            format!("approved {} until {}", approval.of, minute(approval.until))
        }
        Change::Delegate(grant) => format!(
            "delegated {} to {} until {} (grant {})",
            grant.role,
            grant.to,
            minute(grant.expires),
            grant.id
        ),
        Change::Revoke { id } => format!("revoked grant {id}"),
    };
    format!("{} {what}{}", act.by, because(&act.reason))
}
