//! What `sshd -T` prints for one context, and the ways in that follow from it.

pub(super) const INTERACTIVE: &str = "keyboard-interactive";
pub(super) const PASSWORD: &str = "password";
/// The method by which an empty password gets in unasked.
const NONE: &str = "none";
pub(super) const INTERACTIVE_KEYWORD: &str = "kbdinteractiveauthentication";
pub(super) const METHODS_KEYWORD: &str = "authenticationmethods";

/// Each method, with the keywords that must all say yes for it to work.
const METHODS: [(&str, &[&str]); 7] = [
    ("publickey", &["pubkeyauthentication"]),
    (PASSWORD, &["passwordauthentication"]),
    (INTERACTIVE, &[INTERACTIVE_KEYWORD]),
    ("hostbased", &["hostbasedauthentication"]),
    ("gssapi-with-mic", &["gssapiauthentication"]),
    (
        "gssapi-keyex",
        &["gssapiauthentication", "gssapikeyexchange"],
    ),
    (NONE, &["passwordauthentication", "permitemptypasswords"]),
];

/// Whether a keyword, in lower case, bears on the ways in.
pub(super) fn decides_ways(keyword: &str) -> bool {
    keyword == METHODS_KEYWORD || METHODS.iter().any(|(_, needs)| needs.contains(&keyword))
}

/// The methods of one list, without a device such as `:pam`.
pub(super) fn steps(way: &str) -> impl Iterator<Item = &str> {
    way.split(',').filter_map(|step| step.split(':').next())
}

/// Keywords in lower case, with their values, in sshd's order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Settings(Vec<(String, String)>);

impl Settings {
    pub(super) fn parse(text: &str) -> Self {
        let pairs = text.lines().filter_map(|line| line.split_once(' '));
        let owned = pairs.map(|(keyword, value)| (keyword.to_lowercase(), value.to_owned()));
        Self(owned.collect())
    }

    pub(super) fn get(&self, keyword: &str) -> Option<&str> {
        let found = self.0.iter().find(|(own, _)| own == keyword);
        found.map(|(_, value)| value.as_str())
    }

    pub(super) fn is_on(&self, keyword: &str) -> bool {
        self.get(keyword) == Some("yes")
    }

    /// The value of AuthenticationMethods, unless it is `any`.
    pub(super) fn lists(&self) -> Option<&str> {
        self.get(METHODS_KEYWORD).filter(|lists| *lists != "any")
    }

    /// Each list of methods that suffices. sshd skips a list that names a method which is off.
    pub(super) fn ways(&self) -> Vec<&str> {
        let working = METHODS
            .iter()
            .filter(|(_, needs)| needs.iter().all(|keyword| self.is_on(keyword)));
        let working: Vec<&str> = working.map(|(method, _)| *method).collect();
        let works = |way: &&str| steps(way).all(|step| working.contains(&step));
        match self.lists() {
            Some(lists) => lists.split_whitespace().filter(works).collect(),
            None => working,
        }
    }

    pub(super) fn uses(&self, method: &str) -> bool {
        let mut all = self.ways().into_iter().flat_map(steps);
        all.any(|step| step == method)
    }

    pub(super) fn password_suffices(&self) -> bool {
        self.ways().contains(&PASSWORD)
    }

    /// Whether a client may start with keyboard-interactive, or cannot log in at all.
    pub(super) fn can_ask(&self) -> bool {
        let ways = self.ways();
        ways.is_empty()
            || ways
                .iter()
                .any(|way| steps(way).next() == Some(INTERACTIVE))
    }

    /// OpenSSH 9.8 made this a setting.
    pub(super) fn pam_service(&self) -> &str {
        self.get("pamservicename").unwrap_or("sshd")
    }

    /// A keyword that differs, other than the two that the door sets.
    pub(super) fn other_difference<'a>(&'a self, other: &'a Self) -> Option<&'a str> {
        let mut all = self.0.iter().chain(&other.0);
        let differing = all.find(|pair| {
            ![INTERACTIVE_KEYWORD, METHODS_KEYWORD].contains(&pair.0.as_str())
                && self.0.contains(pair) != other.0.contains(pair)
        });
        differing.map(|(keyword, _)| keyword.as_str())
    }
}
