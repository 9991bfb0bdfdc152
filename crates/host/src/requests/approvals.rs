//! Approvals at work: whether their givers still stand behind them, and what is done under them.

use tarbac_model::Time;
use tarbac_model::text::clipped;
use tarbac_model::trust::{Approval, Fact, RequestAnswer};

use crate::records::Purpose;
use crate::{Identity, Principal, Result, State, log};

const LONGEST_ACTION: usize = 200;

impl State {
    /// Whether its giver still has an account, and has not been suspended since.
    pub fn answer_stands(&self, answer: &RequestAnswer) -> Result<bool> {
        let Some(approver) = Identity::by_name(&answer.by)? else {
            return Ok(false);
        };
        if approver.uid == 0 {
            return Ok(true);
        }
        let account = self.account_of(
            &approver,
            &self.look_up(|policy| policy.slice_for_fold(&self.paths, &approver.name))?,
            Purpose::Review,
        )?;
        Ok(!account.was_suspended_since(answer.time))
    }

    /// Puts on record that the approvals behind these roles were used. A failure stops nothing.
    pub fn record_use(&self, principal: &Principal, roles: &[&str], action: &str) {
        let (who, action) = (&principal.who, clipped(action, LONGEST_ACTION));
        for Approval { id, by, .. } in principal.approvals_behind(roles) {
            log::info(&log::fields(&[
                ("event", "approval-used"),
                ("id", id),
                ("user", &who.name),
                ("by", &by.join(",")),
                ("action", action),
            ]));
            let (id, action) = (id.clone(), action.to_owned());
            if let Err(cause) = self.report(who, Fact::ApprovalUsed { id, action }) {
                log::error(&cause.to_string());
            }
        }
    }
}

impl Principal {
    /// The session's lift, and the approvals of these roles or of their seniors.
    fn approvals_behind(&self, roles: &[&str]) -> Vec<&Approval> {
        let leads_to_any = |approved: &str| {
            let juniors = self.policy.juniors(approved);
            (roles.iter()).any(|role| *role == approved || juniors.contains(role))
        };
        // A renewal stands for the approval before it.
        let is_latest = |it: &Approval| {
            let mut all = self.assessment.approvals.iter();
            !all.any(|other| other.role == it.role && other.until > it.until)
        };
        let of_roles = (self.assessment.approvals.iter())
            .filter(|it| it.role.as_deref().is_some_and(leads_to_any) && is_latest(it));
        self.assessment.lift().into_iter().chain(of_roles).collect()
    }

    /// When the first of the approvals that these roles stand on runs out.
    pub fn approved_until(&self, roles: &[&str]) -> Option<Time> {
        (self.approvals_behind(roles).iter().map(|it| it.until)).min()
    }
}
