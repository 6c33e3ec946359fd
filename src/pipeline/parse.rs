//! The workers' first job: a chunk to records and sketches.

use std::collections::BTreeMap;
use std::time::Instant;

use super::batch::{Batch, Contents, Name, Record, Sketched, Status};
use super::vetting::FIRST_RECORDS;
use crate::engine::{Basis, Content, Id, Maker, Rules, Scope, Sketcher};
use crate::failure::excerpt;
use crate::format::chunker::InputEnd;
use crate::format::encoding::lenient_text;
use crate::format::fields::{FieldContent, FieldPaths, FieldSelector, FieldValues, ValueKind};
use crate::format::record::{Parsed, Problem, ProblemKind};
use crate::format::{html, json, numbers, time};

/// Which of some near duplicates survives.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Keep {
    #[default]
    First,
    Longest,
    Max(String),
    Min(String),
}

pub(crate) struct Parser {
    pub selector: FieldSelector,
    pub sketcher: Sketcher,
    pub max_record_size: usize,
    /// Of each flaw in a batch.
    pub problems_described: usize,
    keep: Keep,
    keeps_shingles: bool,
}

/// For putting a text together.
#[derive(Default)]
pub(crate) struct TextBuffers {
    joined: Vec<u8>,
    visible: Vec<u8>,
    repaired: String,
}

struct Buffers<'a> {
    maker: Maker<'a>,
    text: TextBuffers,
    vector: Vec<f32>,
    /// How often each flaw has come up.
    flaws: BTreeMap<ProblemKind, usize>,
}

impl Parser {
    pub(crate) fn new(
        rules: &Rules,
        mut fields: FieldPaths,
        keep: Keep,
        max_record_size: usize,
    ) -> Self {
        if let Keep::Max(path) | Keep::Min(path) = &keep {
            fields.score = Some(path.clone());
        }
        let (selector, sketcher) = (
            FieldSelector::new(fields),
            Sketcher::following(rules.recipe),
        );
        let (problems_described, keeps_shingles) =
            (super::vetting::WARNINGS + 1, rules.settings.verify_exact);
        Self {
            selector,
            sketcher,
            max_record_size,
            problems_described,
            keep,
            keeps_shingles,
        }
    }

    pub(crate) fn has_time_field(&self) -> bool {
        self.selector.fields.time.is_some()
    }

    pub(crate) fn parse(&self, batch: &mut Batch) {
        let started = Instant::now();
        if let Err(error) = batch.chunk.load() {
            batch.end = Some(InputEnd::Failed(error));
        }
        batch.times.load = started.elapsed();
        let (layout, chunk, contents) = (&batch.input.layout, &batch.chunk, &mut batch.contents);
        let (maker, (text, vector, flaws)) = (
            Maker::new(&self.sketcher, self.keeps_shingles),
            Default::default(),
        );
        let mut buffers = Buffers {
            maker,
            text,
            vector,
            flaws,
        };
        contents.bytes = chunk.size();
        contents.lines = layout.for_each(
            chunk,
            &self.selector,
            self.max_record_size,
            |place, found| {
                let (outcome, name) = match found {
                    Parsed::Record(values) => (
                        self.sketch(values, &mut buffers, contents),
                        self.name(values, &mut buffers, contents),
                    ),
                    Parsed::Problem(problem) => (Err(problem), Name::Absent),
                    Parsed::NoDocument => (Ok(Status::NoDocument), Name::Absent),
                };
                let status = outcome.unwrap_or_else(|problem| {
                    self.note(problem, &mut buffers, contents);
                    Status::Unreadable
                });
                contents.records.push(Record {
                    place: place.clone(),
                    status,
                    name,
                });
                let lacks_a_field = || {
                    contents
                        .sketched
                        .last()
                        .is_some_and(|last| self.named_fields(contents, last).any(|named| !named.2))
                };
                if contents.records.len() <= FIRST_RECORDS
                    && (status == Status::Unreadable || lacks_a_field())
                {
                    contents.fields_seen.extend(
                        layout
                            .field_names(chunk, &place)
                            .into_iter()
                            .take(FIRST_RECORDS),
                    );
                }
            },
        );
        batch.times.sketch = started.elapsed() - batch.times.load;
    }

    /// Each option that names a field other than the text, its path, and whether a record has it.
    pub(super) fn named_fields(
        &self,
        contents: &Contents,
        record: &Sketched,
    ) -> impl Iterator<Item = (&'static str, &str, bool)> {
        let fields = &self.selector.fields;
        let all = [
            (
                "--id-field",
                &fields.id,
                !matches!(contents.records[record.record as usize].name, Name::Absent),
            ),
            ("--time-field", &fields.time, record.time.is_some()),
            (
                "--scope-field",
                &fields.scope,
                record.scope != Scope::default(),
            ),
            ("--keep", &fields.score, record.rank.is_finite()),
        ];
        all.into_iter()
            .filter_map(|(option, path, is_there)| Some((option, path.as_deref()?, is_there)))
    }

    #[inline(always)]
    pub(crate) fn text<'a>(
        &self,
        values: &'a FieldValues,
        buffers: &'a mut TextBuffers,
    ) -> Result<&'a str, Problem> {
        let mut bytes = self.selector.text(values, &mut buffers.joined)?;
        if self.selector.fields.content == FieldContent::Html {
            buffers.visible.clear();
            html::visible_text(bytes, &mut buffers.visible);
            bytes = &buffers.visible;
        }
        Ok(lenient_text(bytes, &mut buffers.repaired))
    }

    #[inline(always)]
    fn name(&self, values: &FieldValues, buffers: &mut Buffers, contents: &mut Contents) -> Name {
        self.selector.id(values).map_or(Name::Absent, |id| {
            let text = lenient_text(id.bytes, &mut buffers.text.repaired);
            let is_json = id.kind == ValueKind::Json && json::is_valid(text);
            Name::store(
                if is_json {
                    Id::Json(text)
                } else {
                    Id::Text(text)
                },
                &mut contents.names,
            )
        })
    }

    #[inline(always)]
    fn sketch(
        &self,
        values: &FieldValues,
        buffers: &mut Buffers,
        contents: &mut Contents,
    ) -> Result<Status, Problem> {
        let bad_numbers = |cause: String| Problem::new(ProblemKind::BadNumbers, cause);
        let ready;
        let content = match self.selector.fields.content {
            FieldContent::Text | FieldContent::Html => {
                Content::Text(self.text(values, &mut buffers.text)?)
            }
            FieldContent::Vector => {
                let written = lenient_text(
                    self.selector.numbers(values)?.bytes,
                    &mut buffers.text.repaired,
                );
                numbers::parse_vector(written, &mut buffers.vector).map_err(bad_numbers)?;
                Content::Vector(&buffers.vector)
            }
            FieldContent::Sketch => {
                let value = self.selector.numbers(values)?;
                let written =
                    lenient_text(value.bytes, &mut buffers.text.repaired).trim_matches('"');
                let is_number = value.kind == ValueKind::Json && !value.bytes.starts_with(b"\"");
                ready = numbers::parse_sketch(
                    written,
                    if is_number {
                        numbers::Notation::Number
                    } else {
                        numbers::Notation::String
                    },
                    self.sketcher.recipe.shape,
                )
                .map_err(bad_numbers)?;
                let Some(sketch) = &ready else {
                    return Ok(Status::Empty);
                };
                Content::Ready(sketch)
            }
        };
        let scope = self
            .selector
            .scope(values)
            .map_or(Scope::default(), |scope| Scope::named(scope.bytes));
        if !contents
            .sketches
            .sketch(&mut buffers.maker, content, scope)
            .map_err(|error| bad_numbers(error.to_string()))?
        {
            return Ok(Status::Empty);
        }
        let rank = self
            .rank(values, content)
            .filter(|rank| rank.is_finite())
            .unwrap_or(f64::NEG_INFINITY);
        let dimensions = if let Content::Vector(vector) = content {
            vector.len() as u32
        } else {
            0
        };
        let path = self.selector.fields.time.as_ref();
        let time = path.and_then(|path| {
            self.time(values, path)
                .map_err(|problem| self.note(problem, buffers, contents))
                .ok()
        });
        contents.sketched.push(Sketched {
            record: contents.records.len() as u32,
            dimensions,
            time,
            scope,
            rank,
        });
        Ok(Status::Kept)
    }

    #[inline(always)]
    fn rank(&self, values: &FieldValues, content: Content) -> Option<f64> {
        let score = || {
            let text = str::from_utf8(self.selector.score(values)?.bytes).ok()?;
            text.trim()
                .parse()
                .ok()
                .or_else(|| Some(time::parse(text)? as f64 / 1e3))
        };
        match (&self.keep, content) {
            (Keep::Longest, Content::Text(text)) => Some(text.chars().count() as f64),
            (Keep::Max(_), _) => score(),
            (Keep::Min(_), _) => score().map(|score| -score),
            _ => None,
        }
    }

    fn time(&self, values: &FieldValues, path: &str) -> Result<i64, Problem> {
        let found = self.selector.time(values).map(|time| time.bytes);
        found
            .and_then(|bytes| time::parse(str::from_utf8(bytes).ok()?))
            .ok_or_else(|| {
                let cause = match found {
                    None => format!("no `{path}` time field"),
                    Some(bytes) => format!(
                        "`{path}` is \"{}\", not a time such as 2024-01-31T12:00:00Z or 1706702400",
                        excerpt(bytes)
                    ),
                };
                Problem::new(ProblemKind::NoTime, cause)
            })
    }

    fn note(&self, problem: Problem, buffers: &mut Buffers, contents: &mut Contents) {
        let count = buffers.flaws.entry(problem.kind).or_default();
        *count += 1;
        if *count <= self.problems_described {
            contents.problems.push((contents.records.len(), problem));
        }
    }

    /// Marks as unreadable each vector whose length is not that of the first ever seen.
    pub(crate) fn enforce_basis(&self, contents: &mut Contents, basis: &mut Basis) {
        if self.selector.fields.content != FieldContent::Vector {
            return;
        }
        let mut refused = 0;
        for sketched in &contents.sketched {
            if let Err(error) = basis.admit(Basis::Vector(sketched.dimensions as usize)) {
                contents.records[sketched.record as usize].status = Status::Unreadable;
                contents.problems.push((
                    sketched.record as usize,
                    Problem::new(ProblemKind::BadNumbers, error.to_string()),
                ));
                refused += 1;
            }
        }
        if refused > 0 {
            contents
                .retain_sketched(|sketched| Basis::Vector(sketched.dimensions as usize) == *basis);
            contents.problems.sort_by_key(|problem| problem.0);
        }
    }
}
