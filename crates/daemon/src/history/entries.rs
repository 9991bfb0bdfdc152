//! Tells an account that is back in /etc/passwd from a new one under its name.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tarbac_model::text::fingerprint;
use tarbac_store::Moment;

/// What /etc/passwd and /etc/shadow say at one time.
pub struct Listing {
    accounts: BTreeMap<String, Entry>,
    /// Empty if the file is not whole.
    shadow: BTreeMap<String, Shadow>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub uid: u32,
    /// Of the full name and the home.
    fingerprint: u64,
    shadow: Option<Shadow>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Shadow {
    fingerprint: u64,
    /// It has a hash, whose salt no other account has.
    has_password: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Absence {
    pub entry: Entry,
    pub since: Moment,
    pub is_set_aside: bool,
    /// It has left /etc/shadow too, as after `userdel`.
    pub is_final: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Entries {
    pub present: BTreeMap<String, Entry>,
    /// Accounts that have gone. Another may have the name by now.
    pub absent: BTreeMap<String, Absence>,
}

/// An account that is back, with its uid now.
pub type Return = (String, Absence, u32);

/// Of two lines for one name the first counts, as in NSS.
fn by_name<T>(file: &[u8], read: impl Fn(&[&str]) -> Option<T>) -> BTreeMap<String, T> {
    let entry = |line: &str| {
        let fields = Vec::from_iter(line.split(':'));
        Some((fields[0].to_owned(), read(&fields)?))
    };
    String::from_utf8_lossy(file)
        .lines()
        .rev()
        .filter_map(entry)
        .collect()
}

impl Listing {
    /// `None` unless `passwd` looks whole.
    pub fn parse(passwd: &[u8], shadow: &[u8]) -> Option<Self> {
        let shadow = by_name(shadow, |fields| {
            Some(Shadow {
                has_password: fields.get(1)?.contains('$'),
                fingerprint: fingerprint(fields.join(":").as_bytes()),
            })
        });
        let accounts = by_name(passwd, |fields| {
            Some(Entry {
                uid: fields.get(2)?.parse().ok()?,
                fingerprint: fingerprint(fields.get(4..6).unwrap_or_default().join(":").as_bytes()),
                shadow: shadow.get(fields[0]).copied(),
            })
        });
        (accounts.values().any(|entry| entry.uid == 0)).then_some(Self { accounts, shadow })
    }

    pub fn has(&self, name: &str) -> bool {
        self.accounts.contains_key(name)
    }
}

impl Entry {
    /// Under another uid, only its password shows that it is the same.
    fn is_same_as(&self, other: &Self) -> bool {
        (self.fingerprint, self.shadow) == (other.fingerprint, other.shadow)
            && (self.uid == other.uid || self.shadow.is_some_and(|shadow| shadow.has_password))
    }
}

impl Entries {
    /// From an earlier release, which kept only the uids.
    pub fn of_uids(uids: BTreeMap<String, u32>) -> Self {
        let entry = |uid| Entry {
            uid,
            fingerprint: 0,
            shadow: None,
        };
        Self {
            present: uids
                .into_iter()
                .map(|(name, uid)| (name, entry(uid)))
                .collect(),
            absent: BTreeMap::new(),
        }
    }

    pub fn uids(&self) -> BTreeMap<&str, u32> {
        (self
            .present
            .iter()
            .map(|(name, entry)| (name.as_str(), entry.uid)))
        .collect()
    }

    /// Takes in the files as they have been since `at`.
    pub fn observe(&mut self, listing: &Listing, at: &Moment) -> Vec<Return> {
        let before = std::mem::replace(&mut self.present, listing.accounts.clone());
        for (name, entry) in before {
            match self.present.get_mut(&name) {
                // One that is being rewritten may lack the line for a moment.
                Some(now) if now.uid == entry.uid => now.shadow = now.shadow.or(entry.shadow),
                // The record is still that of the first to leave.
                _ if (self.absent.get(&name)).is_some_and(|first| !first.is_set_aside) => {}
                _ => {
                    let absence = Absence {
                        entry,
                        since: at.clone(),
                        is_set_aside: false,
                        is_final: false,
                    };
                    self.absent.insert(name, absence);
                }
            }
        }
        let mut returns = Vec::new();
        self.absent.retain(|name, absence| {
            absence.is_final |= absence.entry.shadow.is_some()
                && !listing.shadow.is_empty()
                && !(listing.shadow.contains_key(name) || listing.has(name));
            let same = (listing.accounts.get(name))
                .filter(|now| !absence.is_final && now.is_same_as(&absence.entry));
            returns.extend(same.map(|now| (name.clone(), absence.clone(), now.uid)));
            same.is_none()
        });
        returns
    }

    /// Whether a name has just gone that may be back in a moment.
    pub fn is_unsettled(&self) -> bool {
        (self.absent.values()).any(|absence| !(absence.is_set_aside || absence.is_final))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOT: &str = "root:x:0:0::/root:/bin/sh\n";
    const ANN: &str = "ann:x:1000:1000:Ann:/home/ann:/bin/sh\n";

    /// Whether ann is found to be back after these states of her lines in the two files.
    fn is_back(states: &[(&str, &str)]) -> bool {
        let mut entries = Entries::default();
        let mut returns = states.iter().flat_map(|(passwd, shadow)| {
            let (passwd, shadow) = (format!("{ROOT}{passwd}"), format!("root:*:1\n{shadow}"));
            let listing = Listing::parse(passwd.as_bytes(), shadow.as_bytes()).unwrap();
            entries.observe(&listing, &Moment::new(7, 0))
        });
        returns.next().is_some()
    }

    #[test]
    fn an_account_is_the_same_only_if_nothing_shows_a_new_owner() {
        let (hash, locked, moved) = ("ann:$y$salt$1:9", "ann:!:9", &ANN.replace("1000", "1500"));
        assert!(is_back(&[(ANN, hash), ("", hash), (ANN, hash)]));
        assert!(is_back(&[(ANN, locked), ("", locked), (ANN, locked)]));
        assert!(is_back(&[(ANN, hash), (moved, hash)]));
        assert!(!is_back(&[(ANN, locked), (moved, locked)]));
        assert!(!is_back(&[
            (ANN, hash),
            ("", hash),
            (ANN, "ann:$y$other$2:9")
        ]));
        assert!(!is_back(&[
            (ANN, hash),
            ("", hash),
            (&ANN.replace("Ann", "Anna"), hash)
        ]));
        assert!(!is_back(&[
            (ANN, locked),
            ("", locked),
            ("", ""),
            (ANN, locked)
        ]));
        assert!(!is_back(&[(ANN, hash), (ANN, ""), ("", ""), (ANN, "")]));
    }

    #[test]
    fn no_mutation_of_a_later_line_changes_an_earlier_account() {
        for line in tarbac_fuzz::mutants("ann:x:7:7:Ann:/home/ann:/bin/sh", &[":", "ann"], 2000) {
            let passwd = [ROOT.as_bytes(), ANN.as_bytes(), &line].concat();
            assert_eq!(
                Listing::parse(&passwd, &line).unwrap().accounts["ann"].uid,
                1000
            );
        }
    }
}
