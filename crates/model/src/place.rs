//! Where a login comes from: the exact place, its origin, and the networks a policy names.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Place {
    Address(IpAddr),
    Local,
    /// A host name, a scheduled job or a session that is not on record. Never familiar.
    Unknown,
}

/// A /24, a /64 or the console: the unit in which familiarity is learned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Origin {
    Network(IpAddr),
    Local,
    Unknown,
}

/// An address range or the console, as a policy writes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Network {
    Range { first: IpAddr, prefix: u8 },
    Local,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidNetwork(String);

fn masked(address: IpAddr, prefix: u8) -> IpAddr {
    let prefix = u32::from(prefix);
    match address {
        IpAddr::V4(v4) => {
            let host_bits = u32::MAX.checked_shr(prefix).unwrap_or(0);
            Ipv4Addr::from_bits(v4.to_bits() & !host_bits).into()
        }
        IpAddr::V6(v6) => {
            let host_bits = u128::MAX.checked_shr(prefix).unwrap_or(0);
            Ipv6Addr::from_bits(v6.to_bits() & !host_bits).into()
        }
    }
}

fn origin_prefix(address: IpAddr) -> u8 {
    if address.is_ipv4() { 24 } else { 64 }
}

impl Place {
    /// Reads a remote host as sshd reports it. Names are never looked up, and `0.0.0.0` is what
    /// GDM gives for every host that it does not know.
    pub fn from_remote_host(host: &str) -> Self {
        match Self::from_address(host) {
            Self::Address(address) if address.is_unspecified() => Self::Unknown,
            place => place,
        }
    }

    fn from_address(host: &str) -> Self {
        let without_zone = || host.split_once('%')?.0.parse().ok();
        let address: Option<IpAddr> = host.parse().ok().or_else(without_zone);
        address.map_or(Self::Unknown, |found| Self::Address(found.to_canonical()))
    }

    pub fn origin(self) -> Origin {
        match self {
            Self::Address(address) => {
                let address = address.to_canonical();
                Origin::Network(masked(address, origin_prefix(address)))
            }
            Self::Local => Origin::Local,
            Self::Unknown => Origin::Unknown,
        }
    }
}

impl Origin {
    /// The first place in this origin.
    pub fn place(self) -> Place {
        match self {
            Self::Network(first) => Place::Address(first),
            Self::Local => Place::Local,
            Self::Unknown => Place::Unknown,
        }
    }
}

/// One write, where the derived hash makes four: a ledger looks up an origin for each failure.
impl Hash for Origin {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Network(IpAddr::V4(first)) => state.write_u32(first.to_bits()),
            Self::Network(IpAddr::V6(first)) => state.write_u128(first.to_bits()),
            Self::Local => state.write_u8(0),
            Self::Unknown => state.write_u8(1),
        }
    }
}

impl Network {
    pub fn contains(self, place: Place) -> bool {
        match (self, place) {
            (Self::Range { first, prefix }, Place::Address(address)) => {
                masked(address.to_canonical(), prefix) == first
            }
            (Self::Local, Place::Local) => true,
            _ => false,
        }
    }
}

impl FromStr for Network {
    type Err = InvalidNetwork;

    fn from_str(text: &str) -> Result<Self, InvalidNetwork> {
        if text == "local" {
            return Ok(Self::Local);
        }
        let invalid = || {
            InvalidNetwork(format!(
                "{text:?} is not an address, a network such as 192.0.2.0/24, or \"local\""
            ))
        };
        let (address, prefix) = match text.split_once('/') {
            Some((address, prefix)) => (address, Some(prefix.parse().map_err(|_| invalid())?)),
            None => (text, None),
        };
        let address: IpAddr = address.parse().map_err(|_| invalid())?;
        let width: u8 = if address.is_ipv4() { 32 } else { 128 };
        let prefix = prefix.unwrap_or(width);
        if prefix > width {
            return Err(invalid());
        }
        let (address, prefix) = match (address.to_canonical(), prefix.checked_sub(96)) {
            (v4 @ IpAddr::V4(_), Some(v4_prefix)) => (v4, v4_prefix),
            _ => (address, prefix),
        };
        let first = masked(address, prefix);
        Ok(Self::Range { first, prefix })
    }
}

impl FromStr for Origin {
    type Err = InvalidNetwork;

    /// Takes an origin as it is printed, or any address in it.
    fn from_str(text: &str) -> Result<Self, InvalidNetwork> {
        if text == "unknown" {
            return Ok(Self::Unknown);
        }
        match text.parse()? {
            Network::Local => Ok(Self::Local),
            Network::Range { first, prefix } if prefix >= origin_prefix(first) => {
                Ok(Place::Address(first).origin())
            }
            Network::Range { .. } => Err(InvalidNetwork(format!(
                "{text} is wider than one origin (a /24 or a /64); \
                 list it under familiar_origins in the policy"
            ))),
        }
    }
}

impl FromStr for Place {
    type Err = InvalidNetwork;

    fn from_str(text: &str) -> Result<Self, InvalidNetwork> {
        match (text, Self::from_address(text)) {
            ("local", _) => Ok(Self::Local),
            ("unknown", _) => Ok(Self::Unknown),
            (_, Self::Unknown) => Err(InvalidNetwork(format!(
                "{text:?} is not an address, \"local\" or \"unknown\""
            ))),
            (_, place) => Ok(place),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Address(address) => address.fmt(f),
            Self::Local => f.pad("local"),
            Self::Unknown => f.pad("unknown"),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Network(first) => f.pad(&format!("{first}/{}", origin_prefix(first))),
            other => other.place().fmt(f),
        }
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Range { first, prefix } => f.pad(&format!("{first}/{prefix}")),
            Self::Local => f.pad("local"),
        }
    }
}

impl fmt::Display for InvalidNetwork {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for InvalidNetwork {}

macro_rules! stored_as_text {
    ($($name:ty),*) => {$(
        impl TryFrom<String> for $name {
            type Error = InvalidNetwork;

            fn try_from(text: String) -> Result<Self, InvalidNetwork> {
                text.parse()
            }
        }

        impl From<$name> for String {
            fn from(value: $name) -> Self {
                value.to_string()
            }
        }
    )*};
}
stored_as_text!(Place, Origin, Network);
