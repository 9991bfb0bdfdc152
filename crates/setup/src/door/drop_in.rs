//! The text of the drop-in.

use super::config::Condition;
use super::mode::Mode;
use super::settings::{INTERACTIVE, INTERACTIVE_KEYWORD, Settings};

const HEADING: &str = "\
# Written by `tarbac enable --door`, so that a held login can be asked for a code.
# What is set here overrides sshd_config. After changing there how anyone logs in,
# run `tarbac enable --door` again. `tarbac disable` removes this file.
";

/// From the settings without the door: the global ones, and those under each distinct condition.
pub(super) fn text(global: &Settings, blocks: &[(Condition, Settings)], mode: Mode) -> String {
    let all = || blocks.iter().map(|(_, each)| each).chain([global]);
    let mut text = HEADING.to_owned();
    if all().all(Settings::can_ask) {
        return text + "# sshd offers keyboard-interactive already, so nothing is set.\n";
    }
    // Lists are written in every context or in none: before 9.7, sshd refuses `any` after a list.
    let needs_lists = all().any(|each| {
        let is_enough = each.password_suffices() || each.is_on(INTERACTIVE_KEYWORD);
        mode != Mode::Held || each.lists().is_some() || !is_enough
    });
    let lines = |before: &Settings, indent: &str| {
        let (is_on, lists) = wanted(before, mode);
        let answer = if is_on { "yes" } else { "no" };
        let mut lines = format!("{indent}KbdInteractiveAuthentication {answer}\n");
        if needs_lists {
            lines += &format!("{indent}AuthenticationMethods {lists}\n");
        }
        lines
    };
    // sshd does not start with global lists that nobody can meet.
    if !global.ways().is_empty() {
        text += &lines(global, "");
    }
    for (condition, before) in blocks {
        text += &format!("\n{condition}\n{}", lines(before, "    "));
    }
    text
}

/// KbdInteractiveAuthentication and AuthenticationMethods for one context.
pub(super) fn wanted(before: &Settings, mode: Mode) -> (bool, String) {
    let ways = before.ways();
    if ways.is_empty() {
        // Nobody gets in here, and a list of a method that is off keeps it so.
        return (false, INTERACTIVE.to_owned());
    }
    let added: Vec<String> = if before.can_ask() {
        Vec::new()
    } else if mode == Mode::Held && before.password_suffices() {
        vec![INTERACTIVE.to_owned()]
    } else {
        let prefixed = |way: &&str| format!("{INTERACTIVE},{way}");
        ways.iter().map(prefixed).collect()
    };
    let lists = ways.iter().copied().chain(added.iter().map(String::as_str));
    (true, lists.collect::<Vec<_>>().join(" "))
}
