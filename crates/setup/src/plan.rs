//! Works out the new PAM files without touching the real ones.

use std::collections::BTreeSet;
use std::path::Path;

use crate::auth_update;
use crate::backup::Backup;
use crate::change::Change;
use crate::pam::{self, Config, MODULE};

#[derive(Default)]
pub(crate) struct Plan {
    pub(crate) pam_files: Vec<Change>,
    /// pam-auth-update's own records, which go with the common files.
    pub(crate) bookkeeping: Vec<Change>,
    pub(crate) notes: Vec<String>,
    /// The PAM files once the changes are made.
    pub(crate) result: Config,
}

impl Plan {
    pub(crate) fn to_enable(current: &Config, gates: &BTreeSet<String>) -> anyhow::Result<Self> {
        let mut plan = Self::default();
        let mut planned = current.clone();
        let outdated = pam::outdated_copies(current);
        for name in &outdated {
            pam::vendor::release(&mut planned, name);
        }
        pam::add_helper_service(&mut planned);
        if !pam::faults(&planned, gates).is_empty() {
            let by_hand = |why| format!("{why}, so only the services above run the module");
            match auth_update::preview(&planned, "--enable") {
                Ok((updated, _)) if !common_files_have_module(&updated) => {
                    plan.notes
                        .push(by_hand("the common PAM files were edited by hand".into()));
                }
                Ok((updated, state)) => {
                    planned = updated;
                    plan.bookkeeping = Change::between(&auth_update::state(), &state);
                }
                Err(why) => plan.notes.push(by_hand(why.to_string())),
            }
        }
        pam::wire(&mut planned, gates)?;
        pam::require_library(&mut planned, gates);
        pam::notice_directory_passwords(&mut planned);
        if outdated.iter().any(|name| pam::door::holds(current, name)) {
            planned = pam::door::as_in(current, &planned)?;
        }
        plan.pam_files = Change::between(&current.files, &planned.files);
        plan.result = planned;
        Ok(plan)
    }

    pub(crate) fn to_disable(current: &Config, backup: Option<&Backup>) -> Self {
        let old_state = auth_update::state();
        // Where pam-auth-update will not act, `unwire` takes its lines out as well.
        let (mut planned, mut state) = common_files_have_module(current)
            .then(|| auth_update::preview(current, "--remove").ok())
            .flatten()
            .unwrap_or_else(|| (current.clone(), old_state.clone()));
        pam::unwire(&mut planned);
        if let Some(backup) = backup {
            let mut restored = planned.clone();
            backup.restore(&current.files, &mut restored.files);
            if restored.means_the_same(&planned) {
                planned = restored;
                backup.restore(&old_state, &mut state);
            }
        }
        let left = |path: &Path| {
            format!(
                "{} has a {MODULE} line that was added by hand; it stays",
                path.display()
            )
        };
        Self {
            pam_files: Change::between(&current.files, &planned.files),
            bookkeeping: Change::between(&old_state, &state),
            notes: planned.files_with_module().into_iter().map(left).collect(),
            result: planned,
        }
    }

    pub(crate) fn changes(&self) -> Vec<Change> {
        [self.pam_files.as_slice(), &self.bookkeeping].concat()
    }
}

fn common_files_have_module(config: &Config) -> bool {
    let mut common = config.names().filter(|name| name.starts_with("common-"));
    common.any(|name| {
        String::from_utf8_lossy(config.content(name).unwrap_or_default()).contains(MODULE)
    })
}
