//! Whether those who should be asked for a proof can give one.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_analysis::words;
use tarbac_host::{Identity, State, stored};
use tarbac_model::{Members, ProofMethod};
use tarbac_proof::{check_secret, pam_stack};

use super::diagnosis::Diagnosis;
use crate::system::{accounts, enrolment};

pub(super) fn check(state: &State, found: &mut Diagnosis) -> anyhow::Result<()> {
    let Some(proof) = &state.policy.host().proof else {
        found.note(
            "no-proof",
            "the policy has no [proof], so nobody is asked for a code, and a stolen key or \
             password from a new address can be worth root",
            "add [proof] with hold = \"unfamiliar\" in tarbac edit; then run tarbac enable --door, \
             and have each admin run tarbac enrol",
        );
        return Ok(());
    };
    if let Some(gap) = enrolment::gap(state)? {
        found.note("cannot-prove", gap.message, gap.fix);
    }
    if proof.methods.contains(&ProofMethod::Code) {
        secrets(state, found)?;
    }
    if proof.methods.contains(&ProofMethod::Pam) {
        stack(state, &proof.pam_users, found)?;
    }
    Ok(())
}

fn secrets(state: &State, found: &mut Diagnosis) -> anyhow::Result<()> {
    let records = accounts::on_record(&state.paths)?.into_iter();
    let enrolled = records.filter(|record| record.account.enrolled().is_some());
    let mut names = BTreeSet::from_iter(enrolled.map(|record| record.user));
    // An enrolment may still be in the spool.
    let [directory, _] = state.paths.secrets();
    names.extend(stored::list(&directory)?);
    let admins = enrolment::admins(state)?.into_iter();
    names.extend(admins.map(|(who, ..)| who.name));
    for name in names {
        if let Some(who) = Identity::by_name(&name)?
            && let Ok((_, _, account)) = state.user(&who)
            && let Some(enrolled) = account.enrolled()
            && let Err(cause) = check_secret(&state.paths, &who.name, enrolled)
        {
            found.finding(
                "secret-unusable",
                format!("{name} cannot prove, and so has roles only at familiar origins: {cause}"),
                format!("tarbac enrol {name}"),
            );
        }
    }
    Ok(())
}

fn stack(state: &State, pam_users: &Members, found: &mut Diagnosis) -> anyhow::Result<()> {
    let mut faults: BTreeMap<String, (String, Vec<String>)> = BTreeMap::new();
    for who in accounts::among(&state.paths, pam_users)? {
        if let Err(cause) = pam_stack::check(&who) {
            // A directory that many users can write is one fault.
            let text = cause.to_string();
            let fault = text.replacen(&format!(" {} can write ", who.name), " ", 1);
            let (_, users) = faults.entry(fault).or_insert((text, Vec::new()));
            users.push(who.name);
        }
    }
    for (text, users) in faults.into_values() {
        let otherwise = "write that file, with a line such as: auth required pam_oath.so \
                         usersfile=/etc/users.oath";
        let (fault, fix) = text.rsplit_once("; ").unwrap_or((&text, otherwise));
        let message = format!(
            "{fault}. So these cannot prove with it: {}",
            words::some(users)
        );
        found.finding("proof-stack", message, fix);
    }
    Ok(())
}
