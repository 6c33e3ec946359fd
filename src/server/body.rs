//! A request's body to a batch with sketches.

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};
use std::io::Read;
use std::sync::Arc;
use std::time::SystemTime;

use axum::body::Body;
use axum::http::StatusCode;
use http_body_util::BodyExt;
use tokio::sync::OwnedSemaphorePermit;

use super::App;
use super::refusal::Refusal;
use crate::engine::{Id, Rules, millis};
use crate::format::encoding::{BYTE_ORDER_MARK, decode_file, utf16_of};
use crate::format::fields::{FieldContent, FieldPaths};
use crate::format::input::Input;
use crate::format::{html, json};
use crate::pipeline::batch::{Batch, Name, Status};
use crate::pipeline::parse::{Keep, Parser};

const MAX_RECORDS: usize = 100_000;

pub(crate) struct Parsers {
    records: Arc<Parser>,
    /// For a raw page, which is made into a record with these fields.
    pages: Option<Parser>,
    input: Arc<Input>,
}

/// What the query string says of a raw page.
#[derive(Default, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Page {
    id: Option<String>,
    scope: Option<String>,
    time: Option<String>,
}

/// A body, and its share of the memory for bodies.
pub(super) struct Upload {
    pub bytes: Vec<u8>,
    pub room: OwnedSemaphorePermit,
}

impl Upload {
    fn extend(&mut self, app: &App, more: &[u8]) -> Result<(), Refusal> {
        if self.bytes.len() + more.len() > app.config.limits.body {
            return Err(too_large(app));
        }
        self.room.merge(
            Arc::clone(&app.room)
                .try_acquire_many_owned(more.len() as u32)
                .map_err(|_| Refusal::overloaded())?,
        );
        self.bytes.extend_from_slice(more);
        Ok(())
    }

    pub(super) async fn receive(app: &App, mut body: Body) -> Result<Self, Refusal> {
        if hyper::body::Body::size_hint(&body).lower() > app.config.limits.body as u64 {
            return Err(too_large(app));
        }
        let mut upload = Self {
            bytes: Vec::new(),
            room: Arc::clone(&app.room)
                .try_acquire_many_owned(0)
                .map_err(|_| Refusal::overloaded())?,
        };
        while let Some(frame) = body.frame().await {
            let frame = frame
                .map_err(|error| Refusal::bad_request(format!("cannot read the body: {error}")))?;
            upload.extend(app, frame.data_ref().map_or(&[], |data| data))?;
        }
        Ok(upload)
    }

    pub(super) fn is_gzip(&self) -> bool {
        self.bytes.starts_with(b"\x1F\x8B")
    }

    pub(super) fn gunzip(&mut self, app: &App) -> Result<(), Refusal> {
        let packed = std::mem::take(&mut self.bytes);
        let (mut decoder, mut step) = (
            flate2::bufread::MultiGzDecoder::new(&packed[..]),
            vec![0; 64 << 10],
        );
        loop {
            match decoder.read(&mut step).map_err(|error| {
                Refusal::bad_request(format!("the body is not valid gzip: {error}"))
            })? {
                0 => return Ok(()),
                len => self.extend(app, &step[..len])?,
            }
        }
    }
}

fn too_large(app: &App) -> Refusal {
    let limit = bytesize::ByteSize(app.config.limits.body as u64);
    Refusal(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!("the body is larger than {limit}; send less, or raise --max-body-size"),
    )
}

impl Parsers {
    pub(crate) fn new(rules: &Rules, mut records: Parser) -> Self {
        records.problems_described = usize::MAX;
        let fields = &records.selector.fields;
        let named = |given: &Option<String>, name: &str| given.as_ref().map(|_| name.into());
        let page_fields = FieldPaths {
            scope: named(&fields.scope, "scope"),
            time: named(&fields.time, "time"),
            ..FieldPaths::default()
        };
        let pages = matches!(fields.content, FieldContent::Text | FieldContent::Html)
            .then(|| Parser::new(rules, page_fields, Keep::First, records.max_record_size));
        Self {
            records: Arc::new(records),
            pages,
            input: Arc::new(Input::unread("request".into(), 0)),
        }
    }

    pub(super) fn records(&self) -> &Arc<Parser> {
        &self.records
    }

    pub(super) fn parse(
        &self,
        body: &[u8],
        content_type: &[u8],
        page: Page,
    ) -> Result<Box<Batch>, Refusal> {
        let mut batch = Batch::reuse(None, &self.input);
        let is_json = page.id.is_none()
            && html::has_type(content_type, "text/plain")
            && matches!(body.trim_ascii_start(), [b'{' | b'[', ..]);
        let parser = if html::is_page(content_type) && !is_json {
            let id = page.id.ok_or_else(|| {
                Refusal::bad_request("a raw page needs its id in the query string: ?id=...")
            })?;
            let mut text = Vec::new();
            html::page_text(body, content_type, &mut text);
            let record = serde_json::json!({ "id": id, "scope": page.scope, "time": page.time, "text": String::from_utf8_lossy(&text) });
            batch.chunk.append(record.to_string().as_bytes());
            self.pages.as_ref().ok_or_else(|| {
                Refusal::bad_request("this daemon takes vectors or sketches, not pages")
            })?
        } else if page.id.is_some() {
            return Err(Refusal::bad_request(
                "an id in the query string goes with Content-Type text/html or text/plain",
            ));
        } else {
            append_as_lines(body, &mut batch)?;
            &self.records
        };
        batch.chunk.end_line();
        if memchr::memchr_iter(b'\n', batch.chunk.bytes())
            .nth(MAX_RECORDS)
            .is_some()
        {
            return Err(Refusal(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("a request can have at most {MAX_RECORDS} records"),
            ));
        }
        parser.parse(&mut batch);
        batch.clock = (!parser.has_time_field()).then(|| millis(SystemTime::now()));
        batch.chunk = Default::default();
        // An id is a key, so a record without one must not share it with any other.
        let contents = &mut batch.contents;
        for record in contents
            .records
            .iter_mut()
            .filter(|record| record.status == Status::Kept && matches!(record.name, Name::Absent))
        {
            let [high, low] = [0, 1].map(|half| RandomState::new().hash_one(half));
            record.name = Name::store(
                Id::Text(&format!("{high:016x}{low:016x}")),
                &mut contents.names,
            );
        }
        Ok(batch)
    }
}

/// JSON Lines stay as they are; an array or one object over many lines become them.
fn append_as_lines(body: &[u8], batch: &mut Batch) -> Result<(), Refusal> {
    let body = if matches!(utf16_of(body), Ok(Some(_))) {
        Cow::Owned(decode_file(body).into_bytes())
    } else {
        Cow::Borrowed(body)
    };
    let body = body
        .strip_prefix(BYTE_ORDER_MARK)
        .unwrap_or(&body)
        .trim_ascii();
    let spans = match body {
        [b'[', ..] => {
            json::elements(body).map_err(|syntax| Refusal::bad_request(syntax.to_string()))?
        }
        _ if body.contains(&b'\n') && json::members(body).is_ok() => {
            std::iter::once(0..body.len()).collect()
        }
        _ => {
            batch.chunk.append(body);
            return Ok(());
        }
    };
    for span in spans {
        for line in body[span].split(|&byte| byte == b'\n') {
            batch.chunk.append(line);
            batch.chunk.append(b" ");
        }
        batch.chunk.end_line();
    }
    Ok(())
}
