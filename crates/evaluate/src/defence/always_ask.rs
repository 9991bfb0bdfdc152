//! A code at every login that has only one method.

use tarbac_model::{Method, Place, Time};

use super::{Access, Codes, Defence};
use crate::history::{History, Step};

pub struct AlwaysAsk<'a> {
    pub codes: Codes<'a>,
    history: &'a History,
}

impl<'a> AlwaysAsk<'a> {
    pub fn new(history: &'a History) -> Self {
        let codes = Codes::new(history);
        Self { codes, history }
    }
}

impl Defence for AlwaysAsk<'_> {
    fn wrong_password(&mut self, _: Time, _: Option<usize>, _: Place) {}

    fn login(&mut self, _: Time, session: usize) -> Access {
        if self.history.sessions[session].method == Method::Multiple || self.codes.ask(session) {
            Access::Admin
        } else {
            Access::Held
        }
    }

    fn in_session(&mut self, _: Time, session: usize, step: Step) -> Option<Access> {
        if step == Step::Enrol(session) {
            self.codes.replace_secret(session);
        }
        None
    }
}
