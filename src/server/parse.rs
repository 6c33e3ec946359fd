//! Turns a request's body into a batch with sketches.
//!
//! Whatever its form, the body first becomes JSON Lines, so that the parser of files can read it.

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use axum::http::StatusCode;

use super::refusal::Refusal;
use crate::Extract;
use crate::dedup::Status;
use crate::engine::{CheckedSettings, ContentKind, Id};
use crate::format::chunker::Chunk;
use crate::format::encoding::{BYTE_ORDER_MARK, comparable_text, decode_file, utf16_of};
use crate::format::fields::FieldPaths;
use crate::format::input::Input;
use crate::format::{html, json};
use crate::pipeline::{Batch, Keep, Parser};

const MAX_RECORDS: usize = 100_000;

/// What the query string says of a raw page.
#[derive(Default, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PageParameters {
    id: Option<String>,
    scope: Option<String>,
    time: Option<String>,
}

pub(super) struct BodyParser {
    records: Arc<Parser>,
    /// Reads the record that a raw page is made into. `None` if the daemon takes no text.
    pages: Option<Parser>,
    input: Arc<Input>,
}

impl BodyParser {
    pub(super) fn new(settings: &CheckedSettings, mut records: Parser) -> Self {
        // Each record's verdict has to say what is wrong with it.
        records.problems_described = usize::MAX;
        let mut pages = None;
        if records.content_kind() == ContentKind::Text {
            // A page has a scope or a time only if records do.
            let fields = FieldPaths {
                scope: records.fields().scope.as_ref().map(|_| "scope".into()),
                time: records.fields().time.as_ref().map(|_| "time".into()),
                ..FieldPaths::default()
            };
            pages = Some(Parser::new(
                settings,
                fields,
                Keep::First,
                records.max_record_size,
            ));
        }
        Self {
            records: Arc::new(records),
            pages,
            input: Arc::new(Input::without_file("request".into(), 0)),
        }
    }

    pub(super) fn record_parser(&self) -> Arc<Parser> {
        Arc::clone(&self.records)
    }

    pub(super) fn parse(
        &self,
        body: &[u8],
        content_type: &[u8],
        parameters: &PageParameters,
    ) -> Result<Box<Batch>, Refusal> {
        let mut batch = Box::new(Batch::new(Arc::clone(&self.input)));
        let parser = if is_raw_page(body, content_type, parameters) {
            let extract = self.records.fields().extract;
            append_page(body, content_type, parameters, extract, &mut batch.chunk)?;
            let no_pages =
                || Refusal::bad_request("this daemon takes vectors or sketches, not pages");
            self.pages.as_ref().ok_or_else(no_pages)?
        } else if parameters.id.is_some() {
            return Err(Refusal::bad_request(
                "an id in the query string goes with Content-Type text/html or text/plain",
            ));
        } else {
            append_records(body, &mut batch.chunk)?;
            &self.records
        };
        batch.chunk.end_line();
        if memchr::memchr_iter(b'\n', batch.chunk.bytes())
            .nth(MAX_RECORDS)
            .is_some()
        {
            let cause = format!("a request can have at most {MAX_RECORDS} records");
            return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, cause));
        }

        parser.parse(&mut batch);
        batch.read_at = parser.clock_time();
        // The text is not needed while the batch waits for its turn.
        batch.chunk = Chunk::default();
        give_random_ids(&mut batch);
        Ok(batch)
    }
}

fn is_raw_page(body: &[u8], content_type: &[u8], parameters: &PageParameters) -> bool {
    // Some clients call any string that they send plain text, JSON too.
    let is_mislabelled_json = parameters.id.is_none()
        && html::has_type(content_type, "text/plain")
        && matches!(body.trim_ascii_start(), [b'{' | b'[', ..]);
    html::is_page(content_type) && !is_mislabelled_json
}

fn append_page(
    body: &[u8],
    content_type: &[u8],
    parameters: &PageParameters,
    extract: Extract,
    chunk: &mut Chunk,
) -> Result<(), Refusal> {
    let PageParameters {
        id: Some(id),
        scope,
        time,
    } = parameters
    else {
        return Err(Refusal::bad_request(
            "a raw page needs its id in the query string: ?id=...",
        ));
    };
    let mut text = Vec::new();
    html::page_text(body, content_type, extract, &mut text);
    let mut repaired = String::new();
    let may_be_legacy = false;
    let (text, _) = comparable_text(&text, may_be_legacy, &mut repaired);
    let record = serde_json::json!({ "id": id, "scope": scope, "time": time, "text": text });
    chunk.append(record.to_string().as_bytes());
    Ok(())
}

/// The body is JSON Lines, an array, or one object over several lines.
fn append_records(body: &[u8], chunk: &mut Chunk) -> Result<(), Refusal> {
    let body: Cow<[u8]> = match utf16_of(body) {
        Ok(Some(_)) => decode_file(body).into_bytes().into(),
        _ => body.into(),
    };
    let body = body
        .strip_prefix(BYTE_ORDER_MARK)
        .unwrap_or(&body)
        .trim_ascii();
    if body.starts_with(b"[") {
        let elements =
            json::elements(body).map_err(|error| Refusal::bad_request(error.to_string()))?;
        for element in elements {
            append_as_one_line(&body[element], chunk);
        }
    } else if body.contains(&b'\n') && json::members(body).is_ok() {
        append_as_one_line(body, chunk);
    } else {
        chunk.append(body);
    }
    Ok(())
}

fn append_as_one_line(record: &[u8], chunk: &mut Chunk) {
    for line in record.split(|&byte| byte == b'\n') {
        chunk.append(line);
        chunk.append(b" ");
    }
    chunk.end_line();
}

/// An id is a key, so a record without one must not share its stand-in with any other.
fn give_random_ids(batch: &mut Batch) {
    let records = &mut batch.records;
    for record in &mut records.all {
        if record.status == Status::New && record.id.is_none() {
            let random = || RandomState::new().hash_one(0);
            let id = format!("{:016x}{:016x}", random(), random());
            record.id = Some(records.ids.push(Id::Text(&id)));
        }
    }
}
