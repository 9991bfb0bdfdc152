//! What has gone missing: records, and the groups that the policy goes by.

use tarbac_host::{Identity, Paths, State, missing, stored};
use tarbac_store::Database;

use super::diagnosis::Diagnosis;

pub(super) fn check(paths: &Paths, state: Option<&State>, found: &mut Diagnosis) {
    found.examine("the records", |found| records(paths, found));
    // A database that cannot be read has a finding of its own.
    let _ = set_aside(paths, found);
    if let (Some(state), Ok(policy)) = (state, tarbac_policy::load(&paths.policy)) {
        for group in state.groups_away(&policy) {
            found.finding(
                "group-unresolved",
                format!("group {group} does not resolve, so what restricts its members restricts everyone"),
                format!("mend the directory; or if the group is gone, take %{group} out of the policy"),
            );
        }
    }
}

fn records(paths: &Paths, found: &mut Diagnosis) -> anyhow::Result<()> {
    let snapshots = paths.account_snapshots();
    if let Err(cause) = missing::check_state(paths) {
        found.finding(
            "records-missing",
            format!("{cause}, so gates refuse all but the exempt"),
            format!(
                "mount the volume and restart tarbacd; or: tarbac restore BACKUP; or, to start \
                 afresh without any suspension: mkdir -pm 700 {}",
                snapshots.display()
            ),
        );
        return Ok(());
    }
    let directories = [snapshots.clone(), paths.origin_snapshots()];
    let mut gone = Vec::from_iter(
        (directories.into_iter()).filter(|it| missing::check_directory(paths, it).is_err()),
    );
    let restricted = stored::list(&missing::restricted(paths))?;
    gone.extend((restricted.iter().map(|name| snapshots.join(name))).filter(|it| !it.exists()));
    if let Some(first) = gone.first() {
        found.finding(
            "records-missing",
            format!(
                "{} is missing, so gates refuse those whom it may have restricted",
                first.display()
            ),
            "restart tarbacd, which makes it again from its database",
        );
    }
    Ok(())
}

/// Accounts that exist, and lack their credit only because nothing shows that they are the same.
fn set_aside(paths: &Paths, found: &mut Diagnosis) -> anyhow::Result<()> {
    for former in Database::open_read_only(paths)?.former_records(None)? {
        let user = &former.user;
        if !former.was_deleted && Identity::by_name(user)?.is_some() {
            found.note(
                "record-set-aside",
                format!(
                    "{user}'s record was set aside when the account vanished or changed its uid"
                ),
                format!("if it is the same person: tarbac restore --account {user}"),
            );
        }
    }
    Ok(())
}
