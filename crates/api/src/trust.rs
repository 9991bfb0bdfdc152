//! What an admin or a colleague changes in an account by hand.

use tarbac_host::{Error, Identity, Principal, Result};
use tarbac_model::trust::{Change, Familiarity, Vouch};
use tarbac_model::{DAY, Opinion, Origin, Time, reason};

use crate::asker::{Asker, account};
use crate::rate_limit::{RateLimit, take_turn};
use crate::{Amendment, Response};

/// A change, or why the model refuses it.
type Proposal = std::result::Result<Change, String>;

pub fn amend(asker: &Asker, user: &str, amendment: Amendment, reason: &str) -> Result<Response> {
    let (_turn, who) = (take_turn(), account(user)?);
    let may_see = asker.is_root() || asker.who.uid == who.uid;
    let proposal = match amendment {
        Amendment::Vouch { seconds } => vouch(asker, &who, seconds)?,
        Amendment::Forget(origin) if may_see => forget(asker, &who, origin)?,
        // Approving too: a minute at an unlocked terminal would buy lasting trust from anywhere.
        _ if !asker.is_root() => return Err(Error::new("only root may do that")),
        Amendment::Approve(Origin::Unknown) => {
            return Err(Error::new("an unknown origin can never be familiar"));
        }
        Amendment::Approve(origin) => Ok(Change::ApproveOrigin(origin)),
        Amendment::Forget(origin) => Ok(Change::ForgetOrigin(origin)),
        Amendment::Set(standing) => Ok(Change::Set(standing)),
        Amendment::Clear => Ok(Change::Clear),
        Amendment::Suspend => Ok(Change::Suspend),
        Amendment::Resume => Ok(Change::Resume),
    };
    let change = match proposal {
        Ok(change) => change,
        Err(refusal) => return Ok(Response::Refused(refusal)),
    };
    // An admin's change is taken even while the record cannot be read.
    let standing = || {
        let (_, policy, account) = asker.state.user(&who).ok()?;
        may_see.then(|| account.standing(asker.state.now, &policy.profile(&who.name)))
    };
    let before = standing();
    let (event, detail) = logged(amendment, &change);
    let mut fields = vec![("event", event), ("user", &who.name)];
    fields.extend(detail.as_ref().map(|(key, value)| (*key, value.as_str())));
    asker.record(&[&who], change.clone(), reason, &fields)?;
    Ok(Response::Amended {
        standing: before.zip(standing()),
        user: who.name,
        change,
    })
}

fn logged(amendment: Amendment, change: &Change) -> (&'static str, Option<(&'static str, String)>) {
    let event = match amendment {
        Amendment::Set(_) => "trust-set",
        Amendment::Vouch { .. } => "trust-vouch",
        Amendment::Clear => "trust-clear",
        Amendment::Suspend => "trust-suspend",
        Amendment::Resume => "trust-resume",
        Amendment::Approve(_) => "trust-approve",
        Amendment::Forget(_) => "trust-forget",
    };
    let detail = match change {
        Change::Set(standing) | Change::Vouch(Vouch { standing, .. }) => {
            Some(("standing", standing.to_string()))
        }
        Change::ApproveOrigin(origin) | Change::ForgetOrigin(origin) => {
            Some(("origin", origin.to_string()))
        }
        _ => None,
    };
    (event, detail)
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

fn forget(asker: &Asker, who: &Identity, origin: Origin) -> Result<Proposal> {
    // An intruder must not erase their own trace, or the owner's origin.
    if !asker.is_root() {
        let own = asker.principal()?;
        if let Some(why) = unfit(&own) {
            return Ok(Err(format!("you cannot forget an origin: {why}")));
        }
        if *own.assessment.familiarity() == Familiarity::Unfamiliar {
            return Ok(Err(
                "you can forget an origin only from a familiar one".into()
            ));
        }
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
