//! The model's values as an admin reads them.

use tarbac_model::{ApprovalRule, Effect, Members, Opinion, TOLERANCE, TrustInterval, When};
use tarbac_policy::DAYS;

/// Two decimals, and up to six where the number has them.
pub fn number(value: f64) -> String {
    let text = format!("{value:.6}");
    text[..text.trim_end_matches('0').len().max(4)].into()
}

pub fn opinion(opinion: Opinion) -> String {
    format!("[{}]", <[f64; 3]>::from(opinion).map(number).join(", "))
}

/// In terms of t where t alone decides, and with the whole opinion where u breaks the tie.
pub fn interval(interval: TrustInterval) -> String {
    let TrustInterval { low, high } = interval;
    let end = |end: Opinion, plain: bool| if plain { number(end.t()) } else { opinion(end) };
    let (from, to) = (
        end(low, low.u() <= TOLERANCE),
        end(high, high.d() <= TOLERANCE),
    );
    match (low.exceeds(Opinion::DISTRUST), interval.has_ceiling()) {
        (false, false) => "any trust".into(),
        (true, false) => format!("trust {from} or more"),
        (false, true) => format!("trust up to {to}"),
        (true, true) => format!("trust {from} to {to}"),
    }
}

/// As a policy writes them.
pub fn members(members: &Members) -> impl Iterator<Item = String> {
    let groups = members.groups.iter().map(|group| format!("%{group}"));
    let everyone = members.everyone.then(|| "*".into());
    members.users.iter().cloned().chain(groups).chain(everyone)
}

pub fn approval(rule: &ApprovalRule) -> String {
    format!("approval by {} of {}", rule.count, some(members(&rule.by)))
}

/// A list that stays short enough for one line.
pub fn some<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 8;
    let mut names = names.into_iter();
    let shown: Vec<String> = (names.by_ref().take(SHOWN).map(|n| n.as_ref().into())).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

pub fn clock(minute: u16) -> String {
    format!("{:02}:{:02}", minute / 60, minute % 60)
}

pub fn day(weekday: u8) -> &'static str {
    DAYS.get(usize::from(weekday)).map_or("?", |day| &day[..3])
}

pub fn clause(clause: &When) -> String {
    fn listed<T>(key: &str, items: &[T], word: impl Fn(&T) -> String) -> Option<String> {
        let words: Vec<String> = items.iter().map(word).collect();
        (!words.is_empty()).then(|| format!("{key} {}", words.join(",")))
    }
    let conditions = [
        listed("hours", &clause.hours, |h| {
            format!("{}-{}", clock(h.from), clock(h.until))
        }),
        listed("days", &clause.days, |weekday| day(*weekday).into()),
        listed("origins", &clause.origins, ToString::to_string),
        listed("services", &clause.services, String::clone),
        listed("methods", &clause.methods, |method| method.name().into()),
        listed("ttys", &clause.ttys, String::clone),
    ];
    let conditions: Vec<String> = conditions.into_iter().flatten().collect();
    let effect = match clause.effect {
        Effect::Interval(range) => interval(range),
        Effect::Withhold => "withheld".into(),
    };
    if conditions.is_empty() {
        format!("otherwise: {effect}")
    } else {
        format!("{}: {effect}", conditions.join(" and "))
    }
}
