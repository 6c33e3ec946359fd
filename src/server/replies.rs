//! What the replies of several routes have in common.

use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::{IntoResponse, Response};

use super::queues::Outcome;
use crate::engine::Timestamp;

pub(super) const JSON: &str = "application/json";
pub(super) const JSON_LINES: &str = "application/x-ndjson";

pub(super) fn json_response(value: &serde_json::Value) -> Response {
    let headers = [
        (header::CONTENT_TYPE, JSON),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, format!("{value}\n")).into_response()
}

pub(super) fn mark_if_replayed(mut response: Response, outcome: Outcome) -> Response {
    if outcome == Outcome::Replayed {
        let headers = response.headers_mut();
        headers.insert("idempotent-replayed", HeaderValue::from_static("true"));
    }
    response
}

/// In RFC 3339, to the second. `None` past the year 9999.
pub(super) fn time_as_text(time: Timestamp) -> Option<String> {
    let time = jiff::Timestamp::from_millisecond(time.0).ok()?;
    Some(format!("{time:.0}"))
}

/// Whether `Accept` ranks JSON above a route's `usual` type. Many libraries send
/// `application/json, */*` by themselves, and that is no wish for anything new.
pub(super) fn prefers_json(headers: &HeaderMap, usual: &str) -> bool {
    let Some(accept) = headers.get(header::ACCEPT) else {
        return false;
    };
    let accept = accept.to_str().unwrap_or_default();
    let json = weight(accept, JSON).unwrap_or(0.0);
    let usual = weight(accept, usual).or_else(|| weight(accept, "*/*"));
    json > usual.unwrap_or(0.0)
}

/// The `q` of a type in an `Accept` header, if it is listed.
fn weight(accept: &str, wanted: &str) -> Option<f32> {
    for listed in accept.split(',') {
        let mut parts = listed.split(';').map(str::trim);
        if parts.next()?.eq_ignore_ascii_case(wanted) {
            let given = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok());
            return Some(given.unwrap_or(1.0));
        }
    }
    None
}
