//! Constraints that change with the circumstances: a role's `when` clauses.

use serde::{Deserialize, Serialize};

use crate::{Network, Place, TrustInterval, base_service};

/// How a login was authenticated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Password,
    KeyboardInteractive,
    Publickey,
    /// Two different methods, such as a key and a password.
    Multiple,
    /// Kerberos or host-based: nothing that can be guessed.
    Other,
    /// Not known, as in wtmp, or nobody authenticated. Treated with a password's caution.
    Unknown,
}

impl Method {
    pub const ALL: [Self; 6] = [
        Self::Password,
        Self::KeyboardInteractive,
        Self::Publickey,
        Self::Multiple,
        Self::Other,
        Self::Unknown,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Password => "password",
            Self::KeyboardInteractive => "keyboard-interactive",
            Self::Publickey => "publickey",
            Self::Multiple => "multiple",
            Self::Other => "other",
            Self::Unknown => "unknown",
        }
    }

    /// Whether the wrong passwords just before it can have been typos.
    pub fn involves_password(self) -> bool {
        self.is_guessable() || self == Self::Multiple
    }

    /// Whether a password alone may have been enough.
    pub fn is_guessable(self) -> bool {
        matches!(
            self,
            Self::Password | Self::KeyboardInteractive | Self::Unknown
        )
    }
}

/// The host's wall clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LocalTime {
    /// 0 is Monday.
    pub weekday: u8,
    /// Since midnight.
    pub minute: u16,
}

/// Minutes since midnight, `until` excluded. It runs through midnight when `until` comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hours {
    pub from: u16,
    pub until: u16,
}

/// What `when` clauses look at. A condition on something that is not known does not hold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Circumstances {
    pub time: Option<LocalTime>,
    pub place: Option<Place>,
    /// The service that opened the session and, at a gate, the gate's.
    pub services: Vec<String>,
    pub method: Option<Method>,
    /// Without `/dev/`.
    pub tty: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Effect {
    Interval(TrustInterval),
    Withhold,
}

/// Applies when every condition holds. An empty list is no condition.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct When {
    pub hours: Vec<Hours>,
    /// 0 is Monday.
    pub days: Vec<u8>,
    pub origins: Vec<Network>,
    pub services: Vec<String>,
    pub methods: Vec<Method>,
    /// A trailing `*` matches any rest.
    pub ttys: Vec<String>,
    pub effect: Effect,
}

impl Hours {
    pub fn contains(self, minute: u16) -> bool {
        if self.from <= self.until {
            (self.from..self.until).contains(&minute)
        } else {
            minute >= self.from || minute < self.until
        }
    }
}

impl When {
    /// With no condition.
    pub fn always(effect: Effect) -> Self {
        Self {
            hours: Vec::new(),
            days: Vec::new(),
            origins: Vec::new(),
            services: Vec::new(),
            methods: Vec::new(),
            ttys: Vec::new(),
            effect,
        }
    }

    pub fn applies(&self, now: &Circumstances) -> bool {
        fn any<T>(listed: &[T], holds: impl Fn(&T) -> bool) -> bool {
            listed.is_empty() || listed.iter().any(holds)
        }
        let is_tty = |pattern: &String, tty: &str| match pattern.strip_suffix('*') {
            Some(start) => tty.starts_with(start),
            None => tty == pattern,
        };
        any(&self.hours, |hours| {
            now.time.is_some_and(|time| hours.contains(time.minute))
        }) && any(&self.days, |day| {
            now.time.is_some_and(|time| time.weekday == *day)
        }) && any(&self.origins, |network| {
            now.place.is_some_and(|place| network.contains(place))
        }) && any(&self.services, |listed| {
            let listed = base_service(listed);
            now.services.iter().any(|used| base_service(used) == listed)
        }) && any(&self.methods, |method| now.method == Some(*method))
            && any(&self.ttys, |pattern| {
                now.tty.as_deref().is_some_and(|tty| is_tty(pattern, tty))
            })
    }

    pub fn depends_on_time(&self) -> bool {
        !self.hours.is_empty() || !self.days.is_empty()
    }
}
