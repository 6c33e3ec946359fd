//! Decodes a JSON string with an instruction set that can only mark bytes (see `marking.rs`).

use std::ptr::copy_nonoverlapping;

use super::ascii::BLOCK_LEN;
use super::escapes::{NO_ESCAPE, SHORT_ESCAPE_LEN, SHORT_ESCAPES, decode_short_escape};
use super::kernels::{Kernels, Scalar};
use super::marking::{ByteClass, MarkBytes};

/// A block, an escape just after it, and the block after that.
const WINDOW_LEN: usize = 2 * BLOCK_LEN + SHORT_ESCAPE_LEN;

/// Implements [`Kernels::unescape`].
#[inline(always)]
pub(super) fn unescape(marker: impl MarkBytes, json: &[u8], text: &mut Vec<u8>) -> usize {
    /// Room is made for this much input at a time, since the string may be far shorter than `json`.
    const STRETCH_LEN: usize = 4096;

    let mut read = 0;
    loop {
        let stretch = &json[read..json.len().min(read + STRETCH_LEN)];
        let stretch_read = unescape_windows(marker, stretch, text);
        read += stretch_read;
        let has_stopped = stretch.len() - stretch_read >= WINDOW_LEN;
        if has_stopped || stretch.len() < STRETCH_LEN {
            return read + unescape_stepwise(marker, &json[read..], text);
        }
    }
}

/// Decodes up to the first block with a stop, or to less than a window before the end. Returns how
/// many bytes it has read.
///
/// Whether a block of prose has a line break cannot be predicted. So every block is treated as if
/// it had one escape, which may lie just after it, and only a second escape takes a branch.
#[inline(always)]
fn unescape_windows(marker: impl MarkBytes, json: &[u8], text: &mut Vec<u8>) -> usize {
    text.reserve(json.len());
    let start = text.as_mut_ptr();
    let mut len = text.len();
    let mut read = 0;
    while let Some(window) = json[read..].first_chunk::<WINDOW_LEN>() {
        let block = window.first_chunk().expect("a window is longer");
        let special = marker.mark_class(block, ByteClass::QUOTE_OR_BACKSLASH);
        let plain_len = special.trailing_zeros() as usize;
        let [opener, letter] = [window[plain_len], window[plain_len + 1]];
        let decoded = SHORT_ESCAPES[usize::from(letter) % SHORT_ESCAPES.len()];
        let is_escape = (opener == b'\\') & letter.is_ascii() & (decoded != NO_ESCAPE);
        // Without the hint, the compiler makes a branch of each half.
        if std::hint::select_unpredictable(special == 0, false, !is_escape) {
            break;
        }
        let after_escape = &window[plain_len + SHORT_ESCAPE_LEN..][..BLOCK_LEN];
        // SAFETY: no more has been written than read, so the room that was reserved has a whole
        // window left, and these writes stay within that.
        unsafe {
            copy_nonoverlapping(block.as_ptr(), start.add(len), BLOCK_LEN);
            start.add(len + plain_len).write(decoded);
            copy_nonoverlapping(
                after_escape.as_ptr(),
                start.add(len + plain_len + 1),
                BLOCK_LEN,
            );
        }
        if special.count_ones() > 1 || plain_len == BLOCK_LEN - 1 {
            // The hint keeps this a branch, so that the usual next load need not wait.
            read += std::hint::black_box(plain_len) + SHORT_ESCAPE_LEN;
            len += plain_len + 1;
        } else {
            read += BLOCK_LEN;
            len += BLOCK_LEN - special.count_ones() as usize;
        }
    }
    // SAFETY: every byte before `len` has been written.
    unsafe { text.set_len(len) };
    read
}

/// Goes from one escape to the next.
#[inline(always)]
fn unescape_stepwise(marker: impl MarkBytes, json: &[u8], text: &mut Vec<u8>) -> usize {
    let mut read = 0;
    while let Some(block) = json[read..].first_chunk() {
        let special = marker.mark_class(block, ByteClass::QUOTE_OR_BACKSLASH);
        let plain_len = special.trailing_zeros() as usize;
        // Copying the whole block and cutting it back is faster than a copy of varying length.
        text.extend_from_slice(block);
        text.truncate(text.len() - BLOCK_LEN + plain_len);
        read += plain_len;

        if plain_len < BLOCK_LEN {
            let Some(decoded) = decode_short_escape(&json[read..]) else {
                return read;
            };
            text.push(decoded);
            read += SHORT_ESCAPE_LEN;
        }
    }
    // Less than a block is left.
    read + Scalar.unescape(&json[read..], text)
}
