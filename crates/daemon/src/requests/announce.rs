//! Shows a request on the terminals of those who may answer it.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_host::process::{Census, ancestry};
use tarbac_host::requests::{ListedRequest, is_among};
use tarbac_host::sessions::Session;
use tarbac_host::{Identity, Result, State};
use tarbac_model::reason;

use crate::sessions::terminal;

pub fn to_approvers(state: &State, listed: &ListedRequest) -> Result<()> {
    let (request, census) = (listed.request(), Census::default());
    let on_host = listed.host().map(|host| format!(" on {host}"));
    let who = format!("{}{}", listed.user, on_host.unwrap_or_default());
    let mut lines = vec![format!("tarbac: {who} asks for {}", reason::wish(request))];
    lines.extend(
        reason::particulars(request)
            .iter()
            .map(|line| format!("  {line}")),
    );
    lines.push(format!(
        "  If you know that it is them: tarbac approve {0}. If not: tarbac deny {0}",
        request.id
    ));
    let mut by_user: BTreeMap<String, Vec<Session>> = BTreeMap::new();
    for session in state.sessions().all()? {
        if session.user != listed.user && session.facts.suspect.is_none() {
            by_user
                .entry(session.user.clone())
                .or_default()
                .push(session);
        }
    }
    for (user, sessions) in by_user {
        let Ok(Some(who)) = Identity::by_name(&user) else {
            continue;
        };
        if is_among(&who, &listed.approvers) == Ok(true) {
            let devices = sessions
                .iter()
                .flat_map(|session| terminals(session, &census));
            for device in BTreeSet::from_iter(devices) {
                terminal::write(device, &[who.uid], &lines);
            }
        }
    }
    Ok(())
}

fn terminals(session: &Session, census: &Census) -> Vec<u64> {
    let is_inside = |process: &&tarbac_host::process::Process| match session.audit_session {
        Some(id) => process.audit_session == Some(id),
        None => {
            process.uid == session.uid && ancestry(process.id.pid).any(|it| it == session.leader)
        }
    };
    let inside = census.processes().iter().filter(is_inside);
    inside
        .filter_map(|process| terminal::of(process.id.pid))
        .collect()
}
