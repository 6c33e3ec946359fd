//! The workers' first job: a chunk to records and sketches.

use std::time::Instant;

use super::batch::{Batch, Contents, Name, Record, Sketched, Status};
use super::vetting::{FIRST_RECORDS, WARNINGS};
use crate::dedup::{Id, Scope, Sketcher};
use crate::failure::excerpt;
use crate::format::chunker::End;
use crate::format::encoding::lenient_text;
use crate::format::fields::{Kind, Selector, Values};
use crate::format::record::{Flaw, Place, Problem};
use crate::format::{json, jsonl, time};
use crate::simd::dispatch;
use crate::text::Shingler;

pub(crate) struct Parser {
    pub selector: Selector,
    pub sketcher: Sketcher,
    pub max_record: usize,
}

#[derive(Default)]
struct Buffers {
    shingler: Shingler,
    joined: Vec<u8>,
    repaired: String,
    /// How often each flaw has come up.
    flaws: std::collections::BTreeMap<Flaw, usize>,
}

impl Parser {
    pub(super) fn parse(&self, batch: &mut Batch) {
        let started = Instant::now();
        if let Err(error) = batch.chunk.load() {
            batch.end = Some(End::Failed(error));
        }
        batch.times.load = started.elapsed();
        let (chunk, contents) = (batch.chunk.bytes(), &mut batch.contents);
        let (mut values, mut buffers) = (Values::default(), Buffers::default());
        contents.lines = jsonl::for_each_line(chunk, |place| {
            let line = &chunk[place.span.start..place.span.end - 1];
            let found = if line.len() > self.max_record {
                Err(Problem::too_large(self.max_record))
            } else {
                dispatch!(|k| json::extract(k, line, &self.selector, &mut values))
                    .map_err(|syntax| Problem::new(Flaw::Malformed, syntax.to_string()))
            };
            self.take(place, found.map(|()| &values), &mut buffers, contents, || {
                json::field_names(line)
            });
        });
        batch.times.sketch = started.elapsed() - batch.times.load;
    }

    #[inline(always)]
    fn take(
        &self,
        place: Place,
        values: Result<&Values, Problem>,
        buffers: &mut Buffers,
        contents: &mut Contents,
        field_names: impl FnOnce() -> Vec<String>,
    ) {
        let sketched = values.and_then(|values| self.sketch(values, buffers, contents));
        let status = sketched.unwrap_or_else(|problem| {
            note(problem, buffers, contents);
            Status::Unreadable
        });
        contents.empty += usize::from(status == Status::Empty);
        if contents.records.len() < FIRST_RECORDS && self.lacks_a_field(status, contents) {
            contents.fields_seen.extend(field_names().into_iter().take(FIRST_RECORDS));
        }
        contents.records.push(Record { place, status });
    }

    fn lacks_a_field(&self, status: Status, contents: &Contents) -> bool {
        let lacking = |sketched| self.named_fields(sketched).any(|(_, _, is_there)| !is_there);
        status == Status::Unreadable || contents.sketched.last().is_some_and(lacking)
    }

    /// Each option that names a field other than the text, its path, and whether a record has it.
    pub(super) fn named_fields(
        &self,
        record: &Sketched,
    ) -> impl Iterator<Item = (&'static str, &str, bool)> {
        let fields = &self.selector.fields;
        let all = [
            ("--id-field", &fields.id, !matches!(record.name, Name::Absent)),
            ("--time-field", &fields.time, record.time.is_some()),
            ("--scope-field", &fields.scope, record.scope != Scope::default()),
        ];
        all.into_iter()
            .filter_map(|(option, path, is_there)| Some((option, path.as_deref()?, is_there)))
    }

    #[inline(always)]
    fn sketch(
        &self,
        values: &Values,
        buffers: &mut Buffers,
        contents: &mut Contents,
    ) -> Result<Status, Problem> {
        let text =
            lenient_text(self.selector.text(values, &mut buffers.joined)?, &mut buffers.repaired);
        let scope =
            self.selector.scope(values).map_or(Scope::default(), |scope| Scope::named(scope.bytes));
        if !self.sketcher.append(&mut buffers.shingler, text, scope, &mut contents.sketches) {
            return Ok(Status::Empty);
        }
        let name = self.selector.id(values).map_or(Name::Absent, |id| {
            let text = lenient_text(id.bytes, &mut buffers.repaired);
            let is_json = id.kind == Kind::Json && json::is_valid(text);
            Name::store(if is_json { Id::Json(text) } else { Id::Text(text) }, &mut contents.names)
        });
        let time = self.selector.fields.time.as_ref().and_then(|path| {
            self.time(values, path).map_err(|problem| note(problem, buffers, contents)).ok()
        });
        contents.sketched.push(Sketched {
            record: contents.records.len() as u32,
            name,
            time,
            scope,
        });
        Ok(Status::Kept)
    }

    fn time(&self, values: &Values, path: &str) -> Result<i64, Problem> {
        let found = self.selector.time(values).map(|time| time.bytes);
        found.and_then(|bytes| time::parse(str::from_utf8(bytes).ok()?)).ok_or_else(|| {
            let cause = match found {
                None => format!("no `{path}` field"),
                Some(bytes) => format!(
                    "`{path}` is \"{}\", not a time such as 2024-01-31T12:00:00Z or 1706702400",
                    excerpt(bytes)
                ),
            };
            Problem::new(Flaw::NoTime, cause)
        })
    }
}

fn note(problem: Problem, buffers: &mut Buffers, contents: &mut Contents) {
    let count = buffers.flaws.entry(problem.flaw).or_default();
    *count += 1;
    if *count <= WARNINGS + 1 {
        contents.problems.push((contents.records.len(), problem));
    }
}
