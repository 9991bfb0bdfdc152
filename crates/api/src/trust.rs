//! What an admin or a colleague changes in an account by hand.

use tarbac_host::{Error, Identity, Principal, Result, log};
use tarbac_model::trust::{Change, Familiarity, OriginOrKey, TemporaryApproval, Vouch};
use tarbac_model::{Credential, DAY, Opinion, Origin, Time, reason};

use crate::asker::{Asker, account};
use crate::rate_limit::RateLimit;
use crate::{Amendment, KeyAmendment, Response, keys};

const MAX_APPROVAL_DAYS: Time = 366;
const APPROVED: &str = "trust-approve";
const FORGOTTEN: &str = "trust-forget";

/// A change, or why the model refuses it.
type Proposal = std::result::Result<Change, String>;

pub fn amend(asker: &Asker, user: &str, amendment: Amendment, reason: &str) -> Result<Response> {
    let (who, _turn) = (account(user)?, asker.take_turn());
    let proposal = match amendment {
        Amendment::Vouch { seconds } => vouch(asker, &who, seconds)?,
        Amendment::Forget(origin) if may_see(asker, &who) => forget(asker, &who, origin)?,
        // Approving too: a minute at an unlocked terminal would buy lasting trust from anywhere.
        _ if !asker.is_root() => return Err(Error::new("only root may do that")),
        Amendment::Approve(Origin::Unknown) | Amendment::ApproveFor(Origin::Unknown, _) => {
            return Err(Error::new("an unknown origin can never be familiar"));
        }
        Amendment::Approve(origin) => Ok(Change::ApproveOrigin(origin)),
        Amendment::ApproveFor(origin, seconds) => {
            Ok(for_a_while(asker, OriginOrKey::Origin(origin), seconds)?)
        }
        Amendment::Forget(origin) => Ok(Change::ForgetOrigin(origin)),
        Amendment::Set(standing) => Ok(Change::Set(standing)),
        Amendment::Clear => {
            // Should this fail, new keys stay suspect until a later look succeeds.
            if let Err(cause) = asker.state.record_added_keys(&who, true) {
                log::error(&cause.to_string());
            }
            Ok(Change::Clear)
        }
        Amendment::SuspendLogins if asker.state.is_exempt(&who) => Err(format!(
            "{} is exempt, so tarbac refuses none of their logins",
            who.name
        )),
        Amendment::SuspendLogins if asker.is_also(&who) => {
            Err("that would lock you out. Another admin, or root at the console, can do it".into())
        }
        Amendment::SuspendLogins => Ok(Change::SuspendLogins),
        Amendment::Quarantine(files, since) => Ok(Change::Quarantine { files, since }),
        Amendment::Suspend => Ok(Change::Suspend),
        Amendment::Resume => Ok(Change::Resume),
    };
    record(asker, who, proposal, event(amendment), reason)
}

pub fn amend_key(
    asker: &Asker,
    user: &str,
    amendment: KeyAmendment,
    key: Credential,
    reason: &str,
) -> Result<Response> {
    let (who, _turn) = (account(user)?, asker.take_turn());
    let (proposal, event) = match amendment {
        KeyAmendment::Approve if asker.is_root() => {
            keys::check_usable(asker.state, &key)?;
            (Ok(Change::ApproveKey(key)), APPROVED)
        }
        KeyAmendment::ApproveFor(seconds) if asker.is_root() => {
            keys::check_usable(asker.state, &key)?;
            (
                Ok(for_a_while(asker, OriginOrKey::Key(key), seconds)?),
                APPROVED,
            )
        }
        KeyAmendment::Forget if may_see(asker, &who) => (forget_key(asker, &who, key)?, FORGOTTEN),
        _ => return Err(Error::new("only root may do that")),
    };
    record(asker, who, proposal, event, reason)
}

fn for_a_while(asker: &Asker, of: OriginOrKey, seconds: Time) -> Result<Change> {
    if !(1..=MAX_APPROVAL_DAYS * DAY).contains(&seconds) {
        return Err(Error::new(format!(
            "--for is at least a second and at most {MAX_APPROVAL_DAYS} days"
        )));
    }
    let since = asker.state.now;
    let until = since.saturating_add(seconds);
    Ok(Change::ApproveFor(TemporaryApproval { of, since, until }))
}

fn may_see(asker: &Asker, who: &Identity) -> bool {
    asker.is_root() || asker.who.uid == who.uid
}

pub fn record(
    asker: &Asker,
    who: Identity,
    proposal: Proposal,
    event: &str,
    reason: &str,
) -> Result<Response> {
    let change = match proposal {
        Ok(change) => change,
        Err(refusal) => return Ok(Response::Refused(refusal)),
    };
    // An admin's change is taken even while the record cannot be read.
    let standing = || {
        let (_, policy, account) = asker.state.user(&who).ok()?;
        may_see(asker, &who).then(|| account.standing(asker.state.now, &policy.profile(&who.name)))
    };
    let (before, detail) = (standing(), detail(&change));
    let mut fields = vec![("event", event), ("user", &who.name)];
    fields.extend(detail.iter().map(|(key, value)| (*key, value.as_str())));
    asker.record(&[&who], change.clone(), reason, &fields)?;
    Ok(Response::Amended {
        standing: before.zip(standing()),
        user: who.name,
        change,
    })
}

fn event(amendment: Amendment) -> &'static str {
    match amendment {
        Amendment::Set(_) => "trust-set",
        Amendment::Vouch { .. } => "trust-vouch",
        Amendment::Clear => "trust-clear",
        Amendment::Suspend | Amendment::SuspendLogins => "trust-suspend",
        Amendment::Quarantine(..) => "quarantine",
        Amendment::Resume => "trust-resume",
        Amendment::Approve(_) | Amendment::ApproveFor(..) => APPROVED,
        Amendment::Forget(_) => FORGOTTEN,
    }
}

/// The log fields that say what was changed.
fn detail(change: &Change) -> Vec<(&'static str, String)> {
    match change {
        Change::Set(standing) | Change::Vouch(Vouch { standing, .. }) => {
            vec![("standing", standing.to_string())]
        }
        Change::SuspendLogins => vec![("logins", "refused".into())],
        Change::Quarantine { files, .. } => vec![("files", files.to_string())],
        Change::ApproveOrigin(origin) | Change::ForgetOrigin(origin) => {
            vec![("origin", origin.to_string())]
        }
        Change::ApproveKey(key) | Change::ForgetKey(key) => vec![("credential", key.to_string())],
        Change::Disown(of) => vec![(of.field(), of.to_string())],
        Change::ApproveFor(TemporaryApproval { of, since, until }) => {
            vec![
                (of.field(), of.to_string()),
                ("for", format!("{}s", until - since)),
            ]
        }
        _ => Vec::new(),
    }
}

/// Why this session may not speak for its user at all.
pub fn unfit(principal: &Principal) -> Option<String> {
    if principal.account.suspension().is_some() {
        return Some("an admin has suspended your account".into());
    }
    match principal.assessment.familiarity() {
        Familiarity::Suspect(cause) => {
            Some(format!("this session is suspect: {}", reason::cause(cause)))
        }
        Familiarity::Unproven(_) => Some("this session is not familiar. Run: tarbac prove".into()),
        _ => None,
    }
}

fn vouch(asker: &Asker, who: &Identity, seconds: Option<Time>) -> Result<Proposal> {
    let state = asker.state;
    let days = state.policy.settings().max_vouch_days;
    let longest = Time::from(days) * DAY;
    let seconds = seconds.unwrap_or(longest);
    if !(1..=longest).contains(&seconds) {
        return Err(Error::new(format!(
            "a vouch lasts at least a second and at most {days} days (max_vouch_days)"
        )));
    }
    if asker.is_also(who) {
        return Ok(Err("nobody may vouch for themselves".into()));
    }
    let mut standing = Opinion::TRUST;
    if !asker.is_root() {
        let own = asker.principal()?;
        if let Some(why) = unfit(&own) {
            return Ok(Err(format!("you cannot vouch: {why}")));
        }
        if own.context.session.is_none() {
            return Ok(Err("you can vouch only from a login session".into()));
        }
        let profile = own.policy.profile(&own.who.name);
        let (earned, trust) = (
            own.account.own_standing(state.now, &profile),
            own.assessment.trust,
        );
        standing = if earned.exceeds(trust) { trust } else { earned };
    }
    RateLimit::VOUCHES.spend(asker)?;
    Ok(Ok(Change::Vouch(Vouch {
        by: asker.who.name.clone(),
        standing,
        expires: state.now.saturating_add(seconds),
    })))
}

/// An intruder must not erase their own trace, or shut the owner out.
pub fn why_not(asker: &Asker, action: &str, from: &str) -> Result<Option<String>> {
    if asker.is_root() {
        return Ok(None);
    }
    let own = asker.principal()?;
    let is_unfamiliar = *own.assessment.familiarity() == Familiarity::Unfamiliar;
    Ok(match unfit(&own) {
        Some(why) => Some(format!("you cannot {action}: {why}")),
        None => is_unfamiliar.then(|| format!("you can {action} only from {from}")),
    })
}

fn forget_key(asker: &Asker, who: &Identity, key: Credential) -> Result<Proposal> {
    keys::check_form(&key)?;
    if let Some(why) = why_not(asker, "forget a key", "a familiar origin")? {
        return Ok(Err(why));
    }
    let (_, policy, account) = asker.state.user(who)?;
    Ok(if policy.profile(&who.name).lists_key(Some(&key)) {
        Err(format!(
            "{key} is under familiar_keys in the policy; only an edit there removes it"
        ))
    } else if account.keys().contains_key(&key) {
        Ok(Change::ForgetKey(key))
    } else {
        Err(format!("{key} is not among {}'s keys", who.name))
    })
}

fn forget(asker: &Asker, who: &Identity, origin: Origin) -> Result<Proposal> {
    if let Some(why) = why_not(asker, "forget an origin", "a familiar one")? {
        return Ok(Err(why));
    }
    let (_, policy, account) = asker.state.user(who)?;
    Ok(if policy.profile(&who.name).lists(origin.place()) {
        Err(format!(
            "{origin} is under familiar_origins in the policy; only an edit there removes it"
        ))
    } else if account.origins().contains_key(&origin) {
        Ok(Change::ForgetOrigin(origin))
    } else {
        Err(format!("{origin} is not among {}'s origins", who.name))
    })
}
