//! Keeps embedded files out of a text. Unrelated records may share a picture, and its base64 would
//! outweigh all their words.

use crate::format::encoding::append_digest;

/// No word is this long.
const SHORTEST_BARE_BASE64: usize = 200;
const BASE64_MARKER: &[u8] = b";base64,";
/// The most bytes from `data:` to the end of the marker.
const MAX_URL_START_LEN: usize = 128;

/// Replaces each data URL in `text[start..]`, and each long run of base64, with one word that
/// stands for it. So it weighs next to nothing, but still tells two short records apart.
pub(in crate::format) fn digest_attachments(text: &mut Vec<u8>, start: usize) {
    let whole = &text[start..];
    let mut shortened = Vec::new();
    let mut copied = 0;
    let mut run_start = 0;
    for run in whole.split(|&byte| !is_base64(byte)) {
        let before = &whole[copied.min(run_start)..run_start];
        let is_bare = run.len() >= SHORTEST_BARE_BASE64;
        if let Some(kept_len) = url_start(before).or(is_bare.then_some(before.len())) {
            let mut digest = String::new();
            append_digest(run, &mut digest);
            shortened.extend_from_slice(&before[..kept_len]);
            shortened.extend_from_slice(digest.as_bytes());
            copied = run_start + run.len();
        }
        run_start += run.len() + 1;
    }
    if copied > 0 {
        text.splice(start..start + copied, shortened);
    }
}

/// Where the data URL starts whose content follows `before`, if one does.
#[inline]
fn url_start(before: &[u8]) -> Option<usize> {
    if !before.ends_with(BASE64_MARKER) {
        return None;
    }
    let search_start = before.len().saturating_sub(MAX_URL_START_LEN);
    Some(search_start + memchr::memmem::rfind(&before[search_start..], b"data:")?)
}

#[inline]
fn is_base64(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/' | b'=')
}
