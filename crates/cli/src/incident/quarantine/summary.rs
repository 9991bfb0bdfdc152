//! What `quarantine` says that it did, or would do.

use serde_json::json;

use super::Cleanup;
use crate::incident::places::Kind;
use crate::incident::scan::{Gap, Leftover};
use crate::output::page::{Page, counted, listed, remark};

pub fn not_looked_at(gap: &Gap) -> String {
    format!("{}: not looked at: {}", gap.path.display(), gap.why)
}

pub fn write(page: &mut Page, done: &Cleanup) -> anyhow::Result<()> {
    let (user, is_real) = (&done.case.who.name, !done.args.dry_run);
    let directory = (is_real && !done.taken.is_empty()).then(|| done.store.directory().display());
    if done.args.json {
        let file = |it: &Leftover| {
            json!({
                "kind": it.kind.name(),
                "path": it.path.to_string_lossy(),
                "replaced": it.contents.replacement.is_some(),
                "keys": it.contents.keys,
            })
        };
        return page.json(&json!({
            "changed": is_real && done.case.began().is_some(),
            "user": user,
            "files": Vec::from_iter(done.taken.iter().map(file)),
            "jobs": done.jobs,
            "restarts_manager": done.restarts_manager,
            "directory": directory.map(|it| it.to_string()),
            "not_looked_at": Vec::from_iter(done.gaps.iter().map(not_looked_at)),
            "problems": done.problems,
        }));
    }
    let (files, jobs) = (counted(done.taken.len(), "file"), counted(done.jobs, "job"));
    page.line(match is_real {
        _ if done.case.began().is_none() => {
            format!("{user} has no session in doubt to clean up after.")
        }
        _ if done.args.dismiss => {
            format!("Those sessions count as {user}'s own. Nothing was taken.")
        }
        true => format!("Ended {jobs} of {user}'s, and set aside {files}."),
        false => format!("This would end {jobs} of {user}'s, and set aside {files}."),
    })?;
    page.table(2, &Vec::from_iter(done.taken.iter().map(row)))?;
    if done.restarts_manager {
        page.line(format!(
            "That restarts {user}'s user manager, with all their services and their desktop."
        ))?;
    }
    if let Some(directory) = directory {
        page.line(format!(
            "The files are in {directory}. The owner's own lines are in them too: read, and copy those back."
        ))?;
    }
    page.0.flush()?;
    done.gaps.iter().map(not_looked_at).for_each(remark);
    done.problems.iter().for_each(remark);
    if !done.problems.is_empty() {
        remark(
            "the account is not clean yet. See to that by hand or pass --keep PATH, and run this again",
        );
    }
    Ok(())
}

fn row(taken: &Leftover) -> Vec<String> {
    let instead = match (&taken.contents.replacement, taken.kind) {
        (None, Kind::Keys) => "no key is left here: put the owner's back".into(),
        (None, _) => String::new(),
        (Some(_), Kind::Keys) => format!(
            "keys taken out: {}",
            listed(taken.contents.keys.iter().take(5))
        ),
        (Some(_), _) => "replaced from /etc/skel".into(),
    };
    vec![
        taken.kind.words().into(),
        taken.path.display().to_string(),
        instead,
    ]
}
