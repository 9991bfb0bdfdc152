//! Rewrites `mode` and `enforce_until` in a policy file, and leaves the rest as it was written.

use anyhow::Context;
use tarbac_model::{Mode, Time};
use toml_edit::{Datetime, DocumentMut, Item, Value};

use crate::output::page::instant;

const BYTE_ORDER_MARK: &str = "\u{feff}";

/// A `mode` of `None` stays as it is; a `deadline` of `None` is removed.
pub fn rewrite(text: &str, mode: Option<Mode>, deadline: Option<Time>) -> anyhow::Result<String> {
    let mut document: DocumentMut = text.trim_start_matches(BYTE_ORDER_MARK).parse()?;
    let host = document.entry("host").or_insert_with(toml_edit::table);
    let host = host.as_table_like_mut().context("host is not a table")?;
    let mut set = |key: &str, mut value: Value| {
        let item = host.entry(key).or_insert(Item::None);
        if let Some(old) = item.as_value() {
            *value.decor_mut() = old.decor().clone();
        }
        *item = Item::Value(value);
    };
    match mode {
        Some(Mode::Enforcing) => set("mode", "enforcing".into()),
        Some(Mode::Permissive) => set("mode", "permissive".into()),
        None => {}
    }
    match deadline {
        Some(deadline) => set(
            "enforce_until",
            instant(deadline).parse::<Datetime>()?.into(),
        ),
        None => drop(host.remove("enforce_until")),
    }
    let mut new = document.to_string();
    if text.contains("\r\n") {
        new = new.replace("\r\n", "\n").replace('\n', "\r\n");
    }
    if text.starts_with(BYTE_ORDER_MARK) {
        new.insert_str(0, BYTE_ORDER_MARK);
    }
    Ok(new)
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEADLINE: Time = 1_800_000_000;

    fn on_trial(text: &str) -> String {
        let trial = rewrite(text, Some(Mode::Enforcing), Some(DEADLINE)).unwrap();
        let host = &tarbac_policy::from_text(&trial).unwrap().host;
        let set = (host.mode, host.enforce_until);
        assert_eq!(set, (Mode::Enforcing, Some(DEADLINE)), "{trial}");
        trial
    }

    #[test]
    fn a_trial_and_its_end_give_the_same_bytes_back() {
        for text in [
            include_str!("../../../../../conf/policy.toml"),
            "\u{feff}version = 1\r\n[host] # h\r\n# why\r\nmode  = \"permissive\" # yet\r\n",
            "version = 1\nhost.mode = \"permissive\"\n\n[roles.a]\n",
        ] {
            let back = rewrite(&on_trial(text), Some(Mode::Permissive), None);
            assert_eq!(back.unwrap(), text);
        }
    }

    #[test]
    fn the_mode_can_be_set_however_the_host_table_is_written() {
        for host in ["", "host = { gate = [] }\n", "[host]", "[roles.a]\n# end"] {
            on_trial(&format!("version = 1\n{host}"));
        }
    }
}
