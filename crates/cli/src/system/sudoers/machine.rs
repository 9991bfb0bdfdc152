//! Whether an entry of a host list is this machine.

use std::cell::OnceCell;
use std::fs;
use std::net::IpAddr;

use nix::ifaddrs::getifaddrs;
use nix::net::if_::InterfaceFlags;
use nix::sys::socket::SockaddrStorage;
use tarbac_setup::tool;

#[derive(Default)]
pub struct Machine {
    pub name: String,
    /// Asked for only when an entry needs it, since that may wait for DNS.
    pub full_name: OnceCell<String>,
    /// Each with its netmask. sudo leaves out loopback.
    pub addresses: Vec<(IpAddr, IpAddr)>,
}

impl Machine {
    pub fn this() -> Self {
        let name = fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        let address = |socket: Option<SockaddrStorage>| {
            let v4 = socket?.as_sockaddr_in().map(|it| it.ip().into());
            v4.or(socket?.as_sockaddr_in6().map(|it| it.ip().into()))
        };
        let addresses = (getifaddrs().into_iter().flatten())
            .filter(|it| !it.flags.contains(InterfaceFlags::IFF_LOOPBACK))
            .filter_map(|it| address(it.address).zip(address(it.netmask)));
        Self {
            name: name.trim().to_lowercase(),
            full_name: OnceCell::new(),
            addresses: addresses.collect(),
        }
    }

    pub fn short_name(&self) -> &str {
        self.name.split('.').next().unwrap_or_default()
    }

    /// For an entry without its `!` that is no netgroup.
    pub fn is(&self, entry: &str) -> bool {
        let (address, mask) = entry.split_once('/').unwrap_or((entry, ""));
        if let Ok(address) = address.parse() {
            return self.is_in(address, mask);
        }
        let pattern = glob::Pattern::new(&entry.to_lowercase());
        let fits = |name: &str| pattern.as_ref().is_ok_and(|pattern| pattern.matches(name));
        match entry {
            "ALL" => true,
            _ if entry.contains('.') => fits(&self.name) || fits(self.full_name()),
            _ => fits(self.short_name()),
        }
    }

    fn full_name(&self) -> &str {
        self.full_name.get_or_init(|| {
            let said = tool("hostname").arg("--fqdn").output();
            let said = said.map(|said| said.stdout).unwrap_or_default();
            String::from_utf8_lossy(&said).trim().to_lowercase()
        })
    }

    /// Without a mask, `network` is an address, or a network under the interface's own mask.
    fn is_in(&self, network: IpAddr, mask: &str) -> bool {
        let of_length = |length| !u128::MAX.checked_shr(length).unwrap_or(0);
        let mask = (mask.parse().ok().map(bits)).or(mask.parse().ok().map(of_length));
        let mut alike = (self.addresses.iter()).filter(|it| it.0.is_ipv4() == network.is_ipv4());
        alike.any(|(own, own_mask)| match mask {
            Some(mask) => bits(*own) & mask == bits(network) & mask,
            None => *own == network || bits(*own) & bits(*own_mask) == bits(network),
        })
    }
}

/// From the left, in either family.
fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(short) => u128::from(short.to_bits()) << 96,
        IpAddr::V6(long) => long.to_bits(),
    }
}
