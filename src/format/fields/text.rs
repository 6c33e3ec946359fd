//! Puts together the content that a record is compared by: its text, vector or sketch.

use std::borrow::Cow;

use super::path_set::PathSet;
use super::paths::{COMMON_TEXT_PATHS, REDDIT_BODY};
use super::selector::FieldSelector;
use super::values::{FieldValues, Value, ValueKind};
use crate::failure::excerpt;
use crate::format::json;
use crate::format::record::{Problem, ProblemKind};

impl FieldSelector {
    /// The record's text. A single string is borrowed, and anything else is built in `joined`.
    #[inline(always)]
    pub(crate) fn text<'a>(
        &self,
        values: &'a FieldValues,
        joined: &'a mut Vec<u8>,
    ) -> Result<&'a [u8], Problem> {
        let parts = self.text_parts(values);
        let Some(first_number) = parts.numbers().next() else {
            return Err(self.missing_text());
        };
        let first = values.get(first_number);
        if first.kind == ValueKind::Text && parts.has_exactly_one() {
            return Ok(first.bytes);
        }
        self.join(values, parts, joined)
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
            return best | values.best_path(self.roles.reddit_title);
        }
        best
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
        let title = parts & self.roles.reddit_title;
        let body = parts.without(title);
        joined.clear();
        for number in title.numbers().chain(body.numbers()) {
            let Value { kind, bytes } = values.get(number);
            let is_nested = matches!(bytes, [b'[' | b'{', ..]);
            match kind {
                ValueKind::Null => {}
                ValueKind::Text => joined.extend_from_slice(bytes),
                ValueKind::Json if is_nested => json::append_strings(bytes, joined),
                ValueKind::Json if accepts_scalars => joined.extend_from_slice(bytes),
                ValueKind::Json => return Err(self.not_text(number, bytes)),
            }
            joined.push(b'\n');
        }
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
