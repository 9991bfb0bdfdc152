//! The year in which each year-less log begins, for rotated files given in any order.

use jiff::Timestamp;

use crate::read::clock::{
    Calendar, FirstYear, SKEW_DAYS, YEAR_DAYS, day_of_year, latest, position_of,
};
use crate::read::detect::Content;
use crate::read::header::stamp_of;
use crate::source::{Location, Options, Source};

pub(crate) struct Dating {
    pub first_year: FirstYear,
    /// Neither an option nor the file's time bears the year out.
    pub guessed: bool,
}

/// A year-less file's extent, in the calendar's positions.
struct Extent {
    source: usize,
    first: i32,
    days: i32,
    modified: i32,
    /// 2 for `auth.log.2.gz`.
    rotation: u32,
}

impl Extent {
    fn of(index: usize, source: &Source, options: &Options) -> Option<Self> {
        let Location::Path(path) = &source.location else {
            return None;
        };
        if !source.can_be_reread() {
            return None;
        }
        let Content::Syslog(mut lines) = Content::of(source, options).ok()? else {
            return None;
        };
        let mut extent: Option<(i32, Calendar)> = None;
        let mut last_date = [0; 6];
        while let Ok(Some(line)) = lines.next() {
            if extent.is_none() || line.text.first_chunk() != Some(&last_date) {
                let Some(stamp) = stamp_of(line.text) else {
                    continue;
                };
                let day = day_of_year(stamp.month, stamp.day);
                if extent.is_none() && stamp.year.is_some() {
                    return None;
                }
                extent
                    .get_or_insert((day, Calendar::starting_at(day)))
                    .1
                    .advance(&stamp);
                let starts_with_date = line.text.first().is_some_and(u8::is_ascii_alphabetic);
                last_date = *line
                    .text
                    .first_chunk()
                    .filter(|_| starts_with_date)
                    .unwrap_or(&[0; 6]);
            }
            lines.reset_junk();
        }
        let (first, calendar) = extent?;
        let modified = Timestamp::try_from(path.metadata().ok()?.modified().ok()?).ok()?;
        let name = path.file_name()?.to_string_lossy();
        let number = name
            .trim_end_matches(".gz")
            .rsplit('.')
            .next()?
            .parse::<u32>();
        Some(Self {
            source: index,
            first,
            days: calendar.position - first,
            modified: position_of(modified, &options.zone),
            rotation: number.unwrap_or(0),
        })
    }

    /// Where the file starts, if it was last written on the day of its last line.
    fn start_by_file_time(&self) -> Option<i32> {
        let end = latest(self.first + self.days, self.modified + SKEW_DAYS);
        (self.modified - end <= SKEW_DAYS).then_some(end - self.days)
    }
}

/// One answer for each source.
pub(crate) fn date(sources: &[Source], options: &Options) -> Vec<Dating> {
    let today = position_of(Timestamp::now(), &options.zone);
    let unseen = |_| Dating {
        first_year: options
            .year
            .map_or(FirstYear::NotAfter(today + SKEW_DAYS), FirstYear::Is),
        guessed: false,
    };
    let mut datings: Vec<Dating> = sources.iter().map(unseen).collect();
    if options.year.is_some() && sources.len() == 1 {
        return datings;
    }
    let extent = |(index, source)| Extent::of(index, source, options);
    let files: Vec<Extent> = sources.iter().enumerate().filter_map(extent).collect();
    let by_file_time: Option<Vec<i32>> = files.iter().map(Extent::start_by_file_time).collect();
    let guessed = by_file_time.is_none() && options.year.is_none();
    let starts = by_file_time
        .or_else(|| starts_by_rotation(&files))
        .unwrap_or_else(|| starts_closest_together(&files));
    let years_off = match options.year {
        Some(year) => i32::from(year) - starts.iter().min().map_or(0, |s| s.div_euclid(YEAR_DAYS)),
        None => {
            let end = end_of(&files, &starts);
            let written = files
                .iter()
                .map(|file| file.modified)
                .max()
                .unwrap_or(today);
            (latest(end, written + SKEW_DAYS) - end) / YEAR_DAYS
        }
    };
    for (file, start) in files.iter().zip(starts) {
        let year = (start.div_euclid(YEAR_DAYS) + years_off).clamp(1, 9998) as i16;
        let first_year = FirstYear::Is(year);
        datings[file.source] = Dating {
            first_year,
            guessed,
        };
    }
    datings
}

fn end_of(files: &[Extent], starts: &[i32]) -> i32 {
    let ends = files
        .iter()
        .zip(starts)
        .map(|(file, start)| start + file.days);
    ends.max().unwrap_or(0)
}

/// Chains `.2`, `.1` and the current file, if each begins soon after the one before it ends.
fn starts_by_rotation(files: &[Extent]) -> Option<Vec<i32>> {
    let mut order: Vec<usize> = (0..files.len()).collect();
    order.sort_by_key(|index| std::cmp::Reverse(files[*index].rotation));
    let mut starts: Vec<i32> = files.iter().map(|file| file.first).collect();
    for pair in order.windows(2) {
        let (older, newer) = (&files[pair[0]], &files[pair[1]]);
        let end = starts[pair[0]] + older.days;
        let start = latest(newer.first, end - SKEW_DAYS + YEAR_DAYS - 1);
        if older.rotation == newer.rotation || start - end > YEAR_DAYS / 2 {
            return None;
        }
        starts[pair[1]] = start;
    }
    Some(starts)
}

/// Takes as the oldest file the one that makes the whole history shortest.
fn starts_closest_together(files: &[Extent]) -> Vec<i32> {
    let from = |oldest: &Extent| {
        let start = |file: &Extent| latest(file.first, oldest.first + YEAR_DAYS - 1);
        let starts: Vec<i32> = files.iter().map(start).collect();
        (end_of(files, &starts) - oldest.first, starts)
    };
    files.iter().map(from).min().unwrap_or_default().1
}
