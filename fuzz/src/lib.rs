//! What more than one target needs.

use std::io::Write;

use jiff::tz::TimeZone;
use tarbac_history::{History, Options, Record, Source, limits};
use tarbac_host::{Identity, Paths};
use tarbac_model::{Key, Opinion, Policy, Question, Time, decide, is_fingerprint};
use tempfile::{NamedTempFile, TempDir};

/// A little later than the times in the seeds.
pub const NOW: Time = 1_800_000_000;

pub fn alice() -> Identity {
    let (name, uid, gid) = ("alice".into(), 1000, 1000);
    Identity { name, uid, gid }
}

pub fn scratch() -> (TempDir, Paths) {
    let root = TempDir::new().unwrap();
    let paths = Paths::under(root.path());
    (root, paths)
}

pub fn file_of(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// The records of a log file of any format, or `None` if it is refused.
pub fn read_log(bytes: &[u8]) -> Option<Vec<Record>> {
    let file = file_of(bytes);
    let options = Options {
        year: Some(2026),
        zone: TimeZone::UTC,
        max_decompressed: 1 << 20,
        ..Options::default()
    };
    let mut history = History::open(&[Source::from_argument(file.path())], options).ok()?;
    let mut records = Vec::new();
    while let Some(record) = history.next_record().ok()? {
        records.push(record);
    }
    Some(records)
}

pub fn assert_within_limits(record: &Record) {
    let is_within = record.user.len() <= limits::NAME_BYTES
        && jiff::Timestamp::from_second(record.time).is_ok()
        && record.observations().count() <= limits::REPEATS as usize;
    assert!(is_within, "{record:?}");
    record.key.as_deref().into_iter().for_each(assert_is_key);
}

pub fn assert_is_key(key: &Key) {
    let is_signed_well = key.certificate.as_ref().is_none_or(|signed| {
        is_fingerprint(&signed.authority) && signed.id.len() <= limits::CERTIFICATE_ID_BYTES
    });
    assert!(
        is_fingerprint(&key.fingerprint) && is_signed_well,
        "{key:?}"
    );
}

pub fn assert_is_opinion(opinion: Opinion) {
    let is_opinion = Opinion::new(opinion.t(), opinion.d(), opinion.u()).is_ok();
    assert!(is_opinion, "{opinion:?}");
}

/// Whatever the policy, only an eligible role is active, and none while its holder is suspended.
pub fn assert_decides_soundly(policy: &Policy) {
    let groups = ["staff".to_owned()];
    for trust in [0.0, 0.6, 1.0] {
        let mut question = Question::new("alice", Opinion::from_trust(trust).unwrap());
        question.groups = &groups;
        let decision = decide(policy, &question);
        for role in decision.active() {
            assert!(decision.eligible().any(|other| other == role), "{role}");
        }
        question.suspended = true;
        assert_eq!(decide(policy, &question).active().next(), None);
    }
}
