//! Auth lines that make a right password look like a wrong one.
//!
//! The module learns only what the whole stack made of a password. `enable` rewrites no other
//! module's line, so these are the administrator's to mend.

use std::collections::BTreeSet;
use std::fs;

use super::rule::{self, Kind, Rule};
use super::{Config, DIRECTORY, services};

const DEEPEST_INCLUDE: usize = 8;
const LOCAL: [&str; 3] = ["unix", "systemd_home", "extrausers"];
/// They ask a server, and answer `authinfo_unavail` while it is down.
const REMOTE: [&str; 7] = [
    "sss",
    "ldap",
    "krb5",
    "winbind",
    "radius_auth",
    "tacplus",
    "kanidm",
];
/// They refuse whatever the password is.
const CONDITIONS: [&str; 12] = [
    "faillock",
    "tally",
    "tally2",
    "abl",
    "wheel",
    "access",
    "succeed_if",
    "listfile",
    "nologin",
    "securetty",
    "shells",
    "localuser",
];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Masking {
    /// File and line.
    pub at: String,
    /// The line's words.
    pub text: String,
    pub when: &'static str,
    pub fix: &'static str,
}

struct Line {
    at: String,
    rule: Rule,
}

impl Line {
    fn runs(&self, modules: &[&str]) -> bool {
        (modules.iter()).any(|name| self.rule.is(&format!("pam_{name}.so")))
    }

    fn has(&self, argument: &str) -> bool {
        self.rule.arguments.iter().any(|given| given == argument)
    }

    /// As in Cockpit's own stack. Root has no role to lose.
    fn bars_only_root(&self) -> bool {
        let file = (self.rule.arguments.iter()).find_map(|given| given.strip_prefix("file="));
        let is_harmless = |line: &str| matches!(line.trim(), "" | "root") || line.starts_with('#');
        let lists_only_root = |list: String| list.lines().all(is_harmless);
        self.runs(&["listfile"])
            && self.has("item=user")
            && self.has("sense=deny")
            && file.is_some_and(|path| fs::read_to_string(path).is_ok_and(lists_only_root))
    }

    fn checks_password(&self) -> bool {
        (self.runs(&LOCAL) || self.runs(&REMOTE)) && self.rule.control != "optional"
    }

    /// What libpam does when the module returns `value`.
    fn action(&self, value: &str) -> &str {
        let named = |wanted| self.rule.actions().find(|(name, _)| *name == wanted);
        match (self.rule.control.as_str(), value) {
            ("sufficient", "success") => "done",
            ("required" | "requisite" | "optional", "success") => "ok",
            ("sufficient" | "optional", _) => "ignore",
            ("requisite", _) => "die",
            _ => (named(value).or_else(|| named("default"))).map_or("bad", |(_, action)| action),
        }
    }

    fn fails_the_stack(&self, value: &str) -> bool {
        matches!(self.action(value), "bad" | "die")
    }
}

/// Each such line in the services that run the module, once.
pub fn masking_lines(config: &Config, gates: &BTreeSet<String>) -> BTreeSet<Masking> {
    let mut found = BTreeSet::new();
    for service in services(config, gates) {
        let stack = auth_lines(config, &service, DEEPEST_INCLUDE);
        for (index, Line { at, rule }) in stack.iter().enumerate() {
            found.extend(fault(&stack, index).map(|(when, fix)| {
                let (control, target) = (&rule.control, &rule.target);
                let text = format!("auth {control} {target} {}", rule.arguments.join(" "));
                Masking {
                    at: at.clone(),
                    text: text.trim_end().into(),
                    when,
                    fix,
                }
            }));
        }
    }
    found
}

fn auth_lines(config: &Config, file: &str, depth: usize) -> Vec<Line> {
    let name = file.strip_prefix("/etc/pam.d/").unwrap_or(file);
    let mut lines = Vec::new();
    for rule in rule::parse(config.content(name).unwrap_or_default()) {
        if rule.kind.is_some_and(|kind| kind != Kind::Auth) {
            continue;
        }
        if !matches!(rule.control.as_str(), "include" | "substack") {
            let at = format!("{DIRECTORY}/{name}:{}", rule.lines.start + 1);
            lines.push(Line { at, rule });
        } else if let Some(depth) = depth.checked_sub(1) {
            lines.extend(auth_lines(config, &rule.target, depth));
        }
    }
    lines
}

/// When this line masks a right password, and what mends it.
fn fault(stack: &[Line], index: usize) -> Option<(&'static str, &'static str)> {
    const DOWN: &str = "while its server is down";
    const REFUSES: &str = "while it refuses the user";
    let (above, [line, below @ ..]) = stack.split_at(index) else {
        return None;
    };
    let has_check_below = below.iter().any(Line::checks_password);
    if line.runs(&REMOTE) && line.checks_password() {
        let fix = match (has_check_below, line.rule.control.as_str()) {
            (true, _) => {
                "move it below the other password modules, minding jump counts, and put \
                 authinfo_unavail=die into its control"
            }
            (_, "sufficient") => {
                "make its control \
                 [success=done new_authtok_reqd=done authinfo_unavail=die default=ignore]"
            }
            _ => "put authinfo_unavail=die into its control",
        };
        return (!line.fails_the_stack("authinfo_unavail")).then_some((DOWN, fix));
    }
    if !line.runs(&CONDITIONS) || line.has("authfail") || line.bars_only_root() {
        return None;
    }
    let Some(check) = above.iter().rfind(|line| line.checks_password()) else {
        let fix = "make it requisite, so that no password is asked for then";
        return (has_check_below && line.action("auth_err") == "bad").then_some((REFUSES, fix));
    };
    if line.has("authsucc") {
        let fix = "put `auth requisite pam_faillock.so preauth` above the password modules";
        return (!above.iter().any(|line| line.has("preauth"))).then_some((REFUSES, fix));
    }
    let follows_a_right_one = check.action("success") != "done" && !has_check_below;
    let fix = "make it requisite, and move it above the password modules";
    (follows_a_right_one && line.fails_the_stack("auth_err")).then_some((REFUSES, fix))
}

#[cfg(test)]
mod tests {
    use super::*;

    const UNIX: &str = "[success=1 default=ignore] pam_unix.so";
    const DENY: &str = "requisite pam_deny.so";

    /// The places of the lines that are named, in a stack that sshd and sudo both include.
    fn named(stack: &[&str]) -> Vec<String> {
        let mut config = Config::default();
        let text = String::from_iter(stack.iter().map(|line| format!("auth {line}\n")));
        config.set("shared", text.into());
        config.set("sshd", b"auth substack shared\n".into());
        config.set("sudo", b"@include shared\n".into());
        let found = masking_lines(&config, &BTreeSet::new()).into_iter();
        found.map(|line| line.at).collect()
    }

    #[test]
    fn a_line_that_fails_a_right_password_is_named_once() {
        for (number, stack) in [
            (2, [UNIX, "[success=1 default=ignore] pam_sss.so", DENY]),
            (2, [UNIX, "sufficient pam_ldap.so use_first_pass", DENY]),
            (1, ["sufficient /lib/security/pam_krb5.so", UNIX, DENY]),
            (1, ["required pam_faillock.so preauth silent", UNIX, DENY]),
            (1, ["[success=ok default=bad] pam_wheel.so", UNIX, DENY]),
            (2, [UNIX, "sufficient pam_faillock.so authsucc", DENY]),
            (3, [UNIX, DENY, "requisite pam_access.so"]),
        ] {
            let expected = format!("/etc/pam.d/shared:{number}");
            assert_eq!(named(&stack), [expected], "{stack:?}");
        }
    }

    #[test]
    fn a_line_that_asks_no_password_in_vain_or_tells_why_it_failed_is_not() {
        let (preauth, sufficient) = (
            "requisite pam_faillock.so preauth",
            "sufficient pam_unix.so",
        );
        for stack in [
            [
                UNIX,
                "[success=1 authinfo_unavail=die default=ignore] pam_sss.so",
                DENY,
            ],
            [
                sufficient,
                "requisite pam_succeed_if.so uid >= 1000",
                "required pam_ldap.so",
            ],
            [preauth, UNIX, "sufficient pam_faillock.so authsucc"],
            [UNIX, "[default=die] pam_faillock.so authfail", DENY],
            ["required pam_env.so", UNIX, "optional pam_krb5.so"],
            ["sufficient pam_wheel.so trust", UNIX, DENY],
        ] {
            assert_eq!(named(&stack), [""; 0], "{stack:?}");
        }
    }
}
