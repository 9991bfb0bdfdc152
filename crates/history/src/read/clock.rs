//! From times as written, which may lack a year and a zone, to Unix time.

use jiff::civil::Date;
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::stamp::Stamp;

pub(crate) const DAY: i64 = 86_400;
/// Positions count days as if every year were a leap year, so that they need no real year.
pub(crate) const YEAR_DAYS: i32 = 366;
/// A date this little before the last one is a step back, and not nearly a year ahead.
const BACKWARD_DAYS: i32 = 45;
/// How far a clock may be off and still be about right.
pub(crate) const SKEW_DAYS: i32 = 2;

pub(crate) fn day_of_year(month: i8, day: i8) -> i32 {
    const BEFORE: [i32; 12] = [0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335];
    BEFORE[(month - 1) as usize] + i32::from(day) - 1
}

pub(crate) fn position_of(time: Timestamp, zone: &TimeZone) -> i32 {
    let date = zone.to_datetime(time).date();
    i32::from(date.year()) * YEAR_DAYS + day_of_year(date.month(), date.day())
}

/// The latest position with this day of the year that is not after `limit`.
pub(crate) fn latest(day_of_year: i32, limit: i32) -> i32 {
    limit - (limit - day_of_year).rem_euclid(YEAR_DAYS)
}

/// Follows year-less dates across New Year.
#[derive(Clone, Copy)]
pub(crate) struct Calendar {
    pub position: i32,
    /// Where the last long jump began and landed.
    jump: Option<(i32, i32)>,
}

impl Calendar {
    pub fn starting_at(position: i32) -> Self {
        Self {
            position,
            jump: None,
        }
    }

    pub fn advance(&mut self, stamp: &Stamp) {
        let day = day_of_year(stamp.month, stamp.day);
        let after = |position: i32| latest(day, position + YEAR_DAYS - BACKWARD_DAYS - 1);
        let next = after(self.position);
        if (next - self.position).abs() <= BACKWARD_DAYS {
            self.position = next;
            return;
        }
        // A clock that is briefly wrong, as at a boot without a battery, must not add a year.
        if let Some((from, to)) = self.jump.take()
            && (self.position - to).abs() <= SKEW_DAYS
            && (after(from) - from).abs() <= SKEW_DAYS
        {
            self.position = after(from);
            return;
        }
        self.jump = Some((self.position, next));
        self.position = next;
    }
}

/// How to find the year of a source's first line.
#[derive(Clone, Copy, Debug)]
pub(crate) enum FirstYear {
    Is(i16),
    /// The latest that does not put the line after this position.
    NotAfter(i32),
}

pub(crate) struct Clock {
    zone: TimeZone,
    first_year: FirstYear,
    calendar: Option<Calendar>,
    /// The minute last converted, and its Unix time.
    minute: Option<(Stamp, i64)>,
    /// That minute's whole day has one offset, so its other times follow by addition.
    day_is_steady: bool,
    pub saw_impossible_leap_day: bool,
}

impl Clock {
    pub fn new(zone: TimeZone, first_year: FirstYear) -> Self {
        Self {
            zone,
            first_year,
            calendar: None,
            minute: None,
            day_is_steady: false,
            saw_impossible_leap_day: false,
        }
    }

    pub fn time(&mut self, stamp: Stamp) -> Option<i64> {
        let second = stamp.second_of_day % 60;
        let minute = Stamp {
            second_of_day: stamp.second_of_day - second,
            ..stamp
        };
        let day_of = |stamp: Stamp| (stamp.year, stamp.month, stamp.day, stamp.offset);
        let start = match self.minute {
            Some((last, start)) if last == minute => start,
            Some((last, start)) if self.day_is_steady && day_of(last) == day_of(minute) => {
                start + i64::from(minute.second_of_day - last.second_of_day)
            }
            _ => self.convert(&minute)?,
        };
        self.minute = Some((minute, start));
        Some(start + i64::from(second))
    }

    /// Whether the zone in which times are read goes by this name at `time`.
    pub fn is_called(&self, name: &[u8], time: i64) -> bool {
        let info = Timestamp::from_second(time).map(|time| self.zone.to_offset_info(time));
        info.is_ok_and(|info| info.abbreviation().as_bytes() == name)
    }

    fn year(&mut self, stamp: &Stamp) -> Option<i16> {
        let day = day_of_year(stamp.month, stamp.day);
        let calendar = match (stamp.year, self.calendar, self.first_year) {
            (None, Some(mut calendar), _) => {
                calendar.advance(stamp);
                calendar
            }
            (Some(year), ..) | (None, None, FirstYear::Is(year)) => {
                Calendar::starting_at(i32::from(year) * YEAR_DAYS + day)
            }
            (None, None, FirstYear::NotAfter(limit)) => Calendar::starting_at(latest(day, limit)),
        };
        let year = i16::try_from(calendar.position.div_euclid(YEAR_DAYS)).ok()?;
        self.calendar = Some(calendar);
        (1..9999).contains(&year).then_some(year)
    }

    fn has_one_offset(&self, date: Date) -> bool {
        let [first, last] = [date.at(0, 0, 0, 0), date.at(23, 59, 59, 0)]
            .map(|civil| self.zone.to_ambiguous_timestamp(civil).offset());
        first == last && matches!(first, AmbiguousOffset::Unambiguous { .. })
    }

    fn convert(&mut self, stamp: &Stamp) -> Option<i64> {
        self.day_is_steady = false;
        let year = self.year(stamp)?;
        let date = Date::new(year, stamp.month, stamp.day).or_else(|_| {
            self.saw_impossible_leap_day = true;
            Date::new(year, 3, 1)
        });
        let date = date.ok()?;
        let since_midnight = SignedDuration::from_secs(stamp.second_of_day.into());
        let civil = date.at(0, 0, 0, 0).checked_add(since_midnight).ok()?;
        let as_utc = TimeZone::UTC.to_timestamp(civil).ok()?.as_second();
        self.day_is_steady = stamp.offset.is_some() || self.has_one_offset(date);
        if let Some(offset) = stamp.offset {
            return Some(as_utc - i64::from(offset));
        }
        let at = |offset: jiff::tz::Offset| as_utc - i64::from(offset.seconds());
        Some(match self.zone.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset } => at(offset),
            AmbiguousOffset::Gap { before, .. } => at(before),
            // The hour that autumn repeats: its second pass begins when the times step back.
            AmbiguousOffset::Fold { before, after } => match self.minute {
                Some((_, last)) if at(before) < last - 120 => at(after),
                _ => at(before),
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_time_of_a_year_is_read_back_across_both_changes_of_the_clocks() {
        // The second zone changes at midnight.
        for rule in ["CET-1CEST,M3.5.0,M10.5.0/3", "CST5CDT,M3.2.0/0,M11.1.0/0"] {
            let zone = TimeZone::posix(rule).unwrap();
            let mut clock = Clock::new(zone.clone(), FirstYear::Is(2025));
            let mut random = fastrand::Rng::with_seed(1);
            let mut time = 1_735_776_000;
            while time < 1_767_400_000 {
                let civil = zone.to_datetime(Timestamp::from_second(time).unwrap());
                let since_midnight = civil.duration_since(civil.start_of_day());
                let stamp = Stamp {
                    year: None,
                    month: civil.month(),
                    day: civil.day(),
                    second_of_day: since_midnight.as_secs() as i32,
                    offset: None,
                };
                assert_eq!(clock.time(stamp), Some(time), "{civil} in {rule}");
                time += random.i64(0..1800);
            }
        }
    }
}
