//! Values with units.

use std::time::Duration;

use jiff::{Span, SpanRelativeTo};

pub(crate) fn bytes(text: &str) -> Result<u64, String> {
    let size = text
        .parse::<bytesize::ByteSize>()
        .ok()
        .map(|size| size.0)
        .filter(|&size| size > 0);
    size.ok_or_else(|| "expected a size such as 512MiB or 8GB".into())
}

/// A bare number is seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let span = || {
        text.parse::<Span>()
            .ok()?
            .to_duration(SpanRelativeTo::days_are_24_hours())
            .ok()?
            .try_into()
            .ok()
    };
    seconds
        .or_else(span)
        .ok_or_else(|| "expected a duration such as 90s, 15m, 12h, 7d or 2w".into())
}

/// Accepts `1_000_000`.
pub(crate) fn count(text: &str) -> Result<u64, String> {
    text.replace('_', "")
        .parse()
        .map_err(|_| "expected a whole number".into())
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit(pub Option<usize>);

pub(crate) fn limit(text: &str) -> Result<Limit, String> {
    match text {
        "unlimited" => Ok(Limit(None)),
        _ => count(text)
            .map(|limit| Limit(Some(limit as usize)))
            .map_err(|expected| expected + " or `unlimited`"),
    }
}
