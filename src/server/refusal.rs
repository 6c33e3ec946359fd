//! A request that gets no verdicts, and why.

use std::fmt::Display;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};

#[derive(Clone, Debug)]
pub(super) struct Refusal {
    status: StatusCode,
    cause: String,
    /// Whether a spool has failed. No other thread knows of that, and so none has reported it.
    is_of_spool: bool,
}

impl Refusal {
    pub(super) fn new(status: StatusCode, cause: impl Into<String>) -> Self {
        Self {
            status,
            cause: cause.into(),
            is_of_spool: false,
        }
    }

    pub(super) fn bad_request(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    pub(super) fn too_large(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, cause)
    }

    pub(super) fn unavailable(cause: &str) -> Self {
        let cause = format!("{cause}; try again");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, cause)
    }

    pub(super) fn overloaded() -> Self {
        Self::unavailable("the daemon is overloaded")
    }

    pub(super) fn loading() -> Self {
        Self::unavailable("the state is loading")
    }

    pub(super) fn state_unwritable() -> Self {
        Self::disk_failing("the state cannot be written")
    }

    pub(super) fn spool_failing(error: &std::io::Error) -> Self {
        let cause = format!("a large request needs a file in --temp-dir, which fails: {error}");
        Self {
            is_of_spool: true,
            ..Self::disk_failing(cause)
        }
    }

    pub(super) fn spool_failure(&self) -> Option<&str> {
        self.is_of_spool.then_some(&self.cause)
    }

    pub(super) fn status(&self) -> StatusCode {
        self.status
    }

    pub(super) fn disk_failing(cause: impl Display) -> Self {
        let cause = format!("nothing is acknowledged or changed: {cause}; try again");
        Self::new(StatusCode::INSUFFICIENT_STORAGE, cause)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let body = format!("{}\n", serde_json::json!({ "error": self.cause }));
        let mut response = (self.status, body).into_response();
        let mut set = |name, value| {
            response
                .headers_mut()
                .insert(name, HeaderValue::from_static(value))
        };
        set(header::CONTENT_TYPE, "application/json");
        // The cause may quote the client, and a browser must not take that for HTML.
        set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
        match self.status {
            StatusCode::SERVICE_UNAVAILABLE | StatusCode::INSUFFICIENT_STORAGE => {
                set(header::RETRY_AFTER, "1");
            }
            StatusCode::UNAUTHORIZED => {
                set(header::WWW_AUTHENTICATE, "Bearer");
            }
            _ => {}
        }
        response
    }
}
