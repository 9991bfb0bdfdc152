//! Seeded mutation of samples, for the tests of every parser. `make fuzz` runs them all for longer.
#![forbid(unsafe_code)]

use fastrand::Rng;

/// What trips parsers of any format.
const AWKWARD: [&[u8]; 9] = [
    b"\0",
    b"\n",
    b"\"",
    b"\\",
    b"-",
    b"\xff",
    b"\xc3\xa9",
    b"9999",
    b"99999999999999999999",
];

fn setting(name: &str) -> Option<u64> {
    let value = std::env::var(name).ok()?;
    let not_a_number = |_| panic!("{name} must be a number, not {value:?}");
    Some(value.parse().unwrap_or_else(not_a_number))
}

/// `usual` times `TARBAC_FUZZ_FACTOR`, or else `TARBAC_FUZZ_ROUNDS`.
pub fn rounds(usual: u64) -> u64 {
    let factor = setting("TARBAC_FUZZ_FACTOR").unwrap_or(1);
    let rounds = setting("TARBAC_FUZZ_ROUNDS").unwrap_or(usual * factor);
    assert!(rounds > 0, "a test of no rounds would pass untried");
    rounds
}

/// Seeded with `TARBAC_FUZZ_SEED`, if that is set.
pub fn random() -> Rng {
    Rng::with_seed(setting("TARBAC_FUZZ_SEED").unwrap_or(5))
}

/// `sample` with a few bytes changed. Given `fragments` of its format, it also grows and shrinks.
pub fn mutate(sample: &[u8], fragments: Option<&[&str]>, random: &mut Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    let most_changes = if random.bool() { 2 } else { 12 };
    for _ in 0..random.usize(1..most_changes) {
        let at = random.usize(..bytes.len());
        let end = bytes.len().min(at + random.usize(1..20));
        let own = fragments.unwrap_or_default().iter().map(|f| f.as_bytes());
        let fragment = random.choice(Vec::from_iter(own.chain(AWKWARD)));
        match random.u8(..if fragments.is_some() { 6 } else { 3 }) {
            0 => bytes[at] = random.u8(..),
            1 => bytes[at] = random.u8(b'0'..=b'9'),
            2 => bytes[at..end].fill([0, 0x7f, 0xff][random.usize(..3)]),
            3 => drop(bytes.splice(at..at, fragment.unwrap_or_default().to_vec())),
            4 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
            _ => drop(bytes.drain(at.max(1)..end)),
        }
    }
    bytes
}

/// [`rounds`] mutations of a text.
pub fn mutants(sample: &str, fragments: &[&str], usual: u64) -> impl Iterator<Item = Vec<u8>> {
    let mut random = random();
    (0..rounds(usual)).map(move |_| mutate(sample.as_bytes(), Some(fragments), &mut random))
}
