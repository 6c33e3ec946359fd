//! Which of a record's fields hold its text, id, time and scope, in any format.

use std::ops::Range;

use super::json;
use super::record::{Problem, ProblemKind};
use crate::failure::excerpt;
use crate::simd::set_bits;

/// The usual names, then those of a Hugging Face set and of a Reddit post.
const TEXT_FIELDS: [&str; 6] = [
    "text",
    "content",
    "raw_content",
    "body",
    "texts",
    "selftext",
];
/// OSCAR's id is the second.
const ID_FIELDS: [&str; 2] = ["id", "warc_headers.warc-record-id"];
/// Of Reddit, C4, FineWeb, Dolma, RedPajama, OSCAR and WARC.
const TIME_FIELDS: [&str; 7] = [
    "created_utc",
    "timestamp",
    "date",
    "created",
    "date_download",
    "warc_headers.warc-date",
    "WARC-Date",
];
/// The path that stands for those.
pub(crate) const AUTO: &str = "auto";

/// What the `text` paths hold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum FieldContent {
    #[default]
    Text,
    Html,
    Vector,
    Sketch,
}

/// The dotted paths that the user gave.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FieldPaths {
    pub text: Vec<String>,
    pub content: FieldContent,
    pub id: Option<String>,
    pub time: Option<String>,
    pub scope: Option<String>,
    pub score: Option<String>,
}

impl FieldPaths {
    pub(crate) const MAX_TEXT_FIELDS: usize = 32;
}

/// The paths worth looking for. A set of them is a bit mask.
pub(crate) struct FieldSelector {
    pub fields: FieldPaths,
    paths: Vec<Box<[u8]>>,
    /// For each length, the paths that end or have a dot there.
    breaks: Vec<u64>,
    text: u64,
    id: u64,
    time: u64,
    scope: u64,
    score: u64,
    /// A Reddit post's text starts with its title.
    title: u64,
    /// C4 and RedPajama have no id, and are known by these fields beside their `url`.
    url: u64,
    crawl_marks: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum ValueKind {
    #[default]
    Null,
    Text,
    /// Any other value, written as JSON.
    Json,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Value<'a> {
    pub kind: ValueKind,
    pub bytes: &'a [u8],
}

/// The values found in one record. Formats append to `bytes` and then call [`FieldValues::set`].
pub(crate) struct FieldValues {
    pub bytes: Vec<u8>,
    slots: [(ValueKind, Range<usize>); 64],
    found: u64,
    /// Those of `found` whose names differ in letter case, and those found so more than once.
    loose: u64,
    ambiguous: u64,
}

impl Default for FieldValues {
    fn default() -> Self {
        let slots = std::array::from_fn(|_| Default::default());
        Self {
            bytes: Vec::new(),
            slots,
            found: 0,
            loose: 0,
            ambiguous: 0,
        }
    }
}

/// The paths that a name completes or leads into.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PathMatch {
    pub exact: u64,
    pub loose: u64,
    pub inner: u64,
}

impl PathMatch {
    #[inline(always)]
    pub(crate) fn is_wanted(self) -> bool {
        self.exact | self.loose != 0
    }
}

impl FieldValues {
    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        (self.found, self.loose, self.ambiguous) = (0, 0, 0);
    }

    /// Makes the bytes from `start` on the value of the paths that `step` completes.
    #[inline(always)]
    pub(crate) fn set(&mut self, step: PathMatch, kind: ValueKind, start: usize) {
        let loose = step.loose & (!self.found | self.loose);
        for path in set_bits(step.exact | loose) {
            self.slots[path] = (kind, start..self.bytes.len());
        }
        self.ambiguous = (self.ambiguous | (loose & self.loose)) & !step.exact;
        self.loose = (self.loose | loose) & !step.exact;
        self.found |= step.exact | loose;
    }

    pub(crate) fn push(&mut self, step: PathMatch, kind: ValueKind, bytes: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        self.set(step, kind, start);
    }

    #[inline(always)]
    fn get(&self, path: usize) -> Value<'_> {
        let (kind, range) = self.slots[path].clone();
        Value {
            kind,
            bytes: &self.bytes[range],
        }
    }

    /// The first of `paths` that is there, or else the only one in another letter case.
    #[inline(always)]
    fn pick(&self, paths: u64) -> u64 {
        let (exact, loose) = (paths & self.found & !self.loose, paths & self.loose);
        match exact {
            0 if loose.is_power_of_two() => loose & !self.ambiguous,
            _ => exact & exact.wrapping_neg(),
        }
    }

    #[inline(always)]
    fn first(&self, paths: u64) -> Option<Value<'_>> {
        set_bits(self.pick(paths)).next().map(|path| self.get(path))
    }
}

impl FieldSelector {
    pub(crate) fn new(fields: FieldPaths) -> Self {
        let mut paths: Vec<Box<[u8]>> = Vec::new();
        let mut add = |given: &[String], otherwise: &[&str]| {
            let first = paths.len();
            paths.extend(given.iter().map(|path| path.as_bytes().into()));
            paths.extend(
                otherwise
                    .iter()
                    .filter(|_| given.is_empty())
                    .map(|path| path.as_bytes().into()),
            );
            (1 << paths.len()) - (1 << first)
        };
        let text = add(&fields.text, &TEXT_FIELDS);
        let id = add(fields.id.as_slice(), &ID_FIELDS);
        let time = match fields.time.as_deref() {
            Some(AUTO) => add(&[], &TIME_FIELDS),
            _ => add(fields.time.as_slice(), &[]),
        };
        let (scope, score) = (
            add(fields.scope.as_slice(), &[]),
            add(fields.score.as_slice(), &[]),
        );
        let title = add(
            &[],
            if fields.text.is_empty() {
                &["title"]
            } else {
                &[]
            },
        );
        let [url, crawl_marks] = [&["url"][..], &["timestamp", "date_download"]]
            .map(|paths| add(&[], if fields.id.is_none() { paths } else { &[] }));
        let longest = paths.iter().map(|path| path.len()).max().unwrap_or(0);
        let breaks_at = |len: usize| {
            let breaks = |path: &[u8]| path.len() == len || path.get(len) == Some(&b'.');
            paths
                .iter()
                .rev()
                .fold(0, |set, path| set << 1 | u64::from(breaks(path)))
        };
        let breaks = (0..=longest).map(breaks_at).collect();
        Self {
            fields,
            paths,
            breaks,
            text,
            id,
            time,
            scope,
            score,
            title,
            url,
            crawl_marks,
        }
    }

    /// Follows `name` from the `active` paths, which agree on their first `offset` bytes. A name
    /// may itself hold dots.
    #[inline(always)]
    pub(crate) fn step(&self, active: u64, offset: usize, name: &[u8]) -> PathMatch {
        let (mut step, end) = (PathMatch::default(), offset + name.len());
        for number in set_bits(active & self.breaks.get(end).copied().unwrap_or(0)) {
            let path = &self.paths[number];
            let pairs = || path[offset..end].iter().zip(name);
            if pairs().all(|(a, b)| a == b) {
                *(if path.len() == end {
                    &mut step.exact
                } else {
                    &mut step.inner
                }) |= 1 << number;
            } else if pairs().all(|(a, b)| a.eq_ignore_ascii_case(b)) {
                *(if path.len() == end {
                    &mut step.loose
                } else {
                    &mut step.inner
                }) |= 1 << number;
            }
        }
        step
    }

    /// The record's text. `joined` is used when it comes in parts.
    #[inline(always)]
    pub(crate) fn text<'a>(
        &self,
        values: &'a FieldValues,
        joined: &'a mut Vec<u8>,
    ) -> Result<&'a [u8], Problem> {
        let chosen = match self.fields.text.len() {
            0 if values.pick(self.text) == 1 << (TEXT_FIELDS.len() - 1) => {
                values.pick(self.text) | values.pick(self.title)
            }
            0 => values.pick(self.text),
            _ => self.text & values.found & !values.ambiguous,
        };
        let first = set_bits(chosen).next().map(|path| values.get(path));
        match first {
            None => Err(self.missing_text()),
            Some(Value {
                kind: ValueKind::Text,
                bytes,
            }) if chosen.is_power_of_two() => Ok(bytes),
            Some(_) => self.join(values, chosen, joined),
        }
    }

    fn join<'a>(
        &self,
        values: &FieldValues,
        paths: u64,
        joined: &'a mut Vec<u8>,
    ) -> Result<&'a [u8], Problem> {
        joined.clear();
        for path in set_bits(paths & self.title).chain(set_bits(paths & !self.title)) {
            let Value { kind, bytes } = values.get(path);
            let is_nested = matches!(bytes, [b'[' | b'{', ..]);
            match kind {
                ValueKind::Null => {}
                ValueKind::Json if is_nested => json::append_strings(bytes, joined),
                // A year or a page number belongs in a text that is joined from several fields.
                ValueKind::Json if self.fields.text.len() <= 1 => {
                    let name = String::from_utf8_lossy(&self.paths[path]);
                    return Err(Problem::new(
                        ProblemKind::NotText,
                        format!("`{name}` is {}, not text", excerpt(bytes)),
                    ));
                }
                ValueKind::Json | ValueKind::Text => joined.extend_from_slice(bytes),
            }
            joined.push(b'\n');
        }
        Ok(joined)
    }

    /// For a format in which the whole record is the text.
    pub(super) fn text_step(&self) -> PathMatch {
        self.step(u64::MAX, 0, b"text")
    }

    pub(super) fn is_text(&self, step: PathMatch) -> bool {
        (step.exact | step.loose) & self.text != 0
    }

    /// The field of a vector or a sketch.
    pub(crate) fn numbers<'a>(&self, values: &'a FieldValues) -> Result<Value<'a>, Problem> {
        values.first(self.text).ok_or_else(|| self.missing_text())
    }

    pub(crate) fn score<'a>(&self, values: &'a FieldValues) -> Option<Value<'a>> {
        values.first(self.score)
    }

    fn missing_text(&self) -> Problem {
        Problem::new(
            ProblemKind::NoText,
            format!("no {} field", self.text_names()),
        )
    }

    fn text_names(&self) -> String {
        let shown = if self.fields.text.is_empty() {
            4
        } else {
            usize::MAX
        };
        let names = set_bits(self.text)
            .take(shown)
            .map(|path| format!("`{}`", String::from_utf8_lossy(&self.paths[path])));
        names.collect::<Vec<_>>().join(" or ")
    }

    #[inline(always)]
    pub(crate) fn id<'a>(&self, values: &'a FieldValues) -> Option<Value<'a>> {
        let url = || {
            values
                .first(self.url)
                .filter(|_| values.found & self.crawl_marks != 0)
        };
        values
            .first(self.id)
            .or_else(url)
            .filter(|id| id.kind != ValueKind::Null)
    }

    #[inline(always)]
    pub(crate) fn time<'a>(&self, values: &'a FieldValues) -> Option<Value<'a>> {
        values
            .first(self.time)
            .filter(|time| time.kind != ValueKind::Null)
    }

    #[inline(always)]
    pub(crate) fn scope<'a>(&self, values: &'a FieldValues) -> Option<Value<'a>> {
        values
            .first(self.scope)
            .filter(|scope| scope.kind != ValueKind::Null)
    }
}
