//! Finds where the members of an object or the elements of an array are, without decoding them.

use std::ops::Range;

use super::cursor::{Cursor, SyntaxError};

/// A key and its value in an object.
pub(crate) struct Member {
    /// The key, with its escapes decoded.
    pub name: Vec<u8>,
    /// From the key's opening quote to the end of the value.
    pub span: Range<usize>,
    value_start: usize,
}

impl Member {
    /// The value as it is written in `object`, which the member came from.
    pub(in crate::format) fn value<'a>(&self, object: &'a [u8]) -> &'a [u8] {
        &object[self.value_start..self.span.end]
    }
}

/// The members of `json`, which must be one object.
pub(crate) fn members(json: &[u8]) -> Result<Vec<Member>, SyntaxError> {
    let mut cursor = Cursor::new(json);
    let mut members = Vec::new();
    let mut has_member = cursor.open_object()?;
    while has_member {
        let key_start = cursor.next_token_start();
        let name = cursor.read_key(&mut Vec::new())?.to_vec();
        let value_start = cursor.next_token_start();
        cursor.skip_value()?;
        members.push(Member {
            name,
            span: key_start..cursor.position(),
            value_start,
        });
        has_member = cursor.next_member()?;
    }
    cursor.expect_end()?;
    Ok(members)
}

/// A member of an object that may have been cut off.
pub(in crate::format) struct LeadingMember<'a> {
    pub name: Vec<u8>,
    /// All bytes from the start of its value on.
    pub onwards: &'a [u8],
}

/// The members of the object that `json` starts with, as far as they can be read, and whether
/// something follows that object.
pub(in crate::format) fn leading_members(json: &[u8]) -> (Vec<LeadingMember<'_>>, bool) {
    let mut members = Vec::new();
    let mut cursor = Cursor::new(json);
    let mut read_object = || -> Result<(), SyntaxError> {
        let mut has_member = cursor.open_object()?;
        while has_member {
            let name = cursor.read_key(&mut Vec::new())?.to_vec();
            let onwards = &json[cursor.next_token_start()..];
            members.push(LeadingMember { name, onwards });
            cursor.skip_value()?;
            has_member = cursor.next_member()?;
        }
        Ok(())
    };
    // Where the object is damaged, the next line may still be a record.
    let _cut_off_or_damaged = read_object();
    let is_followed = cursor.peek().is_some() && json[cursor.position()..].contains(&b'{');
    (members, is_followed)
}

/// Where the elements are in `json`, which must be one array.
#[cfg(feature = "server")]
pub(crate) fn elements(json: &[u8]) -> Result<Vec<Range<usize>>, SyntaxError> {
    let mut cursor = Cursor::new(json);
    let mut elements = Vec::new();
    let mut has_element = cursor.eat(b'[') && !cursor.eat(b']');
    while has_element {
        let start = cursor.next_token_start();
        cursor.skip_value()?;
        elements.push(start..cursor.position());
        has_element = cursor.eat(b',');
        if !has_element && !cursor.eat(b']') {
            return Err(cursor.expected("`,` or `]`"));
        }
    }
    cursor.expect_end()?;
    Ok(elements)
}

/// The paths of an object's fields, two levels deep, for a message. Malformed JSON has none.
pub(in crate::format) fn field_names(json: &[u8]) -> Vec<String> {
    let mut names = Vec::new();
    for member in members(json).unwrap_or_default() {
        let name = String::from_utf8_lossy(&member.name);
        let nested_members = members(member.value(json)).unwrap_or_default();
        if nested_members.is_empty() {
            names.push(name.into_owned());
            continue;
        }
        for nested in nested_members {
            let nested_name = String::from_utf8_lossy(&nested.name);
            names.push(format!("{name}.{nested_name}"));
        }
    }
    names
}
