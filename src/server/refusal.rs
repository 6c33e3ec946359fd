//! A request that gets no verdicts, and why.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

#[derive(Clone, Debug)]
pub(super) struct Refusal(pub StatusCode, pub String);

impl Refusal {
    pub(super) fn bad_request(cause: impl Into<String>) -> Self {
        Self(StatusCode::BAD_REQUEST, cause.into())
    }

    pub(super) fn overloaded() -> Self {
        Self(
            StatusCode::SERVICE_UNAVAILABLE,
            "the daemon is overloaded; try again".into(),
        )
    }

    pub(super) fn disk_failing(cause: impl std::fmt::Display) -> Self {
        Self(
            StatusCode::INSUFFICIENT_STORAGE,
            format!("nothing is acknowledged: {cause}; try again"),
        )
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let Self(status, cause) = self;
        let body = format!("{}\n", serde_json::json!({ "error": cause }));
        let extra = match status {
            StatusCode::SERVICE_UNAVAILABLE | StatusCode::INSUFFICIENT_STORAGE => {
                Some([(header::RETRY_AFTER, "1")])
            }
            StatusCode::UNAUTHORIZED => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            _ => None,
        };
        (
            status,
            [
                (header::CONTENT_TYPE, "application/json"),
                (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            ],
            extra,
            body,
        )
            .into_response()
    }
}
