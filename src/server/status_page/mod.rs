//! The status page at `/`.
//!
//! The page itself is the same for everyone, and holds no data. Its script asks `/` for JSON, and
//! puts that into the page as text only. So no id can become markup, and the page can be sent with
//! a 401, to ask for the token that a browser has no other way to send.

mod settings;

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

pub(super) use settings::describe_settings;

use super::activity::Sample;
use super::app::App;
use super::refusal::Refusal;
use super::replies::{json_response, prefers_json};

const HTML: &str = "text/html";

pub(super) async fn show(State(app): State<Arc<App>>, headers: HeaderMap) -> Response {
    let response = if prefers_json(&headers, HTML) {
        json_response(&status(&app))
    } else {
        page()
    };
    ([(header::CACHE_CONTROL, "no-store")], response).into_response()
}

pub(super) fn can_ask_for_token(request: &Request, refusal: &Refusal) -> bool {
    refusal.status() == StatusCode::UNAUTHORIZED
        && request.method() == Method::GET
        && request.uri().path() == "/"
        && !prefers_json(request.headers(), HTML)
}

pub(super) fn asking_for_token() -> Response {
    let headers = [
        (header::WWW_AUTHENTICATE, "Bearer"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (StatusCode::UNAUTHORIZED, headers, page()).into_response()
}

fn page() -> Response {
    let random = || RandomState::new().hash_one(0);
    let nonce = format!("{:016x}{:016x}", random(), random());
    let html = include_str!("page.html")
        .replace("{nonce}", &nonce)
        .replace("/* style */", include_str!("page.css"))
        .replace("/* script */", include_str!("page.js"));
    let policy = format!(
        "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src data:; \
         connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
    );
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, &policy),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, html).into_response()
}

/// Only the page reads this, so it may change with the page.
fn status(app: &App) -> serde_json::Value {
    let metrics = &app.shared.metrics;
    let mut samples = app.shared.activity.samples();
    samples.push(Sample::now(metrics));
    let condition = match app.check_ready() {
        Ok(()) => "ready",
        Err(_) if app.is_loaded() => "disk failing",
        Err(_) => "loading",
    };
    json!({
        "condition": condition,
        "stats": metrics.stats(),
        "samples": samples,
        "matches": app.shared.activity.latest_matches(),
        "evictions": metrics.evictions_by_cause(),
        "clock_seconds": metrics.clock_seconds.get(),
        "is_clock_in_doubt": metrics.clock_in_doubt.get() != 0,
        "oldest_entry_seconds": metrics.oldest_entry_seconds.get(),
        "memory_limit": app.memory.limit,
        "entry_memory_limit": app.memory.entries,
        "request_memory": app.request_memory(),
        "connections": metrics.connections.get(),
        "refused_connections": metrics.refused_connections.get(),
        "settings": app.settings,
    })
}
