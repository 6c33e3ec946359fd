//! Receives a post, within the limits on its size and time.

use std::io::{self, BufRead, Read};

use axum::body::{Body, HttpBody};
use axum::extract::{Query, Request};
use axum::http::{HeaderMap, StatusCode, header};
use http_body_util::BodyExt;

use super::head::{Head, PageParameters};
use super::spool::Spool;
use crate::server::app::App;
use crate::server::queues::Intent;
use crate::server::receipts::{IdempotencyKey, TicketMaker};
use crate::server::refusal::Refusal;
use crate::server::replies::{JSON_LINES, prefers_json};

const GZIP_MAGIC: &[u8] = b"\x1F\x8B";
const GUNZIP_STEP_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    Add,
    Query,
}

pub(super) struct Post {
    pub head: Head,
    pub body: Spool,
    /// Whether the reply is to be one JSON value, and not lines.
    pub wants_json: bool,
    action: Action,
    key: Option<IdempotencyKey>,
    is_gzip: bool,
}

impl Post {
    pub(super) async fn receive(
        app: &App,
        request: Request,
        action: Action,
    ) -> Result<Self, Refusal> {
        let (head, body) = request.into_parts();
        let Query(parameters) = Query::try_from_uri(&head.uri)
            .map_err(|rejection| Refusal::bad_request(rejection.body_text()))?;
        let is_declared_gzip = is_declared_gzip(&head.headers)?;
        let key = IdempotencyKey::of(&head.headers)?;

        let receiving = receive_body(app, body);
        let Ok(received) = tokio::time::timeout(app.config.limits.timeout, receiving).await else {
            let cause = "the body took longer than --client-timeout";
            return Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, cause));
        };
        let mut body = received?;
        Ok(Self {
            head: Head {
                parameters,
                content_type: head.headers.get(header::CONTENT_TYPE).cloned(),
            },
            is_gzip: is_declared_gzip || body.starts_with(GZIP_MAGIC)?,
            body,
            wants_json: prefers_json(&head.headers, JSON_LINES),
            action,
            key,
        })
    }

    pub(super) fn is_gzip(&self) -> bool {
        self.is_gzip
    }

    pub(super) fn gunzip(mut self, app: &App) -> Result<Self, Refusal> {
        let decompressed = gunzip(self.body.reader()?, app)?;
        self.body = decompressed;
        self.is_gzip = false;
        Ok(self)
    }

    /// For a body that is not compressed. With a key, this reads all of it.
    pub(super) fn intent(&mut self) -> Result<Intent, Refusal> {
        if self.action == Action::Query {
            return Ok(Intent::Query);
        }
        let Some(key) = self.key else {
            return Ok(Intent::Add(None));
        };
        let PageParameters { id, scope, time } = &self.head.parameters;
        let request = [
            Some("POST"),
            id.as_deref(),
            scope.as_deref(),
            time.as_deref(),
        ];
        let mut ticket = TicketMaker::new(key, &request);
        io::copy(&mut self.body.reader()?, &mut ticket).map_err(Spool::failure)?;
        Ok(Intent::Add(Some(ticket.finish())))
    }
}

async fn receive_body(app: &App, mut body: Body) -> Result<Spool, Refusal> {
    let announced_len = body.size_hint().lower();
    check_size(app, announced_len)?;
    let mut spool = app.spool_room.new_spool(announced_len);
    while let Some(frame) = body.frame().await {
        let frame = frame
            .map_err(|error| Refusal::bad_request(format!("cannot read the body: {error}")))?;
        if let Some(data) = frame.data_ref() {
            check_size(app, spool.len() + data.len() as u64)?;
            spool.append(data, &app.spool_room)?;
        }
    }
    Ok(spool)
}

fn gunzip(compressed: impl BufRead, app: &App) -> Result<Spool, Refusal> {
    let mut decoder = flate2::bufread::MultiGzDecoder::new(compressed);
    let mut spool = app.spool_room.new_spool(0);
    let mut step = vec![0; GUNZIP_STEP_BYTES];
    loop {
        let len = decoder.read(&mut step).map_err(|error| {
            Refusal::bad_request(format!("the body is not valid gzip: {error}"))
        })?;
        if len == 0 {
            return Ok(spool);
        }
        check_size(app, spool.len() + len as u64)?;
        spool.append(&step[..len], &app.spool_room)?;
    }
}

fn check_size(app: &App, bytes: u64) -> Result<(), Refusal> {
    let limit = bytesize::ByteSize(app.config.limits.body_bytes as u64);
    if bytes > limit.as_u64() {
        return Err(Refusal::too_large(format!(
            "the body is larger than {limit}; send less, or raise --max-body-size"
        )));
    }
    Ok(())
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
