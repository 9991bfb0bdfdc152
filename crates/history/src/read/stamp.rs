//! The time with which a log line begins.

use jiff::Timestamp;
use jiff::tz::TimeZone;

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

pub(super) fn number(digits: &[u8]) -> Option<i32> {
    if digits.is_empty() || digits.len() > 9 {
        return None;
    }
    digits.iter().try_fold(0, |sum, byte| {
        byte.is_ascii_digit()
            .then(|| sum * 10 + i32::from(byte - b'0'))
    })
}

/// With the name of its zone, if it gives one and no offset, and with the rest of the line.
pub(super) fn stamp(line: &[u8]) -> Option<(Stamp, &[u8], &[u8])> {
    let plain = |(stamp, rest)| (stamp, &[][..], rest);
    (usual(line).map(plain))
        .or_else(|| after_weekday(line))
        .or_else(|| in_unix_time(line).or_else(|| after_year(line)).map(plain))
}

/// `Tue 2026-03-03 09:00:10 CET` as in `journalctl -o short-full`, or `Tue Mar  3 09:00:10 2026`.
fn after_weekday(line: &[u8]) -> Option<(Stamp, &[u8], &[u8])> {
    const DAYS: [&[u8]; 7] = [
        b"Mon ", b"Tue ", b"Wed ", b"Thu ", b"Fri ", b"Sat ", b"Sun ",
    ];
    let date = DAYS.iter().find_map(|day| line.strip_prefix(*day))?;
    let (stamp, rest) = usual(date)?;
    if !date.first()?.is_ascii_digit() {
        return Some((stamp, &[], rest));
    }
    let (zone, rest) = rest[1..].split_at(rest[1..].iter().position(|byte| *byte == b' ')?);
    let offset = match zone {
        b"UTC" | b"GMT" => Some(0),
        [b'+' | b'-', _, _] => offset(&[zone, b"00"].concat())?.0,
        _ => offset(zone)?.0,
    };
    let name = if offset.is_none() { zone } else { &[] };
    // `-o verbose` has a cursor here, and no message.
    (!rest.starts_with(b" [s=")).then_some((Stamp { offset, ..stamp }, name, rest))
}

/// `1772528410.123456`, as in `journalctl -o short-unix`.
fn in_unix_time(line: &[u8]) -> Option<(Stamp, &[u8])> {
    let (time, rest) = line.split_at_checked(17)?;
    number(time[10..].strip_prefix(b".")?)?;
    let seconds = i64::from(number(&time[..9])?) * 10 + i64::from(number(&time[9..10])?);
    let civil = TimeZone::UTC.to_datetime(Timestamp::from_second(seconds).ok()?);
    let stamp = Stamp {
        year: Some(civil.year()),
        month: civil.month(),
        day: civil.day(),
        second_of_day: (seconds % 86_400) as i32,
        offset: Some(0),
    };
    rest.starts_with(b" ").then_some((stamp, rest))
}

/// `2026 Mar  3 09:00:10`
fn after_year(line: &[u8]) -> Option<(Stamp, &[u8])> {
    let year = Some(number(line.get(..4)?)? as i16);
    let (stamp, rest) = usual(line[4..].strip_prefix(b" ")?)?;
    stamp
        .year
        .is_none()
        .then_some((Stamp { year, ..stamp }, rest))
}

/// `Mar  3 09:00:10`, which a year may follow, or RFC 3339.
#[inline]
fn usual(line: &[u8]) -> Option<(Stamp, &[u8])> {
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
    let (year, rest) = match (year, rest) {
        (None, [b' ', b'2', b'0', b'0'..=b'9', b'0'..=b'9', b' ', ..]) => {
            (Some(number(&rest[1..5])? as i16), &rest[5..])
        }
        _ => (year, rest),
    };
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
