//! A report's rows on requests, and those that still wait for an answer.

use serde_json::json;
use tarbac_model::trust::Account;
use tarbac_model::{Time, reason};

use super::actions::Action;
use super::summary::{EventContext, Rows};
use crate::output::page::{because, minute};
use crate::output::requests;
use crate::review::trails::Trails;

/// As they stood at `end`.
pub fn add(rows: &mut Rows, user: &str, trails: &Trails, since: Time, end: Time) {
    for trail in trails.iter().filter(|trail| trail.last >= since) {
        let request = &trail.record.request;
        let at = EventContext {
            user,
            time: request.made,
            place: request.place,
            trust: trail.standing,
            credential: request.credential.as_ref(),
            key: None,
        };
        let what = format!("{}: {}", request.id, reason::wish(request));
        let row = rows.add(at, &what, || trail.story(end));
        let action = |(action, count)| json!({"action": action, "count": count});
        row.last = trail.last;
        row.details = requests::record(&trail.record, end);
        row.details["actions"] = trail.actions.iter().map(action).collect();
    }
}

pub fn waiting(user: &str, account: &Account, until: Time, now: Time) -> Vec<Action> {
    let open = account.requests().iter().filter(|it| it.is_open(now));
    let made = open.map(|it| &it.request).filter(|it| it.made <= until);
    Vec::from_iter(made.map(|request| Action {
        user: Some(user.into()),
        what: format!(
            "asks for {}, open until {}{}",
            reason::wish(request),
            minute(request.expires()),
            because(&request.reason)
        ),
        next: format!("tarbac approve {0}, or tarbac deny {0}", request.id),
    }))
}
