//! The `[proof]` table.

use tarbac_model::{DAY, HOUR, HoldLogins, MINUTE, ProofMethod, ProofPolicy, Time, is_fingerprint};

use crate::node::Node;
use crate::{Error, members};

const KEYS: &[&str] = &[
    "methods",
    "pam_users",
    "lasts",
    "hold",
    "hold_unenrolled",
    "approvers",
    "certificate_authorities",
];
const METHODS: &[(&str, ProofMethod)] = &[("code", ProofMethod::Code), ("pam", ProofMethod::Pam)];
const HOLDS: &[(&str, HoldLogins)] = &[
    ("none", HoldLogins::None),
    ("suspect", HoldLogins::Suspect),
    ("unfamiliar", HoldLogins::Unfamiliar),
];
const UNITS: [(char, Time); 5] = [
    ('w', 7 * DAY),
    ('d', DAY),
    ('h', HOUR),
    ('m', MINUTE),
    ('s', 1),
];
const LONGEST: Time = 366 * DAY;

pub(crate) fn read(table: Node) -> Result<ProofPolicy, Error> {
    let (mut proof, mut pam_users) = (ProofPolicy::default(), None);
    for (key, node) in table.fields(KEYS)? {
        match key {
            "methods" if node.items().is_empty() => {
                return Err(node.expected("\"code\", \"pam\" or both"));
            }
            "methods" => proof.methods = node.list(|item| item.choice(METHODS))?,
            "pam_users" => {
                proof.pam_users = members::read(node)?;
                pam_users = Some(node).filter(|list| !list.items().is_empty());
            }
            "lasts" => proof.lasts = duration(node)?,
            "hold" => proof.hold = node.choice(HOLDS)?,
            "hold_unenrolled" => proof.hold_unenrolled = node.flag()?,
            "approvers" => proof.approvers = members::read(node)?,
            _ => proof.certificate_authorities = node.list(fingerprint)?,
        }
    }
    // Or those users would seem to be protected, and never be asked.
    match pam_users.filter(|_| !proof.methods.contains(&ProofMethod::Pam)) {
        Some(list) => Err(list.invalid("it counts only with \"pam\" among methods")),
        None => Ok(proof),
    }
}

pub(crate) fn fingerprint(node: Node) -> Result<String, Error> {
    let text = Some(node.text()?).filter(|text| is_fingerprint(text));
    let wanted = || node.expected("a fingerprint as ssh-keygen -l prints it (SHA256:…)");
    text.map(str::to_owned).ok_or_else(wanted)
}

/// In seconds.
pub(crate) fn duration(node: Node) -> Result<Time, Error> {
    let part = |text: &str| {
        let (count, size) = (UNITS.iter())
            .find_map(|(unit, size)| Some((text.trim_start().strip_suffix(*unit)?, size)))?;
        Some(Time::from(count.parse::<u32>().ok()?) * size)
    };
    let parts = (node.value.as_str().unwrap_or_default()).split_inclusive(char::is_alphabetic);
    let seconds = parts
        .map(part)
        .try_fold(0, |sum: Time, part| sum.checked_add(part?));
    (seconds.filter(|seconds| (1..=LONGEST).contains(seconds)))
        .ok_or_else(|| node.expected("a length of time up to a year, such as \"15m\" or \"12h\""))
}
