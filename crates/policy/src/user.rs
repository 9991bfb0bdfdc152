//! A `[users.NAME]` or `[users."%group"]` table.

use tarbac_model::{Opinion, TOLERANCE, User};

use crate::node::Node;
use crate::{Error, proof};

const KEYS: &[&str] = &["initial_trust", "familiar_origins", "familiar_keys"];

pub(crate) fn name(table: Node) -> Result<String, Error> {
    match table.key.strip_prefix('%') {
        Some(group) => Ok(format!("%{}", table.checked_plain_name(group)?)),
        None => table.checked_plain_name(table.key),
    }
}

pub(crate) fn read(table: Node) -> Result<User, Error> {
    let (mut user, is_group) = (User::default(), table.key.starts_with('%'));
    for (key, node) in table.fields(KEYS)? {
        match key {
            "initial_trust" => {
                user.initial_trust = node.opinion()?;
                user.starts_at_zero = user.initial_trust == Opinion::UNKNOWN;
                if is_group && user.initial_trust.d() > TOLERANCE {
                    return Err(node.invalid(
                        "a group cannot give distrust, since a directory outage would lift it; \
                         write one number, or give the user an entry of their own",
                    ));
                }
            }
            "familiar_keys" if is_group => {
                return Err(
                    node.invalid("a key belongs to one account; list it under [users.NAME]")
                );
            }
            "familiar_keys" => user.familiar_keys = node.list(proof::fingerprint)?,
            _ => user.familiar_origins = node.list(Node::network)?,
        }
    }
    Ok(user)
}
