//! One enrolment's secret: the key of its codes (RFC 6238), and hashes of its recovery codes.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tarbac_host::{Error, Result, stored};
use tarbac_model::Time;
use totp_rs::{Builder, Totp};

use crate::markers::Markers;

const STEP_SECONDS: Time = 30;
/// The codes before and after the present one count too, so a clock may be half a minute off.
pub const STEPS: [Time; 3] = [0, -1, 1];
/// Used codes are remembered for a day, in case the clock is set back.
const REMEMBERED_STEPS: Time = 2880;

#[derive(Serialize, Deserialize)]
pub struct Secret {
    pub id: String,
    pub key: Vec<u8>,
    /// They have 80 random bits each, so they need no salt and no slow hash.
    pub recovery: Vec<[u8; 32]>,
}

/// As people type it: with spaces or dashes, in either case.
fn normalised(code: &str) -> String {
    let kept = code.chars().filter(|c| !c.is_whitespace() && *c != '-');
    kept.map(|c| c.to_ascii_lowercase()).collect()
}

pub fn hash(recovery_code: &str) -> [u8; 32] {
    Sha256::digest(normalised(recovery_code)).into()
}

/// Such a marker outlives its secret, which an old backup can bring back.
pub fn is_spent_recovery_code(marker: &str) -> bool {
    marker.contains("-recovery-")
}

impl Secret {
    fn path(markers: &Markers, id: &str) -> PathBuf {
        markers.on_disk().join(format!("secret-{id}"))
    }

    pub fn read(markers: &Markers, id: &str) -> Result<Self> {
        let path = Self::path(markers, id);
        stored::read_file(&path)?
            .ok_or_else(|| Error::at(&path, "the enrolment's secret is missing"))
    }

    pub fn write(&self, markers: &Markers) -> Result<()> {
        stored::write_file(&Self::path(markers, &self.id), self, true)
    }

    /// SHA-1, six digits and 30 seconds: the only kind that every authenticator knows.
    fn totp(&self) -> Totp {
        let builder = Builder::new().with_secret(self.key.as_slice());
        builder.with_skew(0).build_noncompliant()
    }

    pub fn base32(&self) -> String {
        self.totp().secret().to_base32()
    }

    /// The step that this is the code of.
    pub fn step_of(&self, code: &str, now: Time) -> Option<Time> {
        let (totp, code) = (self.totp(), normalised(code));
        let mut steps = STEPS.iter().map(|away| now.div_euclid(STEP_SECONDS) + away);
        steps.find(|step| {
            u64::try_from(step * STEP_SECONDS).is_ok_and(|time| totp.check(&code, time).is_some())
        })
    }

    /// Says whether this step's code was still unused.
    pub fn spend_step(&self, markers: &Markers, step: Time) -> Result<bool> {
        let prefix = format!("used-{}-step-", self.id);
        markers.remove_before(&prefix, step - REMEMBERED_STEPS);
        markers.create(&format!("{prefix}{step}"))
    }

    /// `None` if it is no recovery code. Otherwise says whether it was still unused.
    pub fn spend_recovery_code(&self, markers: &Markers, code: &str) -> Result<Option<bool>> {
        let typed = hash(code);
        let number = self.recovery.iter().position(|known| *known == typed);
        let spend = |number| markers.create(&format!("used-{}-recovery-{number}", self.id));
        number.map(spend).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_the_rfc() -> Secret {
        Secret {
            id: "1".into(),
            key: b"12345678901234567890".into(),
            recovery: vec![hash("abcd-efgh")],
        }
    }

    /// RFC 6238, appendix B: the last six of its eight digits.
    #[test]
    fn the_rfcs_vectors_are_accepted_half_a_minute_either_side_and_no_further() {
        for (time, code) in [
            (59, "287082"),
            (1_111_111_109, "081804"),
            (1_111_111_111, "050471"),
            (1_234_567_890, "005924"),
            (2_000_000_000, "279037"),
            (20_000_000_000, "353130"),
        ] {
            let found = [-60, -30, 0, 30, 60].map(|off| of_the_rfc().step_of(code, time + off));
            let step = Some(time / 30);
            assert_eq!(found, [None, step, step, step, None], "{time}");
        }
    }

    #[test]
    fn a_code_may_be_typed_with_spaces_and_is_not_a_number() {
        let accepts = |code| of_the_rfc().step_of(code, 1_234_567_890).is_some();
        assert!(accepts(" 005 924\r"));
        for wrong in ["5924", "+05924", "0005924", "005925", ""] {
            assert!(!accepts(wrong), "{wrong}");
        }
    }

    #[test]
    fn of_many_who_race_with_one_code_one_wins() {
        let root = tempfile::tempdir().unwrap();
        let markers = Markers::of(&tarbac_host::Paths::under(root.path()), "alice");
        let spend = || {
            let recovery = of_the_rfc().spend_recovery_code(&markers, "ABCD EFGH");
            [
                of_the_rfc().spend_step(&markers, 7).unwrap(),
                recovery.unwrap().unwrap(),
            ]
        };
        let outcomes = std::thread::scope(|scope| {
            let racers = Vec::from_iter((0..20).map(|_| scope.spawn(spend)));
            Vec::from_iter(racers.into_iter().map(|racer| racer.join().unwrap()))
        });
        let winners = [0, 1].map(|kind| outcomes.iter().filter(|won| won[kind]).count());
        assert_eq!(winners, [1, 1]);
    }
}
