//! "That was not me", said of an origin or a key.

use tarbac_host::{Error, Identity, Result};
use tarbac_model::Origin;
use tarbac_model::trust::{Change, OriginOrKey};

use crate::asker::{Asker, account};
use crate::rate_limit::RateLimit;
use crate::{Response, keys, trust};

pub fn disown(asker: &Asker, user: &str, of: OriginOrKey, reason: &str) -> Result<Response> {
    let (who, _turn) = (account(user)?, asker.take_turn());
    if !asker.is_root() && asker.who.uid != who.uid {
        return Err(Error::new("only root may do that for another user"));
    }
    match &of {
        OriginOrKey::Key(key) => keys::check_usable(asker.state, key)?,
        OriginOrKey::Origin(Origin::Network(_)) => {}
        OriginOrKey::Origin(origin) => {
            return Err(Error::new(format!(
                "{origin} cannot be disowned: the console and jobs must stay open to the owner"
            )));
        }
    }
    let proposal = match objection(asker, &who, &of)? {
        Some(why) => Err(why),
        None => RateLimit::DISOWNED
            .spend(asker)
            .map(|()| Ok(Change::Disown(of)))?,
    };
    trust::record(asker, who, proposal, "trust-disown", reason)
}

fn objection(asker: &Asker, who: &Identity, of: &OriginOrKey) -> Result<Option<String>> {
    if asker.is_root() {
        return Ok(None);
    }
    if let Some(why) = trust::why_not(asker, "disown anything", "a familiar origin")? {
        return Ok(Some(why));
    }
    let own = asker.principal()?;
    let (is_seen, is_in_use) = match of {
        OriginOrKey::Origin(origin) => (
            own.account.origins().contains_key(origin),
            own.assessment.origin == *origin,
        ),
        OriginOrKey::Key(key) => (
            own.account.keys().contains_key(key),
            own.context.proof.credential.as_ref() == Some(key),
        ),
    };
    Ok(if !is_seen {
        Some(format!("{of} is not among {}'s origins and keys", who.name))
    } else if is_in_use && !own.can_prove_here() {
        Some(format!(
            "this session came in with {of}, and would lose its roles. Log in another way first"
        ))
    } else {
        None
    })
}
