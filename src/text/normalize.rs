//! NFKC and case folding by table, with the full algorithm only where characters interact.

use super::chars::{fold, info};

/// Returns `text` in NFKC and then case folded, built in `buffer`.
pub(super) fn normalize<'a>(text: &str, buffer: &'a mut Vec<u8>) -> &'a str {
    buffer.clear();
    // Where the last character that starts afresh is, in `text` and in `buffer`.
    let mut fresh = (0, 0);
    let mut last_class = 0;
    let mut characters = text.chars();
    loop {
        let position = text.len() - characters.as_str().len();
        let Some(character) = characters.next() else {
            break;
        };
        let about = info(character);
        if about.starts_afresh {
            fresh = (position, buffer.len());
        }
        // One less than class zero wraps to the largest, so that a starter is never out of order.
        let in_order = about.first_class.wrapping_sub(1) >= last_class.max(1) - 1;
        if about.folded_len != 0 && in_order {
            buffer.extend_from_slice(&about.folded);
            buffer.truncate(buffer.len() - about.folded.len() + usize::from(about.folded_len));
            last_class = about.last_class;
        } else {
            let rest = characters
                .as_str()
                .trim_start_matches(|next| !info(next).starts_afresh);
            buffer.truncate(fresh.1);
            append_in_full(&text[fresh.0..text.len() - rest.len()], buffer);
            characters = rest.chars();
        }
    }
    simdutf8::basic::from_utf8(buffer).expect("only whole characters were appended")
}

#[cold]
fn append_in_full(text: &str, buffer: &mut Vec<u8>) {
    for character in fold(text.chars()) {
        buffer.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    }
}
