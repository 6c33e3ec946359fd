//! `POST /v1/documents` and `/v1/query`: from a request's body to its verdicts.
//!
//! A body is received into a *spool*. If the work on it fits the memory for requests, it becomes
//! one batch. Otherwise it goes through in *slices* (`sliced.rs`), and is still taken whole or not
//! at all.

mod head;
mod parse;
mod reply;
mod request;
mod sliced;
mod slicer;
mod spool;
mod work_memory;

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::Response;
use tokio::sync::OwnedSemaphorePermit;

pub(super) use parse::BodyParser;
pub(super) use spool::SpoolRoom;
pub(super) use work_memory::WorkMemory;

use super::app::App;
use super::queues::{Outcome, Task, WholeRequest};
use super::refusal::Refusal;
use super::replies::mark_if_replayed;
use parse::give_random_ids;
use reply::{Reply, ReplyWriter};
use request::{Action, Post};

/// A larger body is worked on by a thread of its own, so that it holds up no other connection.
const SMALL_BODY_BYTES: u64 = 256 << 10;

pub(super) async fn add(
    State(app): State<Arc<App>>,
    request: Request,
) -> Result<Response, Refusal> {
    answer(&app, request, Action::Add).await
}

pub(super) async fn query(
    State(app): State<Arc<App>>,
    request: Request,
) -> Result<Response, Refusal> {
    answer(&app, request, Action::Query).await
}

async fn answer(app: &Arc<App>, request: Request, action: Action) -> Result<Response, Refusal> {
    let answered = try_to_answer(app, request, action).await;
    if let Some(cause) = answered.as_ref().err().and_then(Refusal::spool_failure) {
        app.shared
            .activity
            .report_disk_failure(&cause, &app.shared.metrics);
    }
    answered
}

async fn try_to_answer(
    app: &Arc<App>,
    request: Request,
    action: Action,
) -> Result<Response, Refusal> {
    let started = Instant::now();
    let mut post = Post::receive(app, request, action).await?;
    app.parser().await?;
    if post.is_gzip() {
        post = on_own_thread(app, |app| post.gunzip(app)).await?;
    }

    let timeout = app.config.limits.timeout;
    let cost = post
        .body
        .in_memory()
        .map(|body| app.work_memory.cost_of(body));
    let (reply, outcome) = match cost {
        Some(cost) if cost <= app.work_memory.total() => {
            let memory = app.work_memory.reserve(cost, timeout).await?;
            answer_whole(app, post, memory).await?
        }
        _ => {
            let all = app.work_memory.total();
            let memory = app.work_memory.reserve(all, timeout).await?;
            on_own_thread(app, move |app| {
                let _kept_to_the_end = memory;
                sliced::answer(app, post)
            })
            .await?
        }
    };

    let metrics = &app.shared.metrics;
    if outcome == Outcome::Queried {
        metrics.queries.inc_by(reply.verdict_count as u64);
    } else if outcome == Outcome::Replayed {
        metrics.replays.inc();
    }
    let seconds = started.elapsed().as_secs_f64();
    metrics.request_seconds.observe(seconds);
    Ok(mark_if_replayed(reply.into_response(), outcome))
}

async fn answer_whole(
    app: &Arc<App>,
    mut post: Post,
    memory: OwnedSemaphorePermit,
) -> Result<(Reply, Outcome), Refusal> {
    let wants_json = post.wants_json;
    let is_small = post.body.len() <= SMALL_BODY_BYTES;
    let parse = move |app: &App| {
        let intent = post.intent()?;
        let body = post.body.in_memory().expect("its cost was found there");
        let mut batch = app.loaded_parser().parse(body, &post.head)?;
        give_random_ids(&mut batch, intent, 0);
        let records = WholeRequest {
            batch,
            _memory: memory,
        };
        Ok((intent, records))
    };
    let (intent, records) = if is_small {
        parse(app)?
    } else {
        on_own_thread(app, parse).await?
    };

    let (records, outcome) = app
        .submit(|reply_to| Task::Post {
            intent,
            records,
            reply_to,
        })
        .await?;
    let reply = ReplyWriter::whole(&records.batch, wants_json, &app.spool_room);
    Ok((reply, outcome))
}

async fn on_own_thread<T: Send + 'static>(
    app: &Arc<App>,
    work: impl FnOnce(&App) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let app = Arc::clone(app);
    let done = tokio::task::spawn_blocking(move || work(&app)).await;
    done.unwrap_or_else(|_panic| {
        let cause = "the body could not be parsed";
        Err(Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, cause))
    })
}
