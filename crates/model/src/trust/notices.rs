//! What the user has not been told yet, besides new origins.

use serde::{Deserialize, Serialize};

use crate::{Credential, Time};

const MAX_NEW_KEYS: usize = 4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notice {
    Enrolled { by: String },
    EnrolmentRemoved { by: String },
    NewKey(Credential),
    WrongCodes,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Notices(Vec<(Time, Notice)>);

impl Notices {
    /// Keeps the newest of each kind, and the first few keys.
    pub fn add(&mut self, time: Time, notice: Notice) {
        let is_alike =
            |old: &Notice| std::mem::discriminant(old) == std::mem::discriminant(&notice);
        if !matches!(notice, Notice::NewKey(_)) {
            self.0.retain(|(_, old)| !is_alike(old));
        }
        if self.0.iter().filter(|(_, old)| is_alike(old)).count() < MAX_NEW_KEYS {
            self.0.push((time, notice));
        }
    }

    /// Whoever a notice warns of is not shown it, and so cannot swallow it.
    pub fn shown_with(&self, credential: Option<&Credential>) -> impl Iterator<Item = &Notice> {
        let all = self.0.iter().map(|(_, notice)| notice);
        all.filter(move |notice| !notice.is_about(credential))
    }

    pub fn told(&mut self, until: Time, credential: Option<&Credential>) {
        (self.0).retain(|(time, notice)| *time > until || notice.is_about(credential));
    }

    /// The owner has proved with this key, or an admin has approved it.
    pub fn drop_about(&mut self, credential: Option<&Credential>) {
        self.0.retain(|(_, notice)| !notice.is_about(credential));
    }
}

impl Notice {
    fn is_about(&self, credential: Option<&Credential>) -> bool {
        matches!(self, Self::NewKey(key) if Some(key) == credential)
    }
}
