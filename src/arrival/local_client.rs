//! Who is at the other end of a connection that comes from this very host.

use std::fmt::Write;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::net::{IpAddr, UdpSocket};

use tarbac_host::Paths;
use tarbac_host::process::Census;
use tarbac_host::sessions::Sessions;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Owner {
    /// The client has closed its end. The kernel lists such a socket as root's.
    Gone,
    Uid(u32),
}

/// Who owns the TCP socket at this address and port, if it is on this host.
pub fn local_owner(address: IpAddr, port: u16) -> Option<Owner> {
    // Only this host's own addresses can be bound. The tables are slow to read, and this is not.
    UdpSocket::bind((address, 0)).ok()?;
    match address {
        IpAddr::V4(v4) => match owner_in("/proc/net/tcp", &v4.octets(), port) {
            live @ Some(Owner::Uid(_)) => live,
            other => owner_in("/proc/net/tcp6", &v4.to_ipv6_mapped().octets(), port).or(other),
        },
        IpAddr::V6(v6) => owner_in("/proc/net/tcp6", &v6.octets(), port),
    }
}

fn owner_in(table: &str, address: &[u8], port: u16) -> Option<Owner> {
    owner_among(BufReader::new(File::open(table).ok()?), address, port)
}

fn owner_among(table: impl BufRead, address: &[u8], port: u16) -> Option<Owner> {
    let mut wanted = String::new();
    for word in address.as_chunks().0 {
        write!(wanted, "{:08X}", u32::from_ne_bytes(*word)).ok()?;
    }
    write!(wanted, ":{port:04X}").ok()?;
    let owners = table.lines().map_while(Result::ok).filter_map(|line| {
        let mut fields = line.split_ascii_whitespace();
        fields.nth(1).filter(|local| *local == wanted)?;
        let (uid, inode) = (fields.nth(5)?.parse().ok()?, fields.nth(1)?);
        Some(if inode == "0" {
            Owner::Gone
        } else {
            Owner::Uid(uid)
        })
    });
    // A closed connection from the same port may linger beside the live one.
    owners.max()
}

/// Whether this uid is a person with an open session, and not a proxy or a tunnel's daemon.
pub fn is_logged_in(paths: &Paths, uid: u32) -> bool {
    let census = Census::default();
    (Sessions(paths).of_user(uid)).map_or(true, |open| open.iter().any(|s| s.is_alive(&census)))
}

#[cfg(test)]
mod tests {
    use std::net::{TcpListener, TcpStream};

    use super::{Owner, local_owner, owner_among};

    #[test]
    fn no_mutation_of_the_socket_table_names_the_owner_of_another_address() {
        let table =
            "0: 7F7F7F7F:0016 00000000:0000 01 00000000:00000000 00:00000000 00000000 1000 0 77 1";
        assert_eq!(
            owner_among(table.as_bytes(), &[127; 4], 22),
            Some(Owner::Uid(1000))
        );
        for mutant in tarbac_fuzz::mutants(table, &[" ", ":"], 2000) {
            let is_listed = String::from_utf8_lossy(&mutant).contains("7F7F7F7F:0016");
            assert!(owner_among(&mutant[..], &[127; 4], 22).is_none() || is_listed);
        }
    }

    #[test]
    fn a_loopback_connection_is_traced_to_its_owner() {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let client = TcpStream::connect(server.local_addr().unwrap()).unwrap();
        let from = client.local_addr().unwrap();
        let uid = nix::unistd::geteuid().as_raw();
        assert_eq!(local_owner(from.ip(), from.port()), Some(Owner::Uid(uid)));

        let _accepted = server.accept().unwrap();
        drop(client);
        assert_eq!(local_owner(from.ip(), from.port()), Some(Owner::Gone));
    }
}
