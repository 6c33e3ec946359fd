//! `GET` and `DELETE` of one document, by its key.

use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::app::App;
use super::queues::{Key, Outcome, Task};
use super::receipts::{IdempotencyKey, TicketMaker};
use super::refusal::Refusal;
use super::replies::{json_response, mark_if_replayed, time_as_text};
use crate::engine::Scope;

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Parameters {
    scope: Option<String>,
}

/// The document that a request names, as it was given.
struct Target {
    id: String,
    scope: Option<String>,
}

impl Target {
    async fn of(
        app: &App,
        id: Result<Path<String>, PathRejection>,
        parameters: Result<Query<Parameters>, QueryRejection>,
    ) -> Result<Self, Refusal> {
        let Path(id) = id.map_err(|rejection| Refusal::bad_request(rejection.body_text()))?;
        let Query(Parameters { scope }) = parameters.map_err(|rejection| {
            let cause = rejection.body_text();
            Refusal::bad_request(format!("{cause}; in an id, write `?` as %3F"))
        })?;
        app.parser().await?.check_scope(scope.as_deref())?;
        Ok(Self { id, scope })
    }

    fn key(&self) -> Key {
        let scope = self.scope.as_ref();
        Key {
            id: self.id.clone(),
            scope: scope.map(|name| Scope::named(name.as_bytes())),
        }
    }

    fn not_found(&self) -> Refusal {
        let cause = match self.scope {
            Some(_) => "no document has this id in this scope",
            None => "no document has this id",
        };
        Refusal::new(StatusCode::NOT_FOUND, cause)
    }
}

pub(super) async fn look_up(
    State(app): State<Arc<App>>,
    id: Result<Path<String>, PathRejection>,
    parameters: Result<Query<Parameters>, QueryRejection>,
) -> Result<Response, Refusal> {
    let target = Target::of(&app, id, parameters).await?;
    let key = target.key();
    let times = app
        .submit(|reply_to| Task::LookUp { key, reply_to })
        .await?;
    if times.is_empty() {
        return Err(target.not_found());
    }
    let earliest = times.iter().flatten().min().copied();
    Ok(json_response(&json!({
        "id": target.id,
        "status": "remembered",
        "since": earliest.and_then(time_as_text),
        "entries": times.len(),
    })))
}

pub(super) async fn remove(
    State(app): State<Arc<App>>,
    id: Result<Path<String>, PathRejection>,
    parameters: Result<Query<Parameters>, QueryRejection>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response, Refusal> {
    let target = Target::of(&app, id, parameters).await?;
    // The body may name a scope, and without one every scope's document would go.
    if !body.is_end_stream() && target.scope.is_none() && app.parser().await?.has_scopes() {
        return Err(Refusal::bad_request(
            "a DELETE has no body; give its scope as ?scope=",
        ));
    }
    let request = [Some("DELETE"), Some(&target.id), target.scope.as_deref()];
    let ticket = IdempotencyKey::of(&headers)?.map(|key| TicketMaker::new(key, &request).finish());
    let (was_there, outcome) = app
        .submit(|reply_to| Task::Remove {
            key: target.key(),
            ticket,
            reply_to,
        })
        .await?;
    if outcome == Outcome::Replayed {
        app.shared.metrics.replays.inc();
    }
    let response = if was_there {
        json_response(&json!({ "id": target.id, "status": "deleted" }))
    } else {
        target.not_found().into_response()
    };
    Ok(mark_if_replayed(response, outcome))
}
