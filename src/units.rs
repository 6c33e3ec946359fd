//! Reads values with units, as flags, config files and Python give them. An error says what was
//! expected.

use std::time::Duration;

use jiff::{Span, SpanRelativeTo};

use crate::dedup::Limit;

pub(crate) fn memory_size(text: &str) -> Result<u64, String> {
    size(text, 64 << 10)
}

/// Of a record or a request.
pub(crate) fn record_size(text: &str) -> Result<u64, String> {
    size(text, 100)
}

/// A bare number is bytes. One below `least_bare` has surely lost its unit.
fn size(text: &str, least_bare: u64) -> Result<u64, String> {
    if let Ok(bare) = text.trim().parse::<f64>()
        && bare > 0.0
        && bare < least_bare as f64
    {
        return Err(format!(
            "without a unit this is {bare} bytes; give one, as in {bare}MiB"
        ));
    }
    match text.parse::<bytesize::ByteSize>() {
        Ok(size) if size.as_u64() > 0 => Ok(size.as_u64()),
        _ => Err("expected a size such as 512MiB or 8GB".into()),
    }
}

/// A bare number is seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    bare_seconds(text)
        .or_else(|| span(text))
        .ok_or_else(|| "expected a duration such as 90s, 15m, 12h, 7d or 2w".into())
}

fn bare_seconds(text: &str) -> Option<Duration> {
    Duration::try_from_secs_f64(text.parse().ok()?).ok()
}

fn span(text: &str) -> Option<Duration> {
    let span: Span = text.parse().ok()?;
    let signed = span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
    signed.try_into().ok()
}

/// Accepts `1_000_000`.
pub(crate) fn count(text: &str) -> Result<u64, String> {
    text.replace('_', "")
        .parse()
        .map_err(|_| "expected a whole number".into())
}

pub(crate) fn limit(text: &str) -> Result<Limit, String> {
    if text == "unlimited" {
        return Ok(Limit::Unlimited);
    }
    match count(text) {
        Ok(limit) => Ok(Limit::AtMost(limit as usize)),
        Err(expected) => Err(expected + " or `unlimited`"),
    }
}
