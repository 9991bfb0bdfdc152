//! A denial is evidence: the credential is suspect from the origin that asked.

use serde::{Deserialize, Serialize};

use super::RequestAnswer;
use crate::trust::{Account, Cause};
use crate::{Credential, Origin, Time};

const MAX_DENIALS: usize = 64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Denial {
    pub origin: Origin,
    pub credential: Option<Credential>,
    pub time: Time,
    pub by: String,
}

/// Oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::trust) struct Denials(pub Vec<Denial>);

impl Denial {
    fn covers(&self, origin: Origin, credential: Option<&Credential>) -> bool {
        (self.origin, self.credential.as_ref()) == (origin, credential)
    }

    pub fn cause(&self) -> Cause {
        let by = self.by.clone();
        Cause::Denied { by }
    }
}

impl Denials {
    pub fn add(&mut self, origin: Origin, credential: Option<&Credential>, answer: &RequestAnswer) {
        self.lift(origin, credential);
        if self.0.len() >= MAX_DENIALS {
            self.0.remove(0);
        }
        self.0.push(Denial {
            origin,
            credential: credential.cloned(),
            time: answer.time,
            by: answer.giver(),
        });
    }

    pub fn lift(&mut self, origin: Origin, credential: Option<&Credential>) {
        self.0.retain(|denial| !denial.covers(origin, credential));
    }

    pub fn lift_for_password(&mut self) {
        (self.0).retain(|denial| denial.credential != Some(Credential::Password));
    }
}

impl Account {
    /// This host's and its peers'.
    pub fn denials(&self) -> impl Iterator<Item = &Denial> {
        self.denials.0.iter().chain(self.denials_on_peers())
    }

    /// The latest for this credential from there.
    pub fn denial(&self, origin: Origin, credential: Option<&Credential>) -> Option<&Denial> {
        let covering = self.denials().filter(|it| it.covers(origin, credential));
        covering.max_by_key(|denial| denial.time)
    }
}
