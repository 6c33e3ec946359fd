//! Finds where in a record the string at a path is written.

use std::ops::Range;

use super::cursor::{Cursor, SyntaxError};
use crate::format::fields::{BestField, BodyPath, FieldSelector, PathPrefix};

/// The inside of the string that extraction has taken for the value of `path`.
pub(in crate::format) fn find_string(
    json: &[u8],
    selector: &FieldSelector,
    path: BodyPath,
) -> Option<Range<usize>> {
    let mut search = Search {
        cursor: Cursor::new(json),
        selector,
        path,
        best: BestField::new(),
    };
    search.read_nested(PathPrefix::ROOT).ok()?;
    let value = search.best.chosen()?;
    (json[value.start] == b'"').then(|| value.start + 1..value.end - 1)
}

struct Search<'a> {
    cursor: Cursor<'a>,
    selector: &'a FieldSelector,
    path: BodyPath,
    best: BestField<Range<usize>>,
}

impl Search<'_> {
    /// Reads an object, or a list, whose items are named by their numbers.
    fn read_nested(&mut self, prefix: PathPrefix) -> Result<(), SyntaxError> {
        if self.cursor.eat(b'[') {
            let mut number = 0u64;
            while !self.cursor.eat(b']') {
                self.read_value(prefix, number.to_string().as_bytes())?;
                self.cursor.eat(b',');
                number += 1;
            }
            return Ok(());
        }
        let mut key_buffer = Vec::new();
        let mut has_member = self.cursor.open_object()?;
        while has_member {
            let name = self.cursor.read_key(&mut key_buffer)?;
            self.read_value(prefix, name)?;
            has_member = self.cursor.next_member()?;
        }
        Ok(())
    }

    fn read_value(&mut self, prefix: PathPrefix, name: &[u8]) -> Result<(), SyntaxError> {
        let matched = self.selector.match_name(prefix, name);
        let start = self.cursor.next_token_start();
        if matched.leads_to(self.path) && matches!(self.cursor.peek(), Some(b'{' | b'[')) {
            return self.read_nested(prefix.descend(name, matched));
        }
        self.cursor.skip_value()?;
        self.best
            .offer(matched.fit(self.path), start..self.cursor.position());
        Ok(())
    }
}
