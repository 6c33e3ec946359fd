//! The routes. `openapi.json` describes them, and a test holds the two together.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, Query, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, post};
use tokio::sync::OwnedSemaphorePermit;

use super::app::App;
use super::guard;
use super::parse::PageParameters;
use super::queues::Task;
use super::refusal::Refusal;
use super::reply::verdict_lines;
use super::upload::Upload;
use crate::pipeline::Batch;

/// A larger body is sketched on a thread of its own, so that it holds up no other connection.
const SMALL_BODY_BYTES: usize = 256 << 10;

const JSON: &str = "application/json";
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) fn router(app: Arc<App>) -> Router {
    Router::new()
        .route("/v1/documents", post(add))
        .route("/v1/query", post(query))
        .route("/v1/documents/{*id}", delete(remove))
        .route("/v1/stats", get(stats))
        .route("/metrics", get(metrics))
        .route("/healthz", get(health))
        .route("/openapi.json", get(description))
        .fallback(no_such_route)
        .method_not_allowed_fallback(no_such_method)
        .layer(middleware::from_fn_with_state(
            Arc::clone(&app),
            guard_and_count,
        ))
        .with_state(app)
}

/// Runs around every request.
async fn guard_and_count(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let is_open_to_all = request.uri().path() == "/healthz";
    let admitted = if is_open_to_all {
        Ok(())
    } else {
        guard::check(&app.config, request.headers())
    };
    let response = match admitted {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    if !response.status().is_success() {
        let status = response.status().as_u16();
        app.shared.metrics.count_refusal(status);
        tracing::debug!(status, "refused a request");
    }
    response
}

async fn add(State(app): State<Arc<App>>, request: Request) -> Result<Response, Refusal> {
    let started = Instant::now();
    let (batch, _reservation) = read_batch(&app, request).await?;
    let batch = app.submit(|reply_to| Task::Add { batch, reply_to }).await?;
    for record in &batch.records.all {
        app.shared.metrics.count_posted(record.status);
    }
    Ok(verdicts_response(&app, &batch, started))
}

async fn query(State(app): State<Arc<App>>, request: Request) -> Result<Response, Refusal> {
    let started = Instant::now();
    let (batch, _reservation) = read_batch(&app, request).await?;
    let batch = app
        .submit(|reply_to| Task::Query { batch, reply_to })
        .await?;
    app.shared
        .metrics
        .queries
        .inc_by(batch.records.all.len() as u64);
    Ok(verdicts_response(&app, &batch, started))
}

async fn remove(
    State(app): State<Arc<App>>,
    id: Result<Path<String>, PathRejection>,
) -> Result<Response, Refusal> {
    let Path(id) = id.map_err(|rejection| Refusal::bad_request(rejection.body_text()))?;
    let was_remembered = app
        .submit(|reply_to| Task::Remove {
            id: id.clone(),
            reply_to,
        })
        .await?;
    if !was_remembered {
        return Err(Refusal::new(
            StatusCode::NOT_FOUND,
            "no document has this id",
        ));
    }
    app.shared.metrics.deleted.inc();
    Ok(json_response(
        &serde_json::json!({ "id": id, "status": "deleted" }),
    ))
}

async fn stats(State(app): State<Arc<App>>) -> Response {
    json_response(&app.shared.metrics.stats())
}

async fn metrics(State(app): State<Arc<App>>) -> Response {
    (
        [(header::CONTENT_TYPE, OPEN_METRICS)],
        app.shared.metrics.text(),
    )
        .into_response()
}

async fn health() -> &'static str {
    "ok\n"
}

async fn description() -> Response {
    ([(header::CONTENT_TYPE, JSON)], include_str!("openapi.json")).into_response()
}

async fn no_such_route() -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, "no such route; see /openapi.json")
}

async fn no_such_method() -> Refusal {
    let cause = "no such method for this route; see /openapi.json";
    Refusal::new(StatusCode::METHOD_NOT_ALLOWED, cause)
}

fn json_response(value: &serde_json::Value) -> Response {
    ([(header::CONTENT_TYPE, JSON)], format!("{value}\n")).into_response()
}

fn verdicts_response(app: &App, batch: &Batch, started: Instant) -> Response {
    let lines = verdict_lines(batch);
    app.shared
        .metrics
        .request_seconds
        .observe(started.elapsed().as_secs_f64());
    let headers = [
        (header::CONTENT_TYPE, "application/x-ndjson"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, lines).into_response()
}

/// Receives and sketches a request's records. Keep the body's reservation of memory until the
/// reply is made, since the batch takes memory in its place.
async fn read_batch(
    app: &Arc<App>,
    request: Request,
) -> Result<(Box<Batch>, OwnedSemaphorePermit), Refusal> {
    let (head, body) = request.into_parts();
    let Query(parameters) = Query::<PageParameters>::try_from_uri(&head.uri)
        .map_err(|rejection| Refusal::bad_request(rejection.body_text()))?;
    let is_declared_gzip = is_declared_gzip(&head.headers)?;

    let receiving = Upload::receive(body, &app.body_memory);
    let Ok(received) = tokio::time::timeout(app.config.limits.timeout, receiving).await else {
        let cause = "the body took longer than --client-timeout";
        return Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, cause));
    };
    let mut upload = received?;
    let is_gzip = is_declared_gzip || upload.looks_like_gzip();
    let is_quick = !is_gzip && upload.bytes.len() <= SMALL_BODY_BYTES;

    let app = Arc::clone(app);
    let parse = move || {
        if is_gzip {
            upload.gunzip(&app.body_memory)?;
        }
        let content_type = head.headers.get(header::CONTENT_TYPE);
        let content_type = content_type
            .map(|value| value.as_bytes())
            .unwrap_or_default();
        let batch = app.parser.parse(&upload.bytes, content_type, &parameters)?;
        Ok((batch, upload.reservation))
    };
    if is_quick {
        return parse();
    }
    tokio::task::spawn_blocking(parse)
        .await
        .unwrap_or_else(|_panic| {
            Err(Refusal::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "the body could not be parsed",
            ))
        })
}

fn is_declared_gzip(headers: &HeaderMap) -> Result<bool, Refusal> {
    let Some(coding) = headers.get(header::CONTENT_ENCODING) else {
        return Ok(false);
    };
    match coding.as_bytes().to_ascii_lowercase().as_slice() {
        b"identity" => Ok(false),
        b"gzip" | b"x-gzip" => Ok(true),
        _ => Err(Refusal::new(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            "Content-Encoding must be gzip or none",
        )),
    }
}
