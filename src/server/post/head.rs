//! What a post says beside its body.

use axum::http::HeaderValue;

/// What the query string says of a raw page.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PageParameters {
    pub id: Option<String>,
    pub scope: Option<String>,
    pub time: Option<String>,
}

/// What is needed beside a body to parse it.
pub(super) struct Head {
    pub parameters: PageParameters,
    pub content_type: Option<HeaderValue>,
}

impl Head {
    pub(super) fn content_type(&self) -> &[u8] {
        let value = self.content_type.as_ref();
        value.map(HeaderValue::as_bytes).unwrap_or_default()
    }
}
