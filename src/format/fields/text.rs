//! Puts together the content that a record is compared by: its text, vector or sketch.

use std::borrow::Cow;

use super::attachments::digest_attachments;
use super::path_set::{BodyPath, PathSet};
use super::paths::{BODIES, COMMON_TEXT_PATHS, REDDIT_BODY};
use super::selector::FieldSelector;
use super::values::{FieldValues, Value, ValueKind};
use crate::failure::excerpt;
use crate::format::encoding::append_digest;
use crate::format::json;
use crate::format::record::{Problem, ProblemKind};
use crate::text::TextRules;

/// The part of a record's text whose paragraphs can be cut.
pub(crate) struct Body<'a> {
    pub path: BodyPath,
    pub bytes: &'a [u8],
    /// Empty unless a title is compared with it.
    pub title: &'a [u8],
}

impl FieldSelector {
    /// `None` if the text is put together from several values, as that of a chat is.
    pub(crate) fn body<'a>(&self, values: &'a FieldValues) -> Option<Body<'a>> {
        let parts = self.text_parts(values);
        let bodies = parts.without(self.roles.title);
        let number = bodies.numbers().next()?;
        let body = values.get(number);
        let title = (parts & self.roles.title).numbers().next();
        (bodies.has_exactly_one() && body.kind != ValueKind::Json).then(|| Body {
            path: BodyPath(number),
            bytes: body.bytes,
            title: title.map_or(&[], |title| values.get(title).bytes),
        })
    }

    /// Every string of a chat or of a list, a line each. `None` if the text is plain strings, of
    /// which [`FieldSelector::text`] leaves nothing out.
    #[inline]
    pub(crate) fn all_strings(&self, values: &FieldValues) -> Option<Vec<u8>> {
        let mut parts = self.text_parts(values);
        if self.is_chat(values) {
            parts = values.usable(self.roles.chat.all);
        } else if parts
            .numbers()
            .all(|number| values.get(number).kind != ValueKind::Json)
        {
            return None;
        }
        let mut joined = Vec::new();
        for number in parts.numbers() {
            match values.get(number).bytes {
                nested @ [b'[' | b'{', ..] if is_json(nested) => {
                    json::append_strings(nested, &mut joined)
                }
                plain => joined.extend_from_slice(plain),
            }
            joined.push(b'\n');
        }
        Some(joined)
    }

    /// The record's text. A single string is borrowed, and anything else is built in `joined`.
    #[inline(always)]
    pub(crate) fn text<'a>(
        &self,
        values: &'a FieldValues,
        joined: &'a mut Vec<u8>,
    ) -> Result<&'a [u8], Problem> {
        let parts = self.text_parts(values);
        let Some(first_number) = parts.numbers().next() else {
            return self.join_chat(values, joined);
        };
        let first = values.get(first_number);
        if first.kind == ValueKind::Text && parts.has_exactly_one() {
            return Ok(first.bytes);
        }
        self.join(values, parts, joined)
    }

    /// Whether [`FieldSelector::text`] has given the parts of a chat, and not a text field.
    #[inline(always)]
    pub(crate) fn is_chat(&self, values: &FieldValues) -> bool {
        !values.has_any(self.roles.text)
    }

    /// A bit for each text field that the user gave and the record has, in the order given.
    #[inline(always)]
    pub(crate) fn text_fields_in(&self, values: &FieldValues) -> u64 {
        let numbers = values.usable(self.roles.text).numbers();
        numbers.fold(0, |bits, number| bits | 1 << number)
    }

    /// The value that holds the record's vector or sketch.
    pub(crate) fn numbers<'a>(&self, values: &'a FieldValues) -> Result<Value<'a>, Problem> {
        let value = values.best_value(self.roles.text);
        value.ok_or_else(|| self.missing_text())
    }

    /// The paths that make up this record's text. All that the user gave count, whereas the
    /// defaults are alternatives to each other.
    #[inline(always)]
    fn text_parts(&self, values: &FieldValues) -> PathSet {
        if !self.fields.text.is_empty() {
            return values.usable(self.roles.text);
        }
        let best = values.best_path(self.roles.text);
        if best == PathSet::only(REDDIT_BODY) {
            return best | values.best_path(self.roles.title.only_lowest());
        }
        for body in BODIES {
            if best == PathSet::only(body) && self.needs_title(values.get(body).bytes) {
                return best | values.best_path(self.roles.title);
            }
        }
        best
    }

    /// Unrelated tickets and posts may share a body such as "No description provided."
    fn needs_title(&self, body: &[u8]) -> bool {
        const LONGEST_PLACEHOLDER: usize = 40;

        let starts_character = |byte: &&u8| !matches!(byte, 0x80..=0xBF);
        let characters = body.trim_ascii().iter().filter(starts_character);
        let len = characters.take(LONGEST_PLACEHOLDER + 1).count();
        self.fields.text_rules != TextRules::First && (1..=LONGEST_PLACEHOLDER).contains(&len)
    }

    /// Writes the values of `parts` to `joined`, a line each, with any title first.
    fn join<'a>(
        &self,
        values: &FieldValues,
        parts: PathSet,
        joined: &'a mut Vec<u8>,
    ) -> Result<&'a [u8], Problem> {
        // A year or a page number belongs in a text that is joined from several fields. As the
        // only field, it more likely means that the wrong one was named.
        let accepts_scalars = self.fields.text.len() > 1;
        let title = parts & self.roles.title;
        let body = parts.without(title);
        joined.clear();
        for number in title.numbers().chain(body.numbers()) {
            let Value { kind, bytes } = values.get(number);
            let is_nested = matches!(bytes, [b'[' | b'{', ..]);
            match kind {
                ValueKind::Null => {}
                ValueKind::Text => joined.extend_from_slice(bytes),
                ValueKind::Json if is_nested => self.append_nested(bytes, joined),
                ValueKind::Json if accepts_scalars || title == PathSet::only(number) => {
                    joined.extend_from_slice(bytes)
                }
                ValueKind::Json => return Err(self.not_text(number, bytes)),
            }
            joined.push(b'\n');
        }
        Ok(joined)
    }

    fn append_nested(&self, json: &[u8], joined: &mut Vec<u8>) {
        let start = joined.len();
        if self.fields.text_rules == TextRules::First {
            json::append_strings(json, joined);
            // Without a string it had no sketch under those rules, so none can be missed.
            if joined.len() > start {
                return;
            }
        }
        json::append_content(json, joined);
        digest_attachments(joined, start);
    }

    /// Writes the parts of a record that has no text field to `joined`, a line each.
    fn join_chat<'a>(
        &self,
        values: &FieldValues,
        joined: &'a mut Vec<u8>,
    ) -> Result<&'a [u8], Problem> {
        let chat = &self.roles.chat;
        let mut parts = values.usable(chat.all);
        // Under such a name there may also be a count or an id.
        for number in (parts & chat.whole).numbers() {
            if !values.get(number).bytes.starts_with(b"[") {
                parts = parts.without(PathSet::only(number));
            }
        }
        if !self.is_chat(values) || !chat.make_a_record(parts) {
            return Err(self.missing_text());
        }
        joined.clear();
        for number in parts.numbers() {
            let Value { kind, bytes } = values.get(number);
            let plays = |part: PathSet| part.overlaps(PathSet::only(number));
            // A table has a list as the text of a cell.
            let is_list_in_text = plays(chat.whole) && kind == ValueKind::Text;
            if is_list_in_text && !is_json(bytes) {
                let path = self.path_name(number);
                let cause =
                    format!("`{path}` is a list, but not in JSON; write it with `json.dumps`");
                return Err(Problem::new(ProblemKind::OtherNotation, cause));
            }
            let start = joined.len();
            if is_list_in_text || (kind == ValueKind::Json && matches!(bytes, [b'[' | b'{', ..])) {
                json::append_content(bytes, joined);
            } else {
                joined.extend_from_slice(bytes);
            }
            if plays(chat.background) && joined.len() > start {
                let mut digest = String::new();
                append_digest(&joined.split_off(start), &mut digest);
                joined.extend_from_slice(digest.as_bytes());
            }
            joined.push(b'\n');
        }
        digest_attachments(joined, 0);
        Ok(joined)
    }

    fn not_text(&self, number: usize, value: &[u8]) -> Problem {
        let path = self.path_name(number);
        let cause = format!("`{path}` is {}, not text", excerpt(value));
        Problem::new(ProblemKind::NotText, cause)
    }

    fn missing_text(&self) -> Problem {
        let shown = if self.fields.text.is_empty() {
            COMMON_TEXT_PATHS
        } else {
            self.fields.text.len()
        };
        let mut names = Vec::new();
        for number in self.roles.text.numbers().take(shown) {
            names.push(format!("`{}`", self.path_name(number)));
        }
        let cause = format!("no {} field", names.join(" or "));
        Problem::new(ProblemKind::NoText, cause)
    }

    fn path_name(&self, number: usize) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.paths[number])
    }
}

fn is_json(bytes: &[u8]) -> bool {
    serde_json::from_slice::<serde::de::IgnoredAny>(bytes).is_ok()
}
