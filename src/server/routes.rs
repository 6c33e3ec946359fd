//! The routes. `openapi.json` describes them, and a test holds the two together.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{StatusCode, Uri, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};

use super::app::App;
use super::refusal::Refusal;
use super::replies::{JSON, json_response};
use super::{documents, guard, post, status_page};

pub(super) const MAX_HEAD_BYTES: usize = 64 << 10;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) fn router(app: Arc<App>) -> Router {
    let routes = probes()
        .route("/", get(status_page::show))
        .route("/v1/documents", post(post::add))
        .route("/v1/query", post(post::query))
        .route(
            "/v1/documents/{*id}",
            get(documents::look_up).delete(documents::remove),
        )
        .route("/v1/stats", get(stats))
        .route("/openapi.json", get(description))
        .fallback(no_such_route);
    guarded(routes, app)
}

/// For a connection past `--max-connections`. That is just when an operator needs to see in.
pub(super) fn router_past_the_limit(app: Arc<App>) -> Router {
    guarded(probes().fallback(refuse_connection), app)
}

fn probes() -> Router<Arc<App>> {
    Router::new()
        .route("/healthz", get(health))
        .route("/readyz", get(readiness))
        .route("/metrics", get(metrics))
}

fn guarded(routes: Router<Arc<App>>, app: Arc<App>) -> Router {
    let guard = middleware::from_fn_with_state(Arc::clone(&app), guard_and_count);
    routes
        .method_not_allowed_fallback(no_such_method)
        .layer(guard)
        .with_state(app)
}

/// Runs around every request.
async fn guard_and_count(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    // A probe that says "not ready" has been answered, not refused.
    let is_probe = request.uri().path() == "/readyz";
    let admitted = check_head_size(&request).and_then(|()| guard::check(&app.config, &request));
    let response = match admitted {
        Ok(()) => next.run(request).await,
        Err(refusal) if status_page::can_ask_for_token(&request, &refusal) => {
            status_page::asking_for_token()
        }
        Err(refusal) => refusal.into_response(),
    };
    if !response.status().is_success() && !is_probe {
        let status = response.status().as_u16();
        app.shared.metrics.count_refusal(status);
        tracing::debug!(status, "refused a request");
    }
    response
}

/// Hyper enforces its own limit only between reads, so up to twice as much can get past it.
fn check_head_size(request: &Request) -> Result<(), Refusal> {
    let target = request.uri().path_and_query();
    let mut bytes = target.map_or(0, |target| target.as_str().len());
    for (name, value) in request.headers() {
        bytes += name.as_str().len() + value.len();
    }
    if bytes > MAX_HEAD_BYTES {
        let cause = "the request's head is larger than 64 KiB";
        return Err(Refusal::new(
            StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
            cause,
        ));
    }
    Ok(())
}

async fn stats(State(app): State<Arc<App>>, uri: Uri) -> Result<Response, Refusal> {
    if uri.query().is_some_and(|query| !query.is_empty()) {
        let cause = "the counts are those of the whole daemon, and take no parameters";
        return Err(Refusal::bad_request(cause));
    }
    app.parser().await?;
    Ok(json_response(&app.shared.metrics.stats()))
}

async fn metrics(State(app): State<Arc<App>>) -> Response {
    let metrics = &app.shared.metrics;
    metrics.ready.set(app.check_ready().is_ok().into());
    metrics.request_memory.set(app.request_memory() as i64);
    ([(header::CONTENT_TYPE, OPEN_METRICS)], metrics.text()).into_response()
}

async fn health() -> &'static str {
    "ok\n"
}

async fn readiness(State(app): State<Arc<App>>) -> Result<&'static str, Refusal> {
    app.check_ready()?;
    Ok("ok\n")
}

async fn description() -> Response {
    ([(header::CONTENT_TYPE, JSON)], include_str!("openapi.json")).into_response()
}

async fn refuse_connection(State(app): State<Arc<App>>) -> Refusal {
    app.shared.metrics.refused_connections.inc();
    Refusal::overloaded()
}

async fn no_such_route() -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, "no such route; see /openapi.json")
}

async fn no_such_method() -> Refusal {
    let cause = "no such method for this route; see /openapi.json";
    Refusal::new(StatusCode::METHOD_NOT_ALLOWED, cause)
}
