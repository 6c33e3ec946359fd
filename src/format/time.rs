//! Parses times as data sets write them, into milliseconds since 1970.
//!
//! A time without a zone is taken to be in UTC. A date such as `01/02/2024` is refused, because
//! countries disagree on which number is the month. `13/02/2024` has only one reading.

use std::ops::Range;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::rfc2822;
use jiff::tz::TimeZone;

/// The `strptime` patterns of dates that end with the year, which is left out.
const DAY_AND_MONTH_PATTERNS: [&str; 6] =
    ["%d.%m.", "%d %b ", "%d %B ", "%d-%b-", "%b %d, ", "%B %d, "];
/// Each pair differs in which number is the month.
const AMBIGUOUS_PATTERNS: [[&str; 2]; 2] = [["%d/%m/", "%m/%d/"], ["%d-%m-", "%m-%d-"]];
/// Two digits stand for a year from 1969 to 2068. They come first, since `%Y` would take them too.
const YEAR_PATTERNS: [&str; 2] = ["%y", "%Y"];
/// What may follow such a date.
const CLOCK_PATTERNS: [&str; 5] = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"];
/// As C's `asctime` and Twitter write a time. Twitter's is always in UTC.
const WEEKDAY_FIRST_PATTERNS: [&str; 2] = ["%a %b %e %H:%M:%S %Y", "%a %b %d %H:%M:%S +0000 %Y"];
/// An earlier year has been misread.
const FIRST_FULL_YEAR: i16 = 1000;

const YEAR_LEN: usize = "YYYY".len();
const COMPACT_DATE_LEN: usize = "YYYYMMDD".len();
const COMPACT_DATE_TIME_LEN: usize = "YYYYMMDDhhmmss".len();

const MILLIS_PER_SECOND: f64 = 1e3;
/// A count since 1970 may be in seconds, milliseconds, microseconds or nanoseconds.
const UNITS_PER_SECOND: [f64; 4] = [1.0, 1e3, 1e6, 1e9];
/// This is in the year 5138. A count that would be later must be in a smaller unit.
const MAX_PLAUSIBLE_SECONDS: f64 = 1e11;
/// Spreadsheets count days from 1900, and 30,000 to 60,000 are the years 1982 to 2064. These are
/// the times that such counts give when they are read as seconds.
const MISREAD_DAY_NUMBERS: Range<i64> = 30_000_000..60_000_000;

/// Returns milliseconds since 1970, or `None` if `text` is not a time in any known form.
pub(crate) fn parse(text: &str) -> Option<i64> {
    let text = text.trim();
    if let Ok(number) = text.parse::<f64>() {
        return parse_compact(text).or_else(|| count_to_millis(number));
    }
    let zoneless = without_utc_name(text);
    parse_iso_8601(zoneless)
        .or_else(|| parse_rfc_2822(text))
        .or_else(|| parse_year_first(zoneless))
        .or_else(|| parse_year_last(zoneless))
        .or_else(|| parse_weekday_first(text))
}

/// Whether a parsed time, which is then on the first day of 1970, was more likely meant as a
/// spreadsheet's count of days.
pub(crate) fn may_be_day_number(millis: i64) -> bool {
    MISREAD_DAY_NUMBERS.contains(&millis)
}

fn without_utc_name(text: &str) -> &str {
    for name in ["UTC", "GMT"] {
        if let Some(rest) = text.strip_suffix(name) {
            return rest.trim_end();
        }
    }
    text
}

/// Parses `2023-11-14T22:13:20Z`, with or without the clock and the offset.
fn parse_iso_8601(text: &str) -> Option<i64> {
    if let Ok(time) = text.parse::<Timestamp>() {
        return Some(time.as_millisecond());
    }
    let time: DateTime = text.trim_end_matches(['Z', 'z']).parse().ok()?;
    utc_to_millis(time)
}

/// Parses `Tue, 14 Nov 2023 22:13:20 GMT`, as mail and HTTP write it.
fn parse_rfc_2822(text: &str) -> Option<i64> {
    let time = rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?;
    Some(time.as_millisecond())
}

/// Parses `14.11.2023`, `November 14, 2023 22:13` and their like.
fn parse_year_last(text: &str) -> Option<i64> {
    let plain_reading = DAY_AND_MONTH_PATTERNS
        .iter()
        .find_map(|pattern| parse_with_year(pattern, text));
    let time = plain_reading.or_else(|| only_reading(text))?;
    utc_to_millis(time)
}

/// The time of a date in numbers, unless its numbers could stand for two.
fn only_reading(text: &str) -> Option<DateTime> {
    for patterns in AMBIGUOUS_PATTERNS {
        match patterns.map(|pattern| parse_with_year(pattern, text)) {
            [None, None] => {}
            [Some(one), Some(other)] => return (one == other).then_some(one),
            [None, month_first] => return month_first,
            // With a short year, such as in `14/11/23`, the year could also come first.
            [Some(day_first), None] => {
                return text
                    .contains(&day_first.year().to_string())
                    .then_some(day_first);
            }
        }
    }
    None
}

fn parse_with_year(day_and_month: &str, text: &str) -> Option<DateTime> {
    for year in YEAR_PATTERNS {
        for clock in CLOCK_PATTERNS {
            if let Ok(time) = DateTime::strptime([day_and_month, year, clock].concat(), text)
                && time.year() >= FIRST_FULL_YEAR
            {
                return Some(time);
            }
        }
    }
    None
}

fn parse_weekday_first(text: &str) -> Option<i64> {
    let time = WEEKDAY_FIRST_PATTERNS
        .iter()
        .find_map(|pattern| DateTime::strptime(pattern, text).ok())?;
    utc_to_millis(time)
}

/// Parses near misses of ISO 8601: slashes in the date, or a space before the offset.
fn parse_year_first(text: &str) -> Option<i64> {
    let after_year = text.as_bytes().get(YEAR_LEN)?;
    if !matches!(after_year, b'/' | b'-') {
        return None;
    }
    let repaired = text.replace('/', "-").replace(" +", "+").replace(" -", "-");
    parse_iso_8601(&repaired)
}

/// Parses `20231114` and `20231114221320`. As counts since 1970 these would be in that year and
/// after the year 2500, so they are far more likely to be dates.
fn parse_compact(digits: &str) -> Option<i64> {
    let has_plausible_century = digits.starts_with("19") || digits.starts_with("20");
    if !has_plausible_century {
        return None;
    }
    match digits.len() {
        COMPACT_DATE_LEN => parse_iso_8601(digits),
        COMPACT_DATE_TIME_LEN => {
            let (date, clock) = digits.split_at_checked(COMPACT_DATE_LEN)?;
            parse_iso_8601(&format!("{date}T{clock}"))
        }
        _ => None,
    }
}

/// Reads a count since 1970 in the largest unit that gives a plausible time.
fn count_to_millis(count: f64) -> Option<i64> {
    for units_per_second in UNITS_PER_SECOND {
        if count.abs() / units_per_second < MAX_PLAUSIBLE_SECONDS {
            let millis = count * MILLIS_PER_SECOND / units_per_second;
            return Some(millis.round() as i64);
        }
    }
    None
}

/// This subtracts the epoch instead of converting to a [`Timestamp`]. Data sets use the last day
/// of 9999 for "never", and that is past the last timestamp.
fn utc_to_millis(time: DateTime) -> Option<i64> {
    let epoch = TimeZone::UTC.to_datetime(Timestamp::UNIX_EPOCH);
    i64::try_from(time.duration_since(epoch).as_millis()).ok()
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn spellings_of_one_instant() {
        for text in [
            "1700000000",
            "1700000000.0",
            "1.7e9",
            "1700000000000",
            "1700000000000000",
            "1700000000000000000",
            "2023-11-14T22:13:20Z",
            "2023-11-14t23:13:20.000+01:00",
            "2023-11-14 22:13:20",
            "2023-11-14T22:13:20",
            "2023-11-14 22:13:20 UTC",
            "2023-11-14 17:13:20 -0500",
            "2023/11/14 22:13:20",
            "20231114221320",
            "14.11.2023 22:13:20",
            "14 Nov 2023 22:13:20",
            "November 14, 2023 22:13:20",
            "Tue, 14 Nov 2023 22:13:20 GMT",
            "14-Nov-23 22:13:20",
            "14.11.23 22:13:20",
            "14/11/2023 22:13:20",
            "11/14/2023 10:13:20 PM",
            "11/14/23 22:13:20",
            "Tue Nov 14 22:13:20 2023",
            "Tue Nov 14 22:13:20 +0000 2023",
        ] {
            assert_eq!(parse(text), Some(1_700_000_000_000), "{text}");
        }
    }

    #[test]
    fn a_date_alone_means_midnight() {
        assert_eq!(parse("2023-11-14"), Some(1_699_920_000_000));
        assert_eq!(parse("20231114"), Some(1_699_920_000_000));
    }

    #[test]
    fn the_last_day_of_9999_is_accepted() {
        assert_eq!(parse("9999-12-31T23:59:59Z"), Some(253_402_300_799_000));
    }

    #[test]
    fn ambiguous_or_absurd_times_are_refused() {
        for text in [
            "01/02/2024",
            "14/11/23",
            "1 Jan 202",
            "soon",
            "",
            "NaN",
            "1e999",
            "2023-13-01",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
