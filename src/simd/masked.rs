//! Text kernels for instruction sets that can classify bytes but not gather them.

use super::hash::{self, FIRST_BYTES, SHORT_TOKEN};
use super::kernels::{Kernels, Scalar, Split, short_escape};

/// Text is tokenized a page at a time, so that the list of edges stays in the nearest cache.
const PAGE: usize = 1024;

/// `token_mask` marks the bytes of a block that belong to tokens.
#[inline(always)]
pub(super) fn ascii_tokens(
    text: &[u8],
    split: Split,
    hashes: &mut Vec<u64>,
    token_mask: impl Fn(&[u8; 64]) -> u64 + Copy,
) {
    // Digits already have the bit that makes a letter lower case.
    let lower_case = if split == Split::Words {
        u128::from_ne_bytes([0x20; 16])
    } else {
        0
    };
    let mut edges = [0u16; PAGE + 64];
    let mut padded = [b' '; PAGE + 64];
    let mut rest = text;
    while !rest.is_empty() {
        let len = rest.len().min(PAGE);
        let page = rest.first_chunk().unwrap_or_else(|| {
            padded[..rest.len()].copy_from_slice(rest);
            padded[rest.len()..].fill(b' ');
            &padded
        });
        let count = find_edges(&page[..len.next_multiple_of(64)], &mut edges, token_mask);
        hashes.extend(edges[..count].as_chunks::<2>().0.iter().map(
            #[inline(always)]
            |&[start, end]| {
                let (start, end) = (usize::from(start) % PAGE, usize::from(end));
                if end - start > SHORT_TOKEN {
                    return split.hash(&page[start..end]);
                }
                let bytes = std::array::from_fn(|i| page[start + i]);
                let word = (u128::from_le_bytes(bytes) | lower_case) & FIRST_BYTES[end - start];
                hash::of_words(word as u64, (word >> 64) as u64)
            },
        ));
        rest = match count % 2 {
            0 => &rest[len..],
            _ => take_token(&rest[usize::from(edges[count - 1])..], split, hashes),
        };
    }
}

/// Hashes the token that `text` starts with, and returns what follows it.
fn take_token<'a>(text: &'a [u8], split: Split, hashes: &mut Vec<u64>) -> &'a [u8] {
    let len = text
        .iter()
        .take_while(|&&byte| split.is_token_byte(byte))
        .count();
    hashes.push(split.hash(&text[..len]));
    &text[len..]
}

/// Lists the starts and ends of tokens in turn, and returns how many there are.
#[inline(always)]
fn find_edges(
    page: &[u8],
    edges: &mut [u16; PAGE + 64],
    token_mask: impl Fn(&[u8; 64]) -> u64 + Copy,
) -> usize {
    let (mut count, mut carry) = (0, 0);
    for (number, block) in page.as_chunks::<64>().0.iter().enumerate() {
        let mask = token_mask(block);
        let mut changes = mask ^ (mask << 1 | carry);
        carry = mask >> 63;
        let found = changes.count_ones() as usize;
        // Writing a fixed number, whether needed or not, avoids a mispredicted branch per block.
        for half in edges[count..count + 64].as_chunks_mut::<32>().0 {
            for edge in half {
                *edge = (number * 64) as u16 + changes.trailing_zeros() as u16;
                changes &= changes.wrapping_sub(1);
            }
            if changes == 0 {
                break;
            }
        }
        count += found;
    }
    count
}

/// `special_mask` marks the quotes and backslashes of a block.
#[inline(always)]
pub(super) fn unescape(
    json: &[u8],
    text: &mut Vec<u8>,
    special_mask: impl Fn(&[u8; 64]) -> u64,
) -> usize {
    let mut read = 0;
    while let Some(block) = json[read..].first_chunk() {
        let plain = special_mask(block).trailing_zeros() as usize;
        text.extend_from_slice(block);
        text.truncate(text.len() - 64 + plain);
        read += plain;
        if plain < 64 {
            let Some(byte) = short_escape(&json[read..]) else {
                return read;
            };
            text.push(byte);
            read += 2;
        }
    }
    read + Scalar.unescape(&json[read..], text)
}
