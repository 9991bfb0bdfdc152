//! A `[[roles.NAME.when]]` clause.

use tarbac_model::{Effect, Hours, Method, TrustInterval, When};

use crate::Error;
use crate::node::Node;

/// A day's index here is its number in the model.
pub const DAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
const KEYS: &[&str] = &[
    "hours",
    "days",
    "origins",
    "services",
    "methods",
    "ttys",
    "min_trust",
    "max_trust",
    "withhold",
];
const MIDNIGHT: u16 = 24 * 60;

pub(crate) fn read(table: Node, own: TrustInterval) -> Result<When, Error> {
    let mut clause = When::always(Effect::Withhold);
    let methods = Method::ALL.map(|method| (method.name(), method));
    let (mut low, mut high, mut withhold) = (None, None, false);
    for (key, node) in table.fields(KEYS)? {
        match key {
            "min_trust" => low = Some(node.lower_bound()?),
            "max_trust" => high = Some(node.opinion()?),
            "withhold" => withhold = node.flag()?,
            // It reads as "never", and the model would take it as "always".
            _ if node.items().is_empty() => {
                return Err(node.invalid("the list is empty; leave the key out to match any"));
            }
            "hours" => clause.hours = node.list(hours)?,
            "days" => clause.days = node.list::<_, Vec<_>>(days)?.concat(),
            "origins" => clause.origins = node.list(Node::network)?,
            "services" => clause.services = node.list(Node::plain_name)?,
            "methods" => clause.methods = node.list(|item| item.choice(&methods))?,
            _ => clause.ttys = node.list(tty)?,
        }
    }
    if !withhold {
        clause.effect = Effect::Interval(TrustInterval {
            low: low.unwrap_or(own.low),
            high: high.unwrap_or(own.high),
        });
    } else if low.or(high).is_some() {
        return Err(
            table.invalid("a clause that withholds the role takes no min_trust or max_trust")
        );
    }
    Ok(clause)
}

/// `HH:MM` as minutes since midnight, up to and including 24:00.
pub fn parse_clock(text: &str) -> Option<u16> {
    let (hour, minute) = text.trim().split_once(':')?;
    let digits = hour
        .bytes()
        .chain(minute.bytes())
        .all(|b| b.is_ascii_digit());
    if !digits || hour.len() > 2 || minute.len() != 2 {
        return None;
    }
    let (hour, minute): (u16, u16) = (hour.parse().ok()?, minute.parse().ok()?);
    Some(hour * 60 + minute).filter(|total| minute < 60 && *total <= MIDNIGHT)
}

/// A day's name or its first three letters. 0 is Monday.
pub fn parse_day(text: &str) -> Option<u8> {
    let text = text.trim().to_ascii_lowercase();
    let named = |day: &str| day == text || (text.len() == 3 && day.starts_with(&text));
    (0..).zip(DAYS).find(|(_, day)| named(day)).map(|(n, _)| n)
}

fn hours(node: Node) -> Result<Hours, Error> {
    let ends = node.value.as_str().and_then(|text| text.split_once('-'));
    let (from, until) = ends
        .and_then(|(from, until)| Some((parse_clock(from)? % MIDNIGHT, parse_clock(until)?)))
        .ok_or_else(|| node.expected("a range such as \"09:00-17:00\""))?;
    if from == until {
        return Err(node.invalid("the range is empty; the whole day is \"00:00-24:00\""));
    }
    Ok(Hours { from, until })
}

fn days(node: Node) -> Result<Vec<u8>, Error> {
    let text = node.text()?;
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let (first, last) = (parse_day(first).zip(parse_day(last)))
        .ok_or_else(|| node.expected("a day such as \"sat\", or a range such as \"mon-fri\""))?;
    let length = (last + 7 - first) % 7;
    Ok((first..=first + length).map(|day| day % 7).collect())
}

fn tty(node: Node) -> Result<String, Error> {
    let text = node.text()?;
    let pattern = node.checked_name(text.strip_prefix("/dev/").unwrap_or(text))?;
    if pattern.strip_suffix('*').unwrap_or(&pattern).contains('*') {
        return Err(node.invalid("* stands only at the end, as in \"tty*\""));
    }
    Ok(pattern)
}
