//! The routes. `openapi.json` describes them.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, Query, Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, post};

use super::body::{Page, Upload};
use super::decider::Task;
use super::metrics::{VERDICTS, Verdict};
use super::refusal::Refusal;
use super::{App, guard};
use crate::pipeline::batch::{Batch, Status};
use crate::pipeline::render::{write_id, write_verdict};

/// A larger body is sketched on a thread of its own, so that it holds up no other connection.
const SMALL_BODY: usize = 256 << 10;

type Shared = State<Arc<App>>;

pub(super) fn router(app: Arc<App>) -> Router {
    let typed =
        |content_type: &'static str, body: String| ([(header::CONTENT_TYPE, content_type)], body);
    let open_metrics = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    Router::new()
        .route(
            "/v1/documents",
            post(async |State(app): Shared, request| judge(app, request, Task::Add).await),
        )
        .route(
            "/v1/query",
            post(async |State(app): Shared, request| judge(app, request, Task::Query).await),
        )
        .route("/v1/documents/{*id}", delete(remove))
        .route(
            "/v1/stats",
            get(async move |State(app): Shared| {
                typed(
                    "application/json",
                    format!("{}\n", app.status.metrics.stats()),
                )
            }),
        )
        .route(
            "/metrics",
            get(async move |State(app): Shared| typed(open_metrics, app.status.metrics.text())),
        )
        .route("/healthz", get(async || "ok\n"))
        .route(
            "/openapi.json",
            get(async move || typed("application/json", include_str!("openapi.json").into())),
        )
        .fallback(async || {
            Refusal(
                StatusCode::NOT_FOUND,
                "no such route; see /openapi.json".into(),
            )
        })
        .method_not_allowed_fallback(async || {
            Refusal(
                StatusCode::METHOD_NOT_ALLOWED,
                "no such method for this route; see /openapi.json".into(),
            )
        })
        .layer(middleware::from_fn_with_state(Arc::clone(&app), admit))
        .with_state(app)
}

async fn admit(State(app): Shared, request: Request, next: Next) -> Response {
    let admitted = if request.uri().path() == "/healthz" {
        Ok(())
    } else {
        guard::check(&app.config, request.headers())
    };
    let response = match admitted {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    if !response.status().is_success() {
        app.status
            .metrics
            .refusals
            .get_or_create(&[("code", response.status().as_u16())])
            .inc();
        tracing::debug!(status = response.status().as_u16(), "refused a request");
    }
    response
}

async fn submit(app: &App, task: Task) -> Result<Task, Refusal> {
    let (reply, answer) = tokio::sync::oneshot::channel();
    app.jobs
        .try_send((task, reply))
        .map_err(|_| Refusal::overloaded())?;
    answer.await.map_err(|_| Refusal::overloaded())?
}

async fn judge(
    app: Arc<App>,
    request: Request,
    task: fn(Box<Batch>) -> Task,
) -> Result<Response, Refusal> {
    let (started, (head, body)) = (Instant::now(), request.into_parts());
    let Query(page) = Query::<Page>::try_from_uri(&head.uri)
        .map_err(|rejection| Refusal::bad_request(rejection.body_text()))?;
    let is_gzip = match head
        .headers
        .get(header::CONTENT_ENCODING)
        .map(|coding| coding.as_bytes().to_ascii_lowercase())
        .as_deref()
    {
        None | Some(b"identity") => false,
        Some(b"gzip" | b"x-gzip") => true,
        Some(_) => {
            return Err(Refusal(
                StatusCode::UNSUPPORTED_MEDIA_TYPE,
                "Content-Encoding must be gzip or none".into(),
            ));
        }
    };
    let received =
        tokio::time::timeout(app.config.limits.timeout, Upload::receive(&app, body)).await;
    let mut upload = received.map_err(|_| {
        Refusal(
            StatusCode::REQUEST_TIMEOUT,
            "the body took longer than --client-timeout".into(),
        )
    })??;
    let (is_gzip, shared) = (is_gzip || upload.is_gzip(), Arc::clone(&app));
    let is_quick = !is_gzip && upload.bytes.len() <= SMALL_BODY;
    let parse = move || {
        if is_gzip {
            upload.gunzip(&shared)?;
        }
        let content_type = head
            .headers
            .get(header::CONTENT_TYPE)
            .map_or(&[][..], |value| value.as_bytes());
        Ok((
            shared.parsers.parse(&upload.bytes, content_type, page)?,
            upload.room,
        ))
    };
    let failed = |_| {
        Refusal(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the body could not be parsed".into(),
        )
    };
    let (batch, _room) = if is_quick {
        parse()
    } else {
        tokio::task::spawn_blocking(parse).await.map_err(failed)?
    }?;

    let (metrics, mut lines) = (&app.status.metrics, Vec::new());
    match submit(&app, task(batch)).await? {
        Task::Add(batch) => write_verdicts(&batch, &mut lines, |verdict| {
            _ = metrics.documents[verdict as usize].inc()
        }),
        Task::Query(batch) => write_verdicts(&batch, &mut lines, |_| _ = metrics.queries.inc()),
        Task::Remove { .. } => unreachable!("a task comes back as what it was"),
    }
    metrics
        .request_seconds
        .observe(started.elapsed().as_secs_f64());
    Ok((
        [
            (header::CONTENT_TYPE, "application/x-ndjson"),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ],
        lines,
    )
        .into_response())
}

fn write_verdicts(batch: &Batch, out: &mut Vec<u8>, count: impl Fn(Verdict)) {
    let mut problems = batch.contents.problems.iter().peekable();
    for (number, (record, hit)) in batch.verdicts().enumerate() {
        let verdict = match (record.status, hit) {
            (_, Some(hit)) if hit.is_own => Verdict::Seen,
            (_, Some(_)) => Verdict::Duplicate,
            (Status::Kept, _) => Verdict::New,
            (Status::Empty, _) => Verdict::Empty,
            _ => Verdict::Error,
        };
        count(verdict);
        out.extend_from_slice(br#"{"id":"#);
        match record.name.load(&batch.contents.names) {
            Some(id) => write_id(id, out),
            None => out.extend_from_slice(b"null"),
        }
        [r#","status":""#, VERDICTS[verdict as usize], r#"","#]
            .iter()
            .for_each(|part| out.extend_from_slice(part.as_bytes()));
        write_verdict(hit.filter(|hit| !hit.is_own), out);
        if let Some((_, problem)) =
            std::iter::from_fn(|| problems.next_if(|problem| problem.0 == number)).last()
        {
            out.extend_from_slice(if record.status == Status::Unreadable {
                br#","error":"#
            } else {
                br#","warning":"#
            });
            let _ = serde_json::to_writer(&mut *out, &problem.cause);
        }
        out.extend_from_slice(b"}\n");
    }
}

async fn remove(
    State(app): Shared,
    id: Result<Path<String>, PathRejection>,
) -> Result<Response, Refusal> {
    let Path(id) = id.map_err(|rejection| Refusal::bad_request(rejection.body_text()))?;
    let Task::Remove {
        id,
        was_there: true,
    } = submit(
        &app,
        Task::Remove {
            id,
            was_there: false,
        },
    )
    .await?
    else {
        return Err(Refusal(
            StatusCode::NOT_FOUND,
            "no document has this id".into(),
        ));
    };
    app.status.metrics.deleted.inc();
    Ok((
        [(header::CONTENT_TYPE, "application/json")],
        format!("{}\n", serde_json::json!({ "id": id, "status": "deleted" })),
    )
        .into_response())
}
