//! How many records of each kind a replay read, and over what period.

use tarbac_history::{Kind, Record};

#[derive(Default, serde::Serialize)]
pub struct Totals {
    pub logins: u64,
    pub failures: u64,
    /// Wrong sudo or su passwords, and sudoers refusals.
    pub misuse: u64,
    /// Logins that need a proof, under a policy that asks for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub would_ask: Option<u64>,
    #[serde(skip)]
    pub period: Option<(i64, i64)>,
}

impl Totals {
    pub fn count(&mut self, record: &Record) {
        let (first, last) = self.period.unwrap_or((record.time, record.time));
        self.period = Some((first.min(record.time), last.max(record.time)));
        match record.kind {
            Kind::Login { .. } => self.logins += 1,
            Kind::WrongPassword { .. } => self.failures += 1,
            Kind::WrongElevationPassword { count, .. } => self.misuse += u64::from(count),
            Kind::SudoersRefusal { .. } => self.misuse += 1,
            _ => {}
        }
    }
}
