//! A report from logs, judged as `tarbac replay` judges them.

use std::path::Path;

use tarbac_history::{History, Options, Source};
use tarbac_model::reason;

use super::args::Args;
use super::summary::{EventContext, Summary};
use crate::output::page::counted;
use crate::period::Period;
use crate::review::replay::findings;
use crate::review::replay::judge::Judge;

pub fn summarise(args: &Args, period: &Period) -> anyhow::Result<Summary> {
    let installed = Path::new(tarbac_policy::DEFAULT_PATH);
    let policy = tarbac_policy::load(args.policy.as_deref().unwrap_or(installed))?;
    let options = Options {
        year: args.year,
        ..Options::default()
    };
    let mut judge = Judge::new(&policy, options.zone.clone());
    let sources: Vec<Source> = args.logs.iter().map(Source::from_argument).collect();
    let mut history = History::of_host(&sources, options, args.host.as_deref())?;
    let mut summary = Summary::under(&policy);
    summary.is_replay = true;
    summary.host.clone_from(&args.host);
    while let Some(record) = history.next_record()? {
        if record.time > *period.end() {
            continue;
        }
        let login = judge.feed(&record);
        if let Some(account) = judge.account(&record.user) {
            let found = login.as_ref().map(|login| &login.assessment);
            (summary.incidents).follow(&record.user, record.time, account, found);
        }
        let Some(login) = login.filter(|login| period.contains(&login.time)) else {
            continue;
        };
        let at = EventContext {
            user: login.user,
            time: login.time,
            place: login.place,
            trust: login.assessment.trust,
            credential: login.credential.as_ref(),
            key: login.key,
        };
        summary.login(at, login.method, &login.assessment);
        for role in login.decision.withheld() {
            let why = || reason::role(role, &login.decision.roles[role], &login.assessment);
            summary.withheld.add(at, role, why);
        }
        for action in findings::refused(&policy, &login) {
            let (service, request) = match action.as_str() {
                "sudo" => ("sudo", "run"),
                "su" => ("su", "*"),
                other => (other.strip_prefix("su to "))
                    .map_or((login.service, "login"), |target| ("su", target)),
            };
            summary.would_refuse.add(at, &action, || {
                let (decision, found) = (&login.decision, &login.assessment);
                reason::refusal(&policy, decision, found, service, request)
            });
        }
    }
    let read = history.report();
    summary.notes.push(format!(
        "Read {}, {} of them not recognised (see tarbac replay). Refusals count the logins that \
         a gate would have been closed to, whether or not they tried it.",
        counted(read.lines() as usize, "line"),
        read.unrecognised()
    ));
    summary.notes.extend(read.warnings());
    Ok(summary)
}
