//! Who can answer when a defence asks for a code, and who was asked.

use std::collections::HashMap;

use crate::history::{Extra, History};

pub struct Codes<'a> {
    /// For each session.
    pub asked: Vec<bool>,
    history: &'a History,
    /// By user, the session in which a thief replaced the owner's secret.
    replaced_in: HashMap<usize, usize>,
}

impl<'a> Codes<'a> {
    pub fn new(history: &'a History) -> Self {
        Self {
            asked: vec![false; history.sessions.len()],
            history,
            replaced_in: HashMap::new(),
        }
    }

    /// Says whether the answer is right.
    pub fn ask(&mut self, index: usize) -> bool {
        let session = &self.history.sessions[index];
        let was_asked = std::mem::replace(&mut self.asked[index], true);
        match (
            self.replaced_in.get(&session.user),
            self.history.extras.get(&index),
        ) {
            (None, Some(Extra::PhishedCode)) => !was_asked,
            (None, _) => session.by_owner,
            (Some(enrolled), Some(Extra::SecretFrom(own))) => enrolled == own,
            (Some(enrolled), _) => *enrolled == index,
        }
    }

    /// From now on, only this session's thief has the account's codes.
    pub fn replace_secret(&mut self, session: usize) {
        (self.replaced_in).insert(self.history.sessions[session].user, session);
    }
}
