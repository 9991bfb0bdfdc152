//! Lengths of time and periods, as people type and read them.

use std::ops::RangeInclusive;
use std::str::FromStr;

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{Span, SpanRelativeTo, Timestamp};
use tarbac_model::Time;
pub use tarbac_model::reason::duration as words;

use crate::output::page::minute;

/// Both ends count.
pub type Period = RangeInclusive<Time>;

/// Seconds, from text such as `30m` or `1d12h`.
pub fn parse(text: &str) -> Result<Time, String> {
    let days = SpanRelativeTo::days_are_24_hours();
    match (text.parse::<Span>()).and_then(|span| Ok(span.to_duration(days)?.as_secs())) {
        Ok(seconds @ 1..) => Ok(seconds),
        _ => Err("expected a length of time above zero, such as 90s, 30m, 8h, 1d12h or 2w".into()),
    }
}

/// A moment, from a date or from how long ago it was.
pub fn since(text: &str) -> Result<Time, String> {
    let in_local_zone = || TimeZone::system().to_timestamp(DateTime::from_str(text)?);
    let moment = Timestamp::from_str(text).or_else(|_| in_local_zone());
    let ago = parse(text).map(|ago| Timestamp::now().as_second().saturating_sub(ago));
    (ago.or(moment.map(Timestamp::as_second))).map_err(|_| {
        "expected a length such as 7d, or a date such as 2026-03-30 or 2026-03-30T16:00".into()
    })
}

/// As [`since`], but a date alone means the end of that day.
pub fn until(text: &str) -> Result<Time, String> {
    let has_no_time = !text.contains(['T', 't', ' ']);
    let next_day =
        Date::from_str(text).and_then(|day| day.tomorrow()?.to_zoned_datetime(TimeZone::system()));
    match next_day {
        Ok(next_day) if has_no_time => Ok(next_day.timestamp().as_second() - 1),
        _ => since(text),
    }
}

pub fn between(since: Time, until: Time) -> anyhow::Result<Period> {
    anyhow::ensure!(
        since <= until,
        "the period would begin on {}, after its end on {}; see --since and --until",
        minute(since),
        minute(until)
    );
    Ok(since..=until)
}

#[cfg(test)]
mod tests {
    use super::{parse, since, until, words};

    #[test]
    fn until_takes_in_the_whole_of_a_day_that_has_no_time() {
        assert_eq!(until("2026-03-31"), since("2026-03-31T23:59:59"));
        for exact in ["2026-03-31T00:00", "2026-03-31 16:00", "2026-03-31T16:00Z"] {
            assert_eq!(until(exact), Ok(since(exact).unwrap()));
        }
        assert!(until("2026-02-30").is_err());
    }

    #[test]
    fn a_period_reads_back_as_it_was_typed() {
        for text in ["59s", "1m30s", "8h", "1d12h", "30d"] {
            assert_eq!(words(parse(text).unwrap()), text);
        }
        assert_eq!(parse("2w"), Ok(1_209_600));
    }

    #[test]
    fn any_mutation_of_a_period_is_refused_or_above_zero() {
        for mutant in tarbac_fuzz::mutants("1d12h30m", &["w", "s", " ", ".", "ago"], 2000) {
            let parsed = parse(&String::from_utf8_lossy(&mutant));
            assert!(
                parsed.is_err()
                    || parsed.is_ok_and(|seconds| seconds > 0 && words(seconds) != "0s")
            );
        }
    }

    #[test]
    fn a_period_needs_a_unit_and_a_length() {
        let huge = "99999999999999999999d";
        for text in ["", "8", "h", "0s", "-1h", "1y", "1h5", "1é", huge] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
