//! Which hosts a source's lines come from, and the choice of one.

use std::collections::HashMap;
use std::net::IpAddr;

use super::header::is_priority;

/// How many are remembered, and how many of those are named to the user.
const CAPACITY: usize = 1024;
const NAMED: usize = 10;

#[derive(Clone, Default)]
pub(crate) struct Hosts {
    chosen: Option<String>,
    /// In order of their first lines.
    seen: Vec<String>,
    /// Where each spelling is in `seen`, and whether its lines are read.
    spellings: HashMap<Vec<u8>, (usize, bool)>,
    /// A name came back after another, so this is no host that was renamed.
    interleaved: bool,
    /// The last line's host, and whether its lines are read.
    last: (Vec<u8>, bool),
}

impl Hosts {
    pub fn choosing(chosen: Option<&str>) -> Self {
        Self {
            chosen: chosen.map(str::to_owned),
            ..Self::default()
        }
    }

    /// Notes a line's host, and says whether to read the line. One that names no host is read.
    #[inline]
    pub fn admit(&mut self, host: &[u8]) -> bool {
        if host.is_empty() {
            return true;
        }
        if host != self.last.0 {
            if host == b"-" || is_priority(host) {
                return true;
            }
            let (at, is_read) =
                (self.spellings.get(host).copied()).unwrap_or_else(|| self.learn(host));
            self.interleaved |= at + 1 < self.seen.len();
            host.clone_into(&mut self.last.0);
            self.last.1 = is_read;
        }
        self.last.1
    }

    /// For a line so odd that its host may be none.
    pub fn would_admit(&self, host: &[u8]) -> bool {
        self.spellings.get(host).is_none_or(|(_, is_read)| *is_read)
    }

    fn learn(&mut self, host: &[u8]) -> (usize, bool) {
        let name = crate::message::name(&String::from_utf8_lossy(host));
        let is_read = self.is_chosen(&name);
        let is_wanted = is_read && self.chosen.is_some();
        if self.spellings.len() >= if is_wanted { 2 * CAPACITY } else { CAPACITY } {
            return (0, is_read);
        }
        let found = (self.note(name), is_read);
        self.spellings.insert(host.to_owned(), found);
        found
    }

    fn is_chosen(&self, name: &str) -> bool {
        (self.chosen.as_ref()).is_none_or(|chosen| is_same(chosen, name))
    }

    /// Gives its place in `seen`, which keeps the longest spelling.
    fn note(&mut self, name: String) -> usize {
        let at = self.seen.iter().position(|seen| is_same(seen, &name));
        match at {
            Some(at) if name.len() > self.seen[at].len() => self.seen[at] = name,
            Some(_) => {}
            None => self.seen.push(name),
        }
        at.unwrap_or(self.seen.len() - 1)
    }

    pub fn left_some_out(&self) -> bool {
        !self.seen.iter().all(|name| self.is_chosen(name))
    }

    /// Adds those of another source.
    pub fn join(&mut self, other: &Self) {
        self.interleaved |= other.interleaved;
        for name in &other.seen {
            self.note(name.clone());
        }
    }

    /// Why the choice leaves nothing to read.
    pub fn refusal(&self) -> Option<String> {
        let chosen = self.chosen.as_ref()?;
        if self.seen.is_empty() {
            return Some(format!(
                "no line names its host, so {chosen} cannot be chosen"
            ));
        }
        let is_found = self.seen.iter().any(|name| self.is_chosen(name));
        (!is_found).then(|| format!("no line is from {chosen}, only from {}", self.names()))
    }

    /// `are_own` says that the files are this host's, which may have had other names.
    pub fn warning(&self, are_own: bool) -> Option<String> {
        let may_be_renamed = |name: &&String| are_own || is_same(name, "localhost");
        let distinct = (self.seen.iter()).filter(|name| self.interleaved || !may_be_renamed(name));
        (self.chosen.is_none() && distinct.count() > 1).then(|| {
            let (count, names) = (self.seen.len(), self.names());
            format!("the lines of {count} hosts are read as one history ({names}): choose one with --host")
        })
    }

    fn names(&self) -> String {
        let names = self.seen[..self.seen.len().min(NAMED)].join(", ");
        match self.seen.len().saturating_sub(NAMED) {
            0 => names,
            more => format!("{names} and {more} more"),
        }
    }
}

/// A host is logged with its domain and without.
fn is_same(one: &str, other: &str) -> bool {
    let is_short_for = |short: &str, long: &str| {
        let label = long.split('.').next().unwrap_or(long);
        short.eq_ignore_ascii_case(label) && long.parse::<IpAddr>().is_err()
    };
    one.eq_ignore_ascii_case(other) || is_short_for(one, other) || is_short_for(other, one)
}
