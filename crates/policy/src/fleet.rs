//! The `[fleet]` table.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::trust::fleet::{Fleet, PeerGroup, is_host_name};

use crate::Error;
use crate::node::Node;

const KEYS: &[&str] = &["name", "servers", "max_trust", "private", "peers"];
const PEER_KEYS: &[&str] = &[
    "hosts",
    "trust",
    "suspensions",
    "proofs",
    "same_names",
    "names",
];
const HOST_NAME: &str = "a host name of lower-case letters, digits and inner hyphens, without dots";
/// At 1 there would be no cap.
const HIGHEST_CAP: f64 = 0.99;

/// Adds to `proof_peers` the hosts that have `proofs = true`.
pub(crate) fn read(table: Node, proof_peers: &mut BTreeSet<String>) -> Result<Fleet, Error> {
    let mut fleet = Fleet {
        name: String::new(),
        servers: Vec::new(),
        max_trust: Fleet::DEFAULT_MAX_TRUST,
        private: BTreeSet::new(),
        peers: Vec::new(),
    };
    let mut patterns = BTreeSet::new();
    for (key, node) in table.fields(KEYS)? {
        match key {
            "name" if is_host_name(node.text()?) => fleet.name = node.name()?,
            "name" => return Err(node.expected(HOST_NAME)),
            "servers" => fleet.servers = node.list(server)?,
            "max_trust" => {
                let cap = (node.number().ok()).filter(|cap| (0.0..=HIGHEST_CAP).contains(cap));
                let wanted = || node.expected(&format!("a number from 0 to {HIGHEST_CAP}"));
                fleet.max_trust = cap.ok_or_else(wanted)?;
            }
            "private" => fleet.private = node.list(Node::plain_name)?,
            _ => {
                for group in node.tables("fleet.peers")? {
                    fleet
                        .peers
                        .push(peer_group(group, &mut patterns, proof_peers)?);
                }
            }
        }
    }
    if fleet.name.is_empty() || fleet.servers.is_empty() {
        return Err(table.error("[fleet] needs this host's name and at least one of servers"));
    }
    Ok(fleet)
}

fn server(node: Node) -> Result<String, Error> {
    let text = node.name()?;
    let address = text.strip_prefix("tls://").unwrap_or(&text);
    match address.rsplit_once(':') {
        Some((host, port))
            if !host.is_empty()
                && !host.contains(['/', '@', ' '])
                && port.parse::<u16>().is_ok() =>
        {
            Ok(address.into())
        }
        _ => Err(node.expected("a server and its port, such as \"nats1.example.org:4222\"")),
    }
}

fn peer_group(
    table: Node,
    patterns: &mut BTreeSet<String>,
    proof_peers: &mut BTreeSet<String>,
) -> Result<PeerGroup, Error> {
    let (mut hosts, mut trust, mut proofs) = (Vec::new(), None, false);
    let (mut suspensions, mut same_names, mut names) = (true, true, BTreeMap::new());
    for (key, node) in table.fields(PEER_KEYS)? {
        match key {
            "hosts" => hosts = node.list(|item| pattern(item, patterns))?,
            "trust" => trust = Some(node.opinion()?),
            "suspensions" => suspensions = node.flag()?,
            "proofs" => proofs = node.flag()?,
            "same_names" => same_names = node.flag()?,
            _ => names = name_map(node)?,
        }
    }
    if proofs {
        proof_peers.extend(hosts.iter().cloned());
    }
    let trust = trust.filter(|_| !hosts.is_empty());
    Ok(PeerGroup {
        trust: trust.ok_or_else(|| table.error("[[fleet.peers]] needs hosts and trust"))?,
        hosts,
        suspensions,
        same_names,
        names,
    })
}

fn pattern(node: Node, seen: &mut BTreeSet<String>) -> Result<String, Error> {
    let text = node.text()?;
    let example = (text.strip_suffix('*')).map_or(text.into(), |start| format!("{start}0"));
    if !is_host_name(&example) {
        return Err(node.expected(&format!("{HOST_NAME}, or the start of one and *")));
    }
    if !seen.insert(text.into()) {
        return Err(node.invalid(format_args!("{text:?} is listed twice")));
    }
    Ok(text.into())
}

fn name_map(table: Node) -> Result<BTreeMap<String, String>, Error> {
    let (mut names, mut taken) = (BTreeMap::new(), BTreeSet::new());
    for entry in table.entries()? {
        let ours = entry.plain_name()?;
        if !taken.insert(ours.clone()) {
            return Err(entry.invalid(format_args!("another name already stands for {ours:?}")));
        }
        names.insert(entry.checked_plain_name(entry.key)?, ours);
    }
    Ok(names)
}
