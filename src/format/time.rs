//! Times as data sets write them, to milliseconds since 1970.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

pub(crate) fn parse(text: &str) -> Option<i64> {
    let text = text.trim();
    if let Ok(number) = text.parse::<f64>() {
        return compact_date(text).or_else(|| since_epoch(number));
    }
    let zoneless = text
        .strip_suffix("UTC")
        .or(text.strip_suffix("GMT"))
        .unwrap_or(text)
        .trim_end();
    if let Some(time) = iso_8601(zoneless) {
        return Some(time);
    }
    if let Ok(time) = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text) {
        return Some(time.as_millisecond());
    }
    let spelled = |layout: &&str| {
        ["", " %H:%M", " %H:%M:%S"]
            .iter()
            .find_map(|clock| DateTime::strptime(format!("{layout}{clock}"), zoneless).ok())
    };
    if let Some(time) = [
        "%d.%m.%Y",
        "%d %b %Y",
        "%d %B %Y",
        "%d-%b-%Y",
        "%b %d, %Y",
        "%B %d, %Y",
    ]
    .iter()
    .find_map(spelled)
    {
        return in_utc(time);
    }
    // Slashes are unambiguous when the year comes first, and some put a space before the offset.
    let year_first = zoneless
        .as_bytes()
        .get(4)
        .is_some_and(|byte| b"/-".contains(byte));
    year_first.then(|| {
        iso_8601(
            &zoneless
                .replace('/', "-")
                .replace(" +", "+")
                .replace(" -", "-"),
        )
    })?
}

fn iso_8601(text: &str) -> Option<i64> {
    if let Ok(time) = text.parse::<Timestamp>() {
        return Some(time.as_millisecond());
    }
    in_utc(text.trim_end_matches(['Z', 'z']).parse().ok()?)
}

/// By difference, because the last day of 9999, a common "never", is past the last timestamp.
fn in_utc(time: DateTime) -> Option<i64> {
    let epoch = TimeZone::UTC.to_datetime(Timestamp::UNIX_EPOCH);
    i64::try_from(time.duration_since(epoch).as_millis()).ok()
}

/// Whether a time on the first day of 1970 would, as a spreadsheet's count of days, be recent.
pub(crate) fn may_be_day_number(millis: i64) -> bool {
    (30_000_000..60_000_000).contains(&millis)
}

/// `20231114` and `20231114221320`. As counts these would be in 1970 and after the year 2500.
fn compact_date(digits: &str) -> Option<i64> {
    match digits.len() {
        _ if !digits.starts_with("19") && !digits.starts_with("20") => None,
        8 => iso_8601(digits),
        14 => iso_8601(&format!("{}T{}", digits.get(..8)?, digits.get(8..)?)),
        _ => None,
    }
}

/// The unit is the largest that puts the time before the year 5138.
fn since_epoch(number: f64) -> Option<i64> {
    let per_second = [1.0, 1e3, 1e6, 1e9]
        .into_iter()
        .find(|per_second| number.abs() / per_second < 1e11)?;
    Some((number * 1e3 / per_second).round() as i64)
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
        ] {
            assert_eq!(parse(text), Some(1_700_000_000_000), "{text}");
        }
        assert_eq!(
            [parse("2023-11-14"), parse("20231114")],
            [Some(1_699_920_000_000); 2]
        );
        assert_eq!(parse("9999-12-31T23:59:59Z"), Some(253_402_300_799_000));
    }

    #[test]
    fn ambiguous_or_absurd_times_are_refused() {
        for text in ["01/02/2024", "soon", "", "NaN", "1e999", "2023-13-01"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
