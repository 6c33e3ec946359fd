//! Turns a request's body into a batch with sketches.
//!
//! Whatever its form, the body first becomes JSON Lines, so that the parser of files can read it.

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use super::head::{Head, PageParameters};
use crate::Extract;
use crate::dedup::Status;
use crate::engine::{CheckedSettings, ContentKind, Id, Scope};
use crate::format::chunker::Chunk;
use crate::format::encoding::{BYTE_ORDER_MARK, comparable_text, decode_file, utf16_of};
use crate::format::fields::FieldPaths;
use crate::format::input::Input;
use crate::format::record::{Problem, ProblemKind};
use crate::format::{html, json};
use crate::pipeline::{Batch, Keep, Parser, RecordProblem};
use crate::server::queues::Intent;
use crate::server::refusal::Refusal;

pub(super) const MAX_RECORDS: usize = 100_000;

pub(in crate::server) struct BodyParser {
    records: Arc<Parser>,
    /// Reads the record that a raw page is made into. `None` if the daemon takes no text.
    pages: Option<Parser>,
    input: Arc<Input>,
}

impl BodyParser {
    pub(in crate::server) fn new(settings: &CheckedSettings, mut records: Parser) -> Self {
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
            pages = Some(Parser {
                sought: records.sought.clone(),
                ..Parser::new(settings, fields, Keep::First, records.max_record_size)
            });
        }
        Self {
            records: Arc::new(records),
            pages,
            input: Arc::new(Input::without_file("request".into(), 0)),
        }
    }

    pub(in crate::server) fn record_parser(&self) -> Arc<Parser> {
        Arc::clone(&self.records)
    }

    pub(in crate::server) fn has_scopes(&self) -> bool {
        self.records.fields().scope.is_some()
    }

    /// Refuses a `?scope=` that would be ignored.
    pub(in crate::server) fn check_scope(&self, scope: Option<&str>) -> Result<(), Refusal> {
        if scope.is_some() && !self.has_scopes() {
            return Err(Refusal::bad_request(
                "this daemon has no scopes; leave ?scope= out, or start it with --scope-field",
            ));
        }
        Ok(())
    }

    pub(super) fn parse(&self, body: &[u8], head: &Head) -> Result<Box<Batch>, Refusal> {
        let mut chunk = Chunk::default();
        if !is_raw_page(body, head) {
            self.refuse_parameters(&head.parameters)?;
            append_records(body, &mut chunk)?;
            return self.sketch(&self.records, chunk);
        }
        let Some(pages) = &self.pages else {
            let cause = "this daemon takes vectors or sketches, not pages";
            return Err(Refusal::bad_request(cause));
        };
        self.check_scope(head.parameters.scope.as_deref())?;
        if head.parameters.time.is_some() && pages.fields().time.is_none() {
            return Err(Refusal::bad_request(
                "this daemon reads no times; leave ?time= out, \
                 or start it with --time-field, and --state or --window-time",
            ));
        }
        append_page(body, head, self.records.fields().extract, &mut chunk)?;
        self.sketch(pages, chunk)
    }

    /// For a part of a body that is known to be JSON Lines.
    pub(super) fn parse_lines(&self, lines: &[u8], head: &Head) -> Result<Box<Batch>, Refusal> {
        self.refuse_parameters(&head.parameters)?;
        let mut chunk = Chunk::default();
        chunk.append(lines);
        self.sketch(&self.records, chunk)
    }

    /// Records have their own fields, so beside them a parameter would be ignored.
    fn refuse_parameters(&self, parameters: &PageParameters) -> Result<(), Refusal> {
        let PageParameters { id, scope, time } = parameters;
        self.check_scope(scope.as_deref())?;
        let fields = self.records.fields();
        for (name, given, field) in [
            ("id", id, &fields.id),
            ("scope", scope, &fields.scope),
            ("time", time, &fields.time),
        ] {
            if given.is_some() {
                let field = field.as_deref().unwrap_or(name);
                return Err(Refusal::bad_request(format!(
                    "?{name}= goes with a raw page, of Content-Type text/html or text/plain; \
                     in JSON, give each record a `{field}` field"
                )));
            }
        }
        Ok(())
    }

    fn sketch(&self, parser: &Parser, mut chunk: Chunk) -> Result<Box<Batch>, Refusal> {
        chunk.end_line();
        let mut line_ends = memchr::memchr_iter(b'\n', chunk.bytes());
        if line_ends.nth(MAX_RECORDS).is_some() {
            return Err(too_many_records());
        }
        let mut batch = Box::new(Batch::new(Arc::clone(&self.input)));
        batch.chunk = chunk;
        parser.parse(&mut batch);
        batch.read_at = parser.clock_time();
        // The text is not needed while the batch waits for its turn.
        batch.chunk = Chunk::default();
        note_missing_fields(&mut batch, parser.fields());
        Ok(batch)
    }
}

pub(super) fn too_many_records() -> Refusal {
    Refusal::too_large(format!("a request can have at most {MAX_RECORDS} records"))
}

/// The start of the body is enough to tell.
pub(super) fn is_raw_page(body: &[u8], head: &Head) -> bool {
    // Some clients call any string that they send plain text, JSON too.
    let is_mislabelled_json = head.parameters.id.is_none()
        && html::has_type(head.content_type(), "text/plain")
        && matches!(body.trim_ascii_start(), [b'{' | b'[', ..]);
    html::is_page(head.content_type()) && !is_mislabelled_json
}

fn append_page(
    body: &[u8],
    head: &Head,
    extract: Extract,
    chunk: &mut Chunk,
) -> Result<(), Refusal> {
    let PageParameters { id, scope, time } = &head.parameters;
    let Some(id) = id.as_ref().filter(|id| !id.is_empty()) else {
        return Err(Refusal::bad_request(
            "a raw page needs its id in the query string: ?id=...",
        ));
    };
    let mut text = Vec::new();
    html::page_text(body, head.content_type(), extract, &mut text);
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

/// A file whose records lack a named field is refused. A daemon has to go on, so it tells of each.
fn note_missing_fields(batch: &mut Batch, fields: &FieldPaths) {
    let records = &mut batch.records;
    let mut note = |record, kind, cause| {
        let problem = Problem::new(kind, cause);
        records.problems.push(RecordProblem { record, problem });
    };
    for sketched in &records.sketched {
        let index = sketched.record;
        let record = &records.all[index];
        if let Some(path) = &fields.id {
            if record.is_fallback_id {
                let cause = format!("no `{path}` id field, so its `id` is used");
                note(index, ProblemKind::NoId, cause);
            } else if record.id.is_none() {
                let cause = format!("no `{path}` id field, so it gets a random id");
                note(index, ProblemKind::NoId, cause);
            }
        }
        if let Some(path) = &fields.scope
            && sketched.scope == Scope::NONE
        {
            let cause = format!("no `{path}` scope field, so it is compared with all that lack it");
            note(index, ProblemKind::NoScope, cause);
        }
    }
    records.problems.sort_by_key(|problem| problem.record);
}

/// An id is a key, so a record without one must not share its stand-in with any other.
/// `records_before` are those of the same request.
pub(super) fn give_random_ids(batch: &mut Batch, intent: Intent, records_before: usize) {
    let records = &mut batch.records;
    for (index, record) in records.all.iter_mut().enumerate() {
        if record.status != Status::New || record.id.is_some() {
            continue;
        }
        let random = || u128::from(RandomState::new().hash_one(0));
        let number = match intent {
            Intent::Add(Some(ticket)) => ticket.id_for(records_before + index),
            _ => random() << 64 | random(),
        };
        record.id = Some(records.ids.push(Id::Text(&format!("{number:032x}"))));
    }
}
