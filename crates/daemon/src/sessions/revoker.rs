//! Ends the processes that hold a role which has run out, or was lost with `on_loss = "terminate"`.

use std::collections::BTreeSet;
use std::thread;

use tarbac_host::log::fields;
use tarbac_host::sessions::Sessions;
use tarbac_host::{Paths, State, clock, spool};
use tarbac_model::trust::{Event, Fact, RoleUse};

use super::kill;
use super::loss::{Loss, LossDetector, RECHECK_AFTER, holder};
use super::open::OpenSession;
use crate::log;

pub struct Revoker {
    paths: Paths,
    detector: LossDetector,
}

impl Revoker {
    pub fn new(paths: &Paths) -> Self {
        Self {
            paths: paths.clone(),
            detector: LossDetector::new(paths),
        }
    }

    /// With no usable policy, only time can take a role away.
    pub fn check(&mut self, state: Option<State>, open: &[OpenSession]) {
        self.detector.refresh(state, open);
        let mut losses = self.detector.losses(open, clock::now(&self.paths));
        if losses.iter().any(|loss| !loss.has_run_out) {
            thread::sleep(RECHECK_AFTER);
            self.detector.refresh(State::open(&self.paths).ok(), open);
            losses.retain_mut(|loss| self.detector.confirms(loss));
        }
        if losses.is_empty() {
            return;
        }
        let mut reported = BTreeSet::new();
        for (loss, ended) in losses.iter().zip(kill::end(&losses, open)) {
            // su and sudo under a login hold its roles again.
            let key = (loss.session.key(), loss.hold.uid, &loss.roles);
            if ended.processes > 0 && reported.insert(key) {
                self.report(loss, ended.processes);
            }
            if ended.is_complete {
                self.remove_roles(loss);
            }
        }
    }

    fn report(&self, loss: &Loss, processes: usize) {
        let (hold, place) = (loss.hold, loss.session.facts.place);
        log::warning(&fields(&[
            ("event", "revoke"),
            ("user", &hold.user),
            ("roles", &loss.role_names()),
            ("from", &place.to_string()),
            ("processes", &processes.to_string()),
            ("reason", &loss.reason),
        ]));
        let fact = Fact::Roles(RoleUse {
            activated: Vec::new(),
            dropped: Vec::new(),
            lost: loss.roles.iter().cloned().collect(),
            reason: loss.reason.clone(),
            until: None,
            earns: false,
            place,
        });
        let (who, time) = (holder(loss.hold), clock::now(&self.paths));
        if let Err(cause) = spool::report(&self.paths, &who, Event { time, fact }) {
            log::error(&cause.to_string());
        }
    }

    /// Takes the roles off the record, now that nothing holds them.
    fn remove_roles(&self, loss: &Loss) {
        let sessions = Sessions(&self.paths);
        if loss.has_run_out {
            return sessions.release(loss.session, loss.hold);
        }
        let mut rest = loss.hold.clone();
        rest.roles.retain(|role, _| !loss.roles.contains(role));
        let is_on_record = |holds: Vec<_>| holds.contains(loss.hold);
        if sessions.holds(loss.session).is_ok_and(is_on_record)
            && let Err(cause) = sessions.hold(loss.session, &rest)
        {
            log::error(&cause.to_string());
        }
    }
}
