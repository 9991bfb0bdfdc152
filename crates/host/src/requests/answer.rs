//! Taking an answer, whether it was given here or on a peer.

use tarbac_model::reason;
use tarbac_model::trust::{Cause, Fact, GivenAnswer, Reply, RequestAnswer};

use super::{ListedRequest, is_among};
use crate::{Error, Identity, Result, State, log};

impl State {
    /// Why this person's answer would not count. The session that they give it in is the caller's
    /// to check.
    pub fn why_not_answer(
        &self,
        listed: &ListedRequest,
        approver: &Identity,
        reply: Reply,
    ) -> Result<Option<String>> {
        let asker = Identity::by_name(&listed.user)?;
        let is_own = listed.user == approver.name || asker.is_some_and(|it| it.uid == approver.uid);
        Ok(if is_own {
            Some("nobody may answer their own request".into())
        } else if !is_among(approver, &listed.approvers)? {
            Some(format!("{} is not among its approvers", approver.name))
        } else if !listed.record.is_open(self.now) {
            Some(format!(
                "it is {} already",
                listed.record.state(self.now).name()
            ))
        } else if listed.record.is_answered_by(&approver.name) {
            Some(format!(
                "{} has approved it already; it takes somebody else too",
                approver.name
            ))
        } else if approver.uid != 0 && self.user(approver)?.2.suspension().is_some() {
            Some(format!("an admin has suspended {}", approver.name))
        } else {
            self.why_too_little_trust(listed, reply)?
        })
    }

    /// An approval lifts nobody above the approver, and so opens no role that they could not have.
    fn why_too_little_trust(&self, listed: &ListedRequest, reply: Reply) -> Result<Option<String>> {
        let role = (listed.request().role.as_deref()).filter(|_| listed.peer.is_none());
        let (Some(name), Some(trust)) = (role, reply.trust()) else {
            return Ok(None);
        };
        let policy = self.look_up(|policy| policy.slice("", &[], &[name]))?;
        let bar = policy.roles.get(name).map(|role| role.interval.low);
        Ok(bar.filter(|bar| bar.exceeds(trust)).map(|bar| {
            format!(
                "approving role {name} takes trust {:.2}, and the approver's session has {}",
                bar.t(),
                reason::figure(trust)
            )
        }))
    }

    /// Records the answer to one of this host's requests, or says why it does not count.
    pub fn take_answer(
        &self,
        listed: &ListedRequest,
        approver: &Identity,
        answer: &RequestAnswer,
    ) -> Result<Option<String>> {
        if let Some(why) = self.why_not_answer(listed, approver, answer.reply)? {
            return Ok(Some(why));
        }
        let asker = Identity::by_name(&listed.user)?;
        let asker = asker.ok_or_else(|| Error::new(format!("{} has no account", listed.user)))?;
        self.report(&asker, Fact::Answer(answer.clone()))?;
        let record = self.request_of(&asker, &answer.id)?;
        if !record.is_some_and(|record| record.answers.contains(answer)) {
            return Ok(Some("another answer came first".into()));
        }
        log_answer(listed, answer, "answer");
        if let (Reply::Deny, Some(session)) = (answer.reply, &listed.request().session) {
            let by = answer.giver();
            self.sessions().suspect(session, Cause::Denied { by })?;
            self.record_intrusion(&asker, session.opened)?;
        }
        Ok(None)
    }

    /// In the approver's own record, from where an answer to a peer's request is sent.
    pub fn record_given(
        &self,
        listed: &ListedRequest,
        approver: &Identity,
        answer: &RequestAnswer,
    ) -> Result<()> {
        let (host, theirs) = listed.peer.clone().unzip();
        let given = GivenAnswer {
            user: theirs.unwrap_or(listed.user.clone()),
            host,
            answer: answer.clone(),
        };
        self.report(approver, Fact::Answered(given))?;
        if listed.peer.is_some() {
            log_answer(listed, answer, "answer-sent");
        }
        Ok(())
    }
}

fn log_answer(listed: &ListedRequest, answer: &RequestAnswer, event: &str) {
    let peer = answer.peer.as_deref().or(listed.host());
    log::warning(&log::fields(&[
        ("event", event),
        ("result", answer.reply.name()),
        ("id", &answer.id),
        ("user", &listed.user),
        ("by", &answer.by),
        ("peer", peer.unwrap_or_default()),
        (
            "trust",
            &answer.reply.trust().map(reason::figure).unwrap_or_default(),
        ),
        ("reason", &answer.reason),
    ]));
}
