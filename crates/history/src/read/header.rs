//! The part of a syslog line that comes before the message.

use memchr::memchr;

/// A time as written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub year: Option<i16>,
    pub month: i8,
    pub day: i8,
    pub second_of_day: i32,
    /// Seconds east of UTC.
    pub offset: Option<i32>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Header<'a> {
    pub stamp: Stamp,
    pub program: &'a [u8],
    pub pid: Option<u32>,
    pub message: &'a [u8],
}

impl<'a> Header<'a> {
    pub fn parse(line: &'a [u8]) -> Option<Self> {
        let (line, is_rfc5424) = without_priority(line);
        let (stamp, rest) = stamp(line)?;
        let (host, after_host) = word(rest.trim_ascii_start());
        let (program, pid, message) = if is_rfc5424 {
            rfc5424_fields(after_host)?
        } else if host.ends_with(b":") && host.get(1) != Some(&b':') && !host.ends_with(b"::") {
            tag(rest.trim_ascii_start())
        } else {
            tag(after_host)
        };
        Some(Self {
            stamp,
            program,
            pid,
            message,
        })
    }

    /// The start of `line`, if any other line that starts so has this header too.
    pub fn prefix_of(&self, line: &'a [u8]) -> Option<&'a [u8]> {
        let text = &line[..line.len() - self.message.len()];
        // Only a tag ends a header for certain, whatever follows.
        (text.ends_with(b": ") && !self.program.is_empty() && !without_priority(line).1)
            .then_some(text)
    }
}

pub(crate) fn stamp_of(line: &[u8]) -> Option<Stamp> {
    Some(stamp(without_priority(line).0)?.0)
}

/// Drops `<38>`, and RFC 5424's version, which some writers leave in with no priority before it.
fn without_priority(line: &[u8]) -> (&[u8], bool) {
    let line = match line {
        [b'<', rest @ ..] => memchr(b'>', rest).map_or(line, |at| &rest[at + 1..]),
        _ => line,
    };
    line.strip_prefix(b"1 ")
        .map_or((line, false), |rest| (rest, true))
}

fn word(text: &[u8]) -> (&[u8], &[u8]) {
    let space = text.iter().position(|byte| *byte == b' ');
    space.map_or((text, &[]), |at| {
        (&text[..at], text[at..].trim_ascii_start())
    })
}

fn number(digits: &[u8]) -> Option<i32> {
    if digits.is_empty() || digits.len() > 9 {
        return None;
    }
    digits.iter().try_fold(0, |sum, byte| {
        byte.is_ascii_digit()
            .then(|| sum * 10 + i32::from(byte - b'0'))
    })
}

fn stamp(line: &[u8]) -> Option<(Stamp, &[u8])> {
    let (year, month, day, rest) = if line.first()?.is_ascii_digit() {
        let (date, rest) = line.split_at_checked(11)?;
        if !matches!(
            date,
            [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b't' | b' ']
        ) {
            return None;
        }
        let year = Some(number(&date[..4])? as i16);
        (year, number(&date[5..7])?, number(&date[8..10])?, rest)
    } else {
        let (name, rest) = line.split_at_checked(3)?;
        let rest = rest.strip_prefix(b" ")?.trim_ascii_start();
        let (day, rest) = rest.split_at_checked(if *rest.get(1)? == b' ' { 1 } else { 2 })?;
        (None, month(name)?, number(day)?, rest.strip_prefix(b" ")?)
    };
    let (second_of_day, rest) = time_of_day(rest)?;
    let (offset, rest) = offset(rest)?;
    let last_day = match month {
        2 => 29,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    };
    let valid = (1..=12).contains(&month) && (1..=last_day).contains(&day);
    let stamp = Stamp {
        year,
        month: month as i8,
        day: day as i8,
        second_of_day,
        offset,
    };
    (valid && rest.first() == Some(&b' ')).then_some((stamp, rest))
}

fn month(name: &[u8]) -> Option<i32> {
    const MONTHS: [&[u8; 3]; 12] = [
        b"Jan", b"Feb", b"Mar", b"Apr", b"May", b"Jun", b"Jul", b"Aug", b"Sep", b"Oct", b"Nov",
        b"Dec",
    ];
    let name: &[u8; 3] = name.try_into().ok()?;
    Some(MONTHS.iter().position(|month| *month == name)? as i32 + 1)
}

fn time_of_day(text: &[u8]) -> Option<(i32, &[u8])> {
    let (time, mut rest) = text.split_at_checked(8)?;
    let (hour, minute, second) = (
        number(&time[..2])?,
        number(&time[3..5])?,
        number(&time[6..])?,
    );
    if let [b'.' | b',', fraction @ ..] = rest {
        rest = &fraction[fraction
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count()..];
    }
    let valid = time[2] == b':' && time[5] == b':' && hour < 24 && minute < 60 && second <= 60;
    valid.then_some((hour * 3600 + minute * 60 + second.min(59), rest))
}

fn offset(text: &[u8]) -> Option<(Option<i32>, &[u8])> {
    match text {
        [b'Z' | b'z', rest @ ..] => Some((Some(0), rest)),
        [sign @ (b'+' | b'-'), rest @ ..] => {
            let (hours, rest) = rest.split_at_checked(2)?;
            let (minutes, rest) = rest
                .strip_prefix(b":")
                .unwrap_or(rest)
                .split_at_checked(2)?;
            let seconds = number(hours)? * 3600 + number(minutes)? * 60;
            Some((Some(if *sign == b'-' { -seconds } else { seconds }), rest))
        }
        _ => Some((None, text)),
    }
}

type Fields<'a> = (&'a [u8], Option<u32>, &'a [u8]);

/// `program[pid]: message`. With no such tag, all of it is the message.
fn tag(text: &[u8]) -> Fields<'_> {
    let tagged = || {
        let ends_name = |byte: &u8| matches!(byte, b'[' | b':' | b' ');
        let (program, rest) = text.split_at(text.iter().position(ends_name)?);
        let (pid, rest) = match rest.strip_prefix(b"[") {
            Some(rest) => {
                let close = rest.iter().position(|byte| *byte == b']')?;
                (number(&rest[..close]), &rest[close + 1..])
            }
            None => (None, rest),
        };
        let message = rest.strip_prefix(b":")?.trim_ascii_start();
        Some((program, pid.map(|pid| pid as u32), message))
    };
    tagged().unwrap_or((&[], None, text))
}

/// `APP-NAME PROCID MSGID STRUCTURED-DATA MSG`
fn rfc5424_fields(text: &[u8]) -> Option<Fields<'_>> {
    let (program, rest) = word(text);
    let (pid, rest) = word(rest);
    let (_message_id, rest) = word(rest);
    let message = after_structured_data(rest)?.trim_ascii_start();
    let message = message.strip_prefix(b"\xef\xbb\xbf").unwrap_or(message);
    Some((program, number(pid).map(|pid| pid as u32), message))
}

fn after_structured_data(text: &[u8]) -> Option<&[u8]> {
    if !text.starts_with(b"[") {
        return text.strip_prefix(b"-");
    }
    let (mut quoted, mut escaped) = (false, false);
    for (at, byte) in text.iter().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => quoted = !quoted,
            b']' if !quoted && text.get(at + 1) != Some(&b'[') => return Some(&text[at + 1..]),
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::Header;

    #[test]
    fn lines_that_share_a_prefix_share_its_header() {
        let starts = [
            "Mar  1 10:00:00 ",
            "<38>Mar  1 10:00:00 ",
            "1 2026-03-01T10:00:00Z ",
        ];
        let pieces = [
            "h ", "sshd", "[1]", "[", ": ", ": ", ":", " ", "- ", ">", "\t",
        ];
        let (mut random, mut compared) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..50_000 {
            let start = random.choice(starts).unwrap();
            let [first, ending] = [8, 4].map(|most| -> String {
                (0..random.usize(..most))
                    .map(|_| random.choice(pieces).unwrap())
                    .collect()
            });
            let first = format!("{start}{first}");
            let Some(header) = Header::parse(first.as_bytes()) else {
                continue;
            };
            if let Some(prefix) = header.prefix_of(first.as_bytes()) {
                let second = [prefix, ending.as_bytes()].concat();
                let message = ending.as_bytes().trim_ascii_start();
                assert_eq!(Header::parse(&second), Some(Header { message, ..header }));
                compared += 1;
            }
        }
        assert!(compared > 1000, "{compared}");
    }
}
