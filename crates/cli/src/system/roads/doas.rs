//! Whom doas.conf permits.

use std::fs;
use std::path::Path;

use anyhow::Context;

#[derive(Debug, PartialEq, Eq)]
pub struct Permit {
    /// A user, or a group after a colon.
    pub who: String,
    pub any_command: bool,
}

pub fn of_host() -> anyhow::Result<Vec<Permit>> {
    let Some(path) = tarbac_host::roads::doas_file(Path::new("/")) else {
        return Ok(Vec::new());
    };
    let bytes = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(parse(&String::from_utf8_lossy(&bytes)))
}

/// A `deny` is left out: doas still applies it, and a gate only takes away.
fn parse(text: &str) -> Vec<Permit> {
    let text = text.replace("\\\n", " ");
    text.lines().filter_map(permit).collect()
}

fn permit(line: &str) -> Option<Permit> {
    let line = line.split('#').next()?.trim().strip_prefix("permit")?;
    let head = line
        .split_once("setenv")
        .filter(|(head, _)| !head.contains(" cmd "));
    let line = head
        .and_then(|(_, rest)| rest.split_once('}'))
        .map_or(line, |it| it.1);
    let is_option = |word: &&str| ["nopass", "nolog", "persist", "keepenv"].contains(word);
    let mut words = line.split_whitespace().skip_while(is_option);
    Some(Permit {
        who: words.next()?.replace(['"', '\\'], ""),
        any_command: !words.any(|word| word == "cmd"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_permit_names_its_user_or_group_after_any_options() {
        let text = "# permit nobody\n\
                    permit persist :wheel\r\n\
                    deny eve\n\
                    permit nopass setenv { -ENV PS1=$DOAS_PS1 } keepenv \"ann\" as root # cmd\n\
                    permit nopass\\\n\tbob as root cmd /sbin/reboot\n\
                    permit";
        let found = Vec::from_iter(parse(text).into_iter().map(|it| (it.who, it.any_command)));
        let expected = [(":wheel", true), ("ann", true), ("bob", false)];
        assert_eq!(found, expected.map(|(who, any)| (who.to_owned(), any)));
    }
}
