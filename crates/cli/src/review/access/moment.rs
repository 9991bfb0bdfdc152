//! A time that JSON holds as RFC 3339, and that people read in their own zone.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tarbac_model::Time;

use crate::output::page::{minute, utc};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Moment(pub Time);

impl From<Moment> for String {
    fn from(moment: Moment) -> Self {
        utc(moment.0)
    }
}

impl TryFrom<String> for Moment {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        (text.parse().map(|time: Timestamp| Self(time.as_second())))
            .map_err(|_| format!("{text:?} is not a time such as 2026-03-30T16:00:00Z"))
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&minute(self.0))
    }
}
