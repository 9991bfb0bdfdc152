//! Adds one line to a service file, where it leaves every jump count true.

use super::rule::{self, Rule};
use super::stack::Stack;
use super::{Config, Kind, MODULE};

/// The comment that ends each added line, by which `tarbac disable` finds it.
pub(super) const TAG: &str = "# added by tarbac enable";

pub(super) fn insert(
    config: &Config,
    service: &str,
    kind: Kind,
    control: &str,
    good: fn(&Stack, Kind) -> bool,
) -> Option<Config> {
    insert_with_argument(config, service, kind, control, "", good)
}

pub(super) fn insert_with_argument(
    config: &Config,
    service: &str,
    kind: Kind,
    control: &str,
    argument: &str,
    good: fn(&Stack, Kind) -> bool,
) -> Option<Config> {
    let content = config
        .content(service)
        .filter(|_| config.is_editable(service))?;
    let lines = rule::lines(content);
    let module = format!("{MODULE} {argument}");
    let new_line = format!("{kind}\t{control}\t{}\t{TAG}\n", module.trim_end());
    let mut positions: Vec<usize> = rule::parse(content)
        .iter()
        .map(|rule| above_comment(&lines, rule))
        .collect();
    positions.push(lines.len());
    // From the end, so that a line that must come first sits next to the stack that it heads.
    positions.into_iter().rev().find_map(|position| {
        let mut text = lines[..position].concat();
        if text.last().is_some_and(|&byte| byte != b'\n') {
            text.push(b'\n');
        }
        text.extend(new_line.bytes().chain(lines[position..].concat()));
        let mut edited = config.clone();
        edited.set(service, text);
        (good(&edited.stack(service, kind), kind) && edited.means_the_same(config))
            .then_some(edited)
    })
}

/// The line before a rule and the comment that belongs to it, short of the file's own heading.
fn above_comment(lines: &[&[u8]], rule: &Rule) -> usize {
    let above = lines[..rule.lines.start]
        .iter()
        .rposition(|line| !line.starts_with(b"#"));
    above.map_or(rule.lines.start, |at| at + 1)
}
