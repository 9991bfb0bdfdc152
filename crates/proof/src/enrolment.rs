//! Setting up and removing an account's code.
//!
//! The account's record names the secret in force, so one event switches from the old to the new,
//! and an account that is made anew under the name has none.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tarbac_host::{Error, Identity, Paths, Result, State, clock, log, ssh_keys};
use tarbac_model::trust::{Enrolled, Enrolment, Fact};

use crate::markers::Markers;
use crate::secret::{self, Secret, is_spent_recovery_code};

const RECOVERY_CODES: usize = 10;
/// 32 that are not mistaken for each other.
const ALPHABET: &[u8; 32] = b"abcdefghjkmnpqrstvwxyz0123456789";

/// An enrolment that has not taken effect.
pub struct Offer {
    pub uri: String,
    pub recovery_codes: Vec<String>,
    secret: Secret,
    /// That of the code that was typed back.
    confirmed: Option<i64>,
}

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|cause| Error::new(format!("no randomness: {cause}")))?;
    Ok(bytes)
}

fn recovery_code() -> Result<String> {
    let letter = |byte: &u8| {
        ALPHABET
            .get(usize::from(byte % 32))
            .copied()
            .map(char::from)
    };
    let group = |bytes: &[u8]| String::from_iter(bytes.iter().filter_map(letter));
    Ok(Vec::from_iter(random::<16>()?.chunks(4).map(group)).join("-"))
}

impl Offer {
    pub fn new(user: &str) -> Result<Self> {
        let recovery_codes = (0..RECOVERY_CODES).map(|_| recovery_code());
        let recovery_codes: Vec<String> = recovery_codes.collect::<Result<_>>()?;
        let secret = Secret {
            id: format!("{:016x}", u64::from_ne_bytes(random()?)),
            key: random::<20>()?.into(),
            recovery: recovery_codes
                .iter()
                .map(|code| secret::hash(code))
                .collect(),
        };
        let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        let [user, host] =
            [user, host.trim()].map(|name| utf8_percent_encode(name, NON_ALPHANUMERIC));
        Ok(Self {
            uri: format!(
                "otpauth://totp/tarbac:{user}@{host}?secret={}&issuer=tarbac",
                secret.base32()
            ),
            recovery_codes,
            secret,
            confirmed: None,
        })
    }

    /// Says whether this is the offer's code.
    pub fn confirm(&mut self, paths: &Paths, code: &str) -> bool {
        self.confirmed = self.secret.step_of(code, clock::now(paths));
        self.confirmed.is_some()
    }

    /// Puts it in force, in place of any earlier enrolment.
    pub fn accept(&self, state: &State, who: &Identity, by: &str) -> Result<()> {
        let (markers, id) = (Markers::of(&state.paths, &who.name), &self.secret.id);
        let (_, _, account) = state.user(who)?;
        self.secret.write(&markers)?;
        if let Some(step) = self.confirmed {
            self.secret.spend_step(&markers, step)?;
        }
        let enrolment = Enrolment {
            id: Some(id.clone()),
            by: by.into(),
            authorized_keys: (account.unsuspected(&ssh_keys::authorized(who))).unwrap_or_default(),
        };
        announce(state, who, enrolment)?;
        // Only the one that was in force: another that is being accepted now may be the last.
        if let Some(old) = account.enrolled() {
            let is_over = |name: &str| name.contains(&old.id) && !is_spent_recovery_code(name);
            markers.remove_where(|name| is_over(name) || name.starts_with("try-"));
        }
        Ok(())
    }
}

pub fn remove_enrolment(state: &State, who: &Identity, by: &str) -> Result<()> {
    let enrolment = Enrolment {
        id: None,
        by: by.into(),
        authorized_keys: Vec::new(),
    };
    announce(state, who, enrolment)?;
    Markers::of(&state.paths, &who.name).remove_where(|name| !is_spent_recovery_code(name));
    Ok(())
}

/// Fails if no code could be checked for this enrolment.
pub fn check_secret(paths: &Paths, user: &str, enrolled: &Enrolled) -> Result<()> {
    Secret::read(&Markers::of(paths, user), &enrolled.id).map(drop)
}

fn announce(state: &State, who: &Identity, enrolment: Enrolment) -> Result<()> {
    let result = if enrolment.id.is_some() {
        "enrolled"
    } else {
        "removed"
    };
    let line = log::fields(&[
        ("event", "enrol"),
        ("result", result),
        ("user", &who.name),
        ("by", &enrolment.by),
    ]);
    state.report(who, Fact::Enrolment(enrolment))?;
    log::info(&line);
    Ok(())
}
