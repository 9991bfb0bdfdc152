//! The commands that recover an account, in order, and what no command does.

use std::collections::BTreeSet;

use tarbac_model::Credential;
use tarbac_model::text::shell_word;
use tarbac_model::trust::{AttemptResult, OriginOrKey};

use super::case::Case;

pub struct Step {
    pub command: String,
    pub why: &'static str,
}

/// A stranger has had the password since it was last changed.
fn is_password_known(case: &Case) -> bool {
    let changed = case.account.password_cleared();
    let mut visits = case.story.unsettled();
    case.account.suspicion().is_some()
        || visits.any(|it| it.login.method.involves_password() && changed <= Some(it.started))
}

/// The owner's keys that sessions in doubt came in with.
fn stolen_keys(case: &Case) -> BTreeSet<&Credential> {
    let is_suspect = |key: &Credential| {
        (case
            .account
            .suspect(&OriginOrKey::Key(key.clone()), case.state.now))
        .is_some()
    };
    let used = (case.story.unsettled()).filter_map(|visit| visit.credential.as_ref());
    used.filter(|key| **key != Credential::Password && !is_suspect(key))
        .collect()
}

pub fn steps(case: &Case) -> Vec<Step> {
    let (account, user) = (&case.account, shell_word(&case.who.name));
    let mut steps = Vec::new();
    let mut add = |is_needed: bool, command: String, why| {
        steps.extend(is_needed.then_some(Step { command, why }));
    };
    let got_in = case.began().is_some();
    // The admin's own account must keep its sudo for the steps that follow.
    let suspends = got_in && !case.is_callers() && !case.state.is_exempt(&case.who);
    add(
        suspends && !account.refuses_logins(),
        format!("tarbac trust suspend --logins {user}"),
        "keeps everyone out meanwhile",
    );
    add(
        got_in,
        format!("tarbac end --suspect {user}"),
        "ends the sessions in doubt, and spares the owner's",
    );
    let since = case.given_since().map(|it| format!(" --since {it}"));
    add(
        got_in,
        format!("tarbac quarantine {user}{}", since.unwrap_or_default()),
        "ends the jobs, and sets the leftovers aside",
    );
    // Only now, since a new password ends the watch for new keys.
    let is_local = case.who.shadow_hash().is_some();
    add(
        is_password_known(case) && is_local,
        format!("passwd {user}"),
        "replaces the password",
    );
    for key in stolen_keys(case) {
        add(
            !case.is_callers_only_way(key),
            format!(
                "tarbac trust disown {user} {}",
                shell_word(&key.to_string())
            ),
            "the key was stolen: the owner needs a new one",
        );
    }
    add(
        account.suspicion().is_some() || account.denials().next().is_some(),
        format!("tarbac trust clear {user}"),
        "lifts the suspicion, but not that of a key",
    );
    add(
        account.refuses_logins() || (suspends && account.suspension().is_none()),
        format!("tarbac trust resume {user}"),
        "lets the owner back in",
    );
    steps
}

pub fn cautions(case: &Case) -> Vec<&'static str> {
    let went_through =
        |result| matches!(result, AttemptResult::Allowed | AttemptResult::WouldRefuse);
    let had_roles = (case.story.unsettled()).any(|visit| !visit.login.active.is_empty());
    let cautions = [
        (
            stolen_keys(case)
                .iter()
                .any(|key| case.is_callers_only_way(key)),
            "Your own key was stolen. After these steps add a new one, log in with it, and take the old one out of authorized_keys.",
        ),
        (
            case.story.unsettled().nth(1).is_some(),
            "If the earlier sessions were the owner's, leave them out with --since.",
        ),
        (
            case.story.attempts().any(|it| went_through(it.result)),
            "A gate let them through. With root they can have changed anything, this record \
             included: rebuild the host.",
        ),
        (
            had_roles,
            "They held roles, and so had whatever those roles' groups give.",
        ),
        (
            case.began().is_some() && !case.state.is_enforcing(),
            "The policy is not enforced, so a suspension refuses nothing.",
        ),
        (
            is_password_known(case) && case.who.shadow_hash().is_none(),
            "The password is in a directory. Reset it there before the trust clear.",
        ),
        (
            case.began().is_some(),
            "Whatever the account could read is known to them, such as its private keys.",
        ),
    ];
    (cautions
        .into_iter()
        .filter_map(|(holds, text)| holds.then_some(text)))
    .collect()
}

/// Beyond the gaps of this scan.
pub fn never_looked_at(case: &Case) -> Vec<&'static str> {
    let mut places = vec![
        "deleted files",
        "commands that passed no gate",
        "files elsewhere that the account can write",
    ];
    if case.sshd.values("AuthorizedKeysCommand").next().is_some() {
        places.push("the keys that sshd's AuthorizedKeysCommand gives");
    }
    places
}
