//! The what-if: a question made of the command line alone.

use std::io::Write;
use std::path::Path;

use anyhow::bail;
use tarbac_model::{Circumstances, Delegated, Opinion, Question};
use tarbac_policy::DEFAULT_PATH;

use super::args::Args;
use super::print::print;
use super::report::Report;
use crate::output::Outcome;
use crate::system::accounts::name_and_groups;

pub fn run(args: &Args, trust: Opinion, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let policy = tarbac_policy::load(args.policy.as_deref().unwrap_or(Path::new(DEFAULT_PATH)))?;
    let (user, mut groups) = name_and_groups(&args.user)?;
    groups.extend((args.group.iter()).map(|group| group.trim_start_matches('%').into()));
    let mut delegations = Vec::new();
    for (role, standing) in &args.delegated {
        if !policy.roles.contains_key(role) {
            bail!(
                "--delegated: {}",
                crate::review::who::no_such_role(&policy, role)
            );
        }
        delegations.push(Delegated {
            role: role.clone(),
            from: "a colleague".into(),
            standing_at_grant: *standing,
            standing_now: Some(*standing),
        });
    }
    if let Some(role) = (args.approved.iter()).find(|role| !policy.roles.contains_key(*role)) {
        bail!(
            "--approved: {}",
            crate::review::who::no_such_role(&policy, role)
        );
    }
    let question = Question {
        groups: &groups,
        proved_ago: args.proved.then_some(0),
        approved: args.approved.iter().cloned().collect(),
        delegations: &delegations,
        circumstances: Circumstances {
            time: Some(args.at()),
            place: args.from,
            services: args.via.iter().cloned().collect(),
            method: args.method,
            tty: (args.tty.as_deref()).map(|tty| tty.trim_start_matches("/dev/").into()),
        },
        ..Question::new(&user, trust)
    };
    print(
        &Report::new(&policy, question, args.permission(), Some(trust)),
        args.json,
        out,
    )
}
