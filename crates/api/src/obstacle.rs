//! Why a vouch or a delegation will not do what its giver wanted, and what would.

use tarbac_host::{Error, Identity, Principal, Result};
use tarbac_model::trust::{Delegation, RequestRecord};
use tarbac_model::{Status, reason};

use crate::asker::{Asker, account};
use crate::{PrincipalQuery, Response, view};

/// It names no figure and no address: the giver may not see the other's record.
pub fn find(asker: &Asker, user: &str, role: Option<&str>) -> Result<Response> {
    let (state, who) = (asker.state, account(user)?);
    let other = match view::newest_context(state, &who)? {
        Some(context) => state.principal(&who, context)?,
        None => view::supposed(asker, &who, None, &PrincipalQuery::default())?,
    };
    let has_given = match role {
        Some(role) => (other.account.delegations(state.now)).any(
            |Delegation {
                 from, role: given, ..
             }| *from == asker.who.name && given == role,
        ),
        None => other.account.has_vouch_by(&asker.who.name, state.now),
    };
    if !has_given && !asker.is_root() {
        return Err(Error::new("you have given that user nothing"));
    }
    let gift = role.map_or("a vouch", |_| "a delegation");
    Ok(Response::Obstacle(
        (in_the_way(&other, &who, gift, role))
            .or_else(|| role.is_none().then(|| worthless(asker, &other))?),
    ))
}

fn in_the_way(other: &Principal, who: &Identity, gift: &str, role: Option<&str>) -> Option<String> {
    let user = &who.name;
    if other.account.suspension().is_some() {
        return Some(format!(
            "{user} is suspended, which {gift} does not end. That takes: tarbac trust resume {user}"
        ));
    }
    let is_held = |it: &&RequestRecord| it.is_open(other.now) && it.request.session.is_none();
    if let Some(held) = other.account.requests().iter().rfind(is_held) {
        return Some(format!(
            "a login of {user}'s is held, and {gift} does not let it in. A code does, or: tarbac approve {}",
            held.request.id
        ));
    }
    let decision = other.decide();
    let wanted = (decision.roles.iter()).filter(|(name, _)| role.is_none_or(|role| role == *name));
    let mut missed = wanted.filter(|(_, outcome)| !outcome.status.is_eligible());
    let (name, outcome) = match role {
        Some(_) => missed.next()?,
        // A vouch is about trust alone.
        None => missed.find(|(_, outcome)| {
            let nearest = reason::nearest_interval(outcome, decision.trust);
            outcome.status == Status::OutsideInterval
                && nearest.is_some_and(|it| it.low.exceeds(decision.trust))
        })?,
    };
    let prove = if other.can_prove_here() {
        "tarbac prove, or "
    } else {
        ""
    };
    let why = match &outcome.status {
        Status::OutsideInterval
            if other.assessment.can_be_lifted() && other.assessment.lift().is_none() =>
        {
            format!(
                "their latest login is in doubt, which {gift} does not lift. They can run {prove}tarbac request --reason TEXT"
            )
        }
        Status::OutsideInterval if role.is_some() => {
            format!("their trust is outside its bounds. To raise it: tarbac trust vouch {user}")
        }
        Status::OutsideInterval => format!(
            "the vouch does not lift them to its bar. Regular logins do, or an admin's: tarbac trust set {user} VALUE"
        ),
        Status::NeedsApproval(awaited) => {
            format!("it takes an approval: tarbac request {awaited} --reason TEXT")
        }
        Status::NeedsProof(_) => "it takes a fresh code of theirs".into(),
        _ => "the policy withholds it from their latest login. They can run: tarbac status".into(),
    };
    Some(format!("{user} still cannot use role {name}: {why}"))
}

fn worthless(asker: &Asker, other: &Principal) -> Option<String> {
    let counted = other.account.vouch(other.now)?;
    let own = other.account.own_standing(other.now, &other.profile());
    (counted.by != asker.who.name || !counted.standing.exceeds(own)).then(|| {
        format!(
            "this changes nothing now: a vouch lifts {} no higher than you stand",
            other.who.name
        )
    })
}
