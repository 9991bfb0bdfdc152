//! The part of a syslog line that comes before the message.

use memchr::memchr;

use super::stamp::{Stamp, number, stamp};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Header<'a> {
    pub stamp: Stamp,
    /// Such as `CET`, or empty.
    pub zone: &'a [u8],
    /// Empty if the line names none.
    pub host: &'a [u8],
    pub program: &'a [u8],
    pub pid: Option<u32>,
    pub message: &'a [u8],
}

impl<'a> Header<'a> {
    pub fn parse(line: &'a [u8]) -> Option<Self> {
        let (line, is_rfc5424) = without_priority(line);
        let (stamp, zone, rest) = stamp(line)?;
        let rest = rest.trim_ascii_start();
        let (host, after_host) = word(rest);
        let untagged = |text| (&[][..], None, text);
        let (host, (program, pid, message)) = if is_rfc5424 {
            (host, rfc5424_fields(after_host)?)
        } else if host.ends_with(b":") && host.get(1) != Some(&b':') && !host.ends_with(b"::") {
            (&[][..], tag(rest).unwrap_or(untagged(rest)))
        } else {
            (tag(after_host).map(|fields| (host, fields)))
                .or_else(|| less_usual(host, after_host))
                .unwrap_or((host, untagged(after_host)))
        };
        Some(Self {
            stamp,
            zone,
            host,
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

type Fields<'a> = (&'a [u8], Option<u32>, &'a [u8]);

/// `program[pid]: message`
#[inline]
fn tag(text: &[u8]) -> Option<Fields<'_>> {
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
}

/// The host and the fields, where a priority stands beside the host or RFC 5424 has lost its version.
fn less_usual<'a>(first: &'a [u8], rest: &'a [u8]) -> Option<(&'a [u8], Fields<'a>)> {
    let (second, after_second) = word(rest);
    let third = word(after_second).0;
    if is_priority(second) {
        Some((first, tag(after_second)?))
    } else if is_priority(first) {
        Some((second, tag(after_second)?))
    } else if third == b"-" || number(third).is_some() {
        Some((first, rfc5424_fields(rest)?))
    } else {
        None
    }
}

/// `auth.info` as BusyBox writes it, or `<auth.info>`.
pub(super) fn is_priority(word: &[u8]) -> bool {
    #[rustfmt::skip]
    const LEVELS: [&[u8]; 10] = [
        b"emerg", b"alert", b"crit", b"err", b"error", b"warn", b"warning", b"notice", b"info", b"debug",
    ];
    #[rustfmt::skip]
    const FACILITIES: [&[u8]; 12] = [
        b"auth", b"authpriv", b"cron", b"daemon", b"ftp", b"kern", b"lpr", b"mail", b"news", b"syslog",
        b"user", b"uucp",
    ];
    let bare = match word {
        [b'<', inner @ .., b'>'] | [b'[', inner @ .., b']'] => inner,
        _ => word,
    };
    memchr(b'.', bare).is_some_and(|at| {
        let is_local = matches!(bare[..at], [b'l', b'o', b'c', b'a', b'l', b'0'..=b'7']);
        LEVELS.contains(&&bare[at + 1..]) && (is_local || FACILITIES.contains(&&bare[..at]))
    })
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
            "h ",
            "auth.info ",
            "1 ",
            "sshd",
            "[1]",
            "[",
            ": ",
            ": ",
            ":",
            " ",
            "- ",
            ">",
            "\t",
        ];
        let (mut random, mut compared) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..100_000 {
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
