//! Listing and revoking delegations.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_host::records::{AccountRecord, Snapshot};
use tarbac_host::spool::{AccountEvent, Queue, notes_in};
use tarbac_host::{Error, Identity, Result, State, log, stored};
use tarbac_model::trust::{Change, Delegation, Fact, ManualChange};

use crate::asker::{Asker, quoted};
use crate::{Grant, Response};

pub fn list(asker: &Asker, user: Option<&str>) -> Result<Response> {
    let state = asker.state;
    let with_state = |delegation: Delegation| {
        let policy = (state.policy).slice(&delegation.to, &[], &[&delegation.role])?;
        let role = policy.roles.get(&delegation.role);
        Ok(Grant {
            in_force: role.is_some_and(|role| state.delegated(&delegation).is_in_force(role)),
            delegation,
        })
    };
    let grants: Result<_> = visible(asker, user)?.into_iter().map(with_state).collect();
    Ok(Response::Delegations(grants?))
}

pub fn revoke(
    asker: &Asker,
    id_or_role: &str,
    from: Option<&str>,
    to: Option<&str>,
    reason: &str,
) -> Result<Response> {
    // A deleted account is still known by its name.
    let canonical = |name: Option<&str>| -> Result<Option<String>> {
        let known = name.map(Identity::by_name).transpose()?.flatten();
        Ok(known.map(|who| who.name).or(name.map(str::to_owned)))
    };
    let (from, to, _turn) = (canonical(from)?, canonical(to)?, asker.take_turn());
    let mut grants = visible(asker, None)?;
    grants.retain(|grant| {
        (grant.id == id_or_role || grant.role == id_or_role)
            && from.as_ref().is_none_or(|from| grant.from == *from)
            && to.as_ref().is_none_or(|to| grant.to == *to)
    });
    if grants.is_empty() {
        return Ok(Response::Refused(format!(
            "no delegation matches {}. See: tarbac delegations",
            quoted(id_or_role)
        )));
    }
    for grant in &grants {
        withdraw(asker, grant, reason)?;
    }
    Ok(Response::Revoked(grants))
}

/// The delegator's record comes first: a grant that is gone from there is in force nowhere.
pub fn withdraw(asker: &Asker, grant: &Delegation, reason: &str) -> Result<()> {
    let parties = [
        Identity::by_name(&grant.from)?,
        Identity::by_name(&grant.to)?,
    ];
    let parties: Vec<&Identity> = parties.iter().flatten().collect();
    let id = grant.id.clone();
    let fields = logged("revoke", grant);
    asker.record(&parties, Change::Revoke { id }, reason, &fields)
}

pub fn logged<'a>(event: &'a str, grant: &'a Delegation) -> [(&'a str, &'a str); 5] {
    [
        ("event", event),
        ("id", &grant.id),
        ("role", &grant.role),
        ("from", &grant.from),
        ("to", &grant.to),
    ]
}

/// The grants from and to a user; for root without one, all. Soonest to expire first.
fn visible(asker: &Asker, user: Option<&str>) -> Result<Vec<Delegation>> {
    let state = asker.state;
    let users = if asker.is_root() && user.is_none() {
        parties(state)?
    } else {
        vec![asker.subject(user)?]
    };
    let mut grants = BTreeMap::new();
    for who in &users {
        for grant in state.user(who)?.2.delegations(state.now) {
            grants.insert((grant.expires, grant.id.clone()), grant.clone());
        }
    }
    Ok(grants.into_values().collect())
}

/// Everyone who may have a grant on record. One damaged file must not hide the others' grants.
fn parties(state: &State) -> Result<Vec<Identity>> {
    fn readable<T>(read: Result<Option<T>>) -> Option<T> {
        let warn = |cause: &Error| log::warning(&format!("grants may be missing: {cause}"));
        read.inspect_err(warn).ok()?
    }
    let mut names = BTreeSet::new();
    // Notes before snapshots: one that the daemon removes meanwhile is in a snapshot.
    for spool in state.paths.spools() {
        for shard in Queue::Accounts.shards(&spool) {
            for note in notes_in(&shard)? {
                if let Some(AccountEvent { user, event, .. }) = readable(note.read())
                    && let Fact::Word(ManualChange { change, .. }) = event.fact
                    && matches!(change, Change::Delegate(_))
                {
                    names.insert(user);
                }
            }
        }
    }
    let directory = state.paths.account_snapshots();
    for file in stored::list(&directory)? {
        let snapshot = readable(stored::read_file(&directory.join(file)));
        if let Some(Snapshot::<AccountRecord> { record, .. }) = snapshot
            && record.account.delegations(state.now).next().is_some()
        {
            names.insert(record.user);
        }
    }
    (names
        .iter()
        .filter_map(|n| Identity::by_name(n).transpose()))
    .collect()
}
