//! Who can give a proof, and which admins cannot.

use tarbac_analysis::words;
use tarbac_host::{Identity, Paths, State, ssh_keys};
use tarbac_model::trust::{Account, Profile};
use tarbac_model::{Credential, Opinion, Policy, ProofMethod, Question, Role, decide};
use tarbac_proof::{check_secret, pam_stack};

use crate::system::{accounts, admins};

/// Admins who have nothing to prove with.
pub struct Gap {
    pub message: String,
    pub fix: String,
}

/// Why no proof of this user could be checked, although the policy counts on one.
pub fn fault(
    paths: &Paths,
    who: &Identity,
    account: &Account,
    profile: &Profile,
) -> Option<tarbac_host::Error> {
    match account.proof_method(profile)? {
        ProofMethod::Code => check_secret(paths, &who.name, account.enrolled()?).err(),
        ProofMethod::Pam => pam_stack::check(who).err(),
    }
}

/// `None` if every admin can prove, or the policy asks for no proof.
pub fn gap(state: &State) -> anyhow::Result<Option<Gap>> {
    let Some(proof) = &state.policy.host().proof else {
        return Ok(None);
    };
    let mut names = Vec::new();
    for (who, policy, account) in admins(state)? {
        let profile = policy.profile(&who.name);
        if !account.can_prove(&profile) && !uses_only_familiar_keys(&who, &account, &profile) {
            names.push(who.name);
        }
    }
    let user = match &names[..] {
        [] => return Ok(None),
        [only] => only,
        _ => "USER",
    };
    let message = format!(
        "admins who cannot prove: {}. A key or password that is stolen from them is worth root, \
         even from a new address",
        words::some(&names)
    );
    let fix = match proof.methods.contains(&ProofMethod::Code) {
        true => format!(
            "each logs in from their usual place and runs: tarbac enrol; or else: \
             sudo tarbac enrol {user}"
        ),
        false => format!(
            "give each a factor in {}, and add them to pam_users with: tarbac edit",
            pam_stack::PATH
        ),
    };
    Ok(Some(Gap { message, fix }))
}

/// The people whom a role lets through the sudo or su gate, given the trust. Those whose record
/// cannot be read are left out: no gate lets them through.
pub fn admins(state: &State) -> anyhow::Result<Vec<(Identity, Policy, Account)>> {
    let Ok(whole) = tarbac_policy::load(&state.paths.policy) else {
        return Ok(Vec::new());
    };
    let opens_a_gate = |role: &Role| {
        let mut targets = role.permissions.values().flatten();
        (whole.host.gates("sudo") && role.permits("sudo", "run"))
            || (whole.host.gates("su") && targets.any(|target| role.permits("su", target)))
    };
    let mut found = Vec::new();
    for who in accounts::with_a_role(&state.paths, &whole)? {
        let Ok((groups, policy, account)) = state.user(&who) else {
            continue;
        };
        let question = Question {
            groups: &groups,
            ..Question::new(&who.name, Opinion::TRUST)
        };
        let roles = decide(&policy, &question).roles;
        let mut roles = roles.keys().filter_map(|name| policy.roles.get(name));
        let logs_in =
            admins::can_log_in(&who.name) && (account.logins() > 0 || !admins::is_service(&who));
        if logs_in && !state.is_exempt(&who) && roles.any(opens_a_gate) {
            found.push((who, policy, account));
        }
    }
    Ok(found)
}

fn uses_only_familiar_keys(who: &Identity, account: &Account, profile: &Profile) -> bool {
    let is_listed = |key: String| profile.lists_key(Some(&Credential::Key(key)));
    // A login with a listed key puts no origin on record.
    !profile.familiar_keys.is_empty()
        && (account.origins().is_empty() || !accounts::has_password(who))
        && (ssh_keys::authorized(who).fingerprints.into_iter()).all(is_listed)
}
