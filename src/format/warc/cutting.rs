//! Cuts lines out of a WET record, and mends the headers that describe its block.

use data_encoding::{BASE32, HEXLOWER};
use sha1_smol::Sha1;

use super::framing::records;
use super::headers::{WarcHeader, header_value, headers};
use super::records::is_plain_text;
use crate::format::fields::{BodyPath, FieldSelector, TEXT_FIELD};
use crate::format::line_ends::LineEnds;
use crate::passage::LineCut;

/// Whether the crawler has extracted the text already, as in a WET file.
fn is_wet_record(record: &[u8]) -> bool {
    let record_type = header_value(record, "WARC-Type").unwrap_or_default();
    let content_type = header_value(record, "Content-Type").unwrap_or_default();
    record_type.eq_ignore_ascii_case(b"conversion") && is_plain_text(content_type)
}

/// Whether the value of `path` is the record's block, just as it is stored.
pub(in crate::format) fn has_plain_text_at(
    record: &[u8],
    selector: &FieldSelector,
    path: BodyPath,
) -> bool {
    let gives_value = |name: &[u8]| selector.match_top_level(name).fit(path).is_some();
    is_wet_record(record)
        && gives_value(TEXT_FIELD.as_bytes())
        && !headers(record).any(|header| gives_value(header.name))
}

pub(in crate::format) fn cut_block(record: &[u8], cuts: &[LineCut]) -> Vec<u8> {
    let old_block = records(record).next().expect("it is a whole record").block;
    let block_start = offset_in(record, old_block);
    let block = LineEnds::of_plain(old_block, 0..old_block.len()).cut(old_block, cuts);

    let mut rewritten = Vec::with_capacity(record.len());
    let mut copied = 0;
    for WarcHeader { name, value, line } in headers(record) {
        let is_named = |wanted: &str| name.eq_ignore_ascii_case(wanted.as_bytes());
        let new_value = if is_named("Content-Length") {
            Some(block.len().to_string())
        } else if is_named("WARC-Block-Digest") || is_named("WARC-Payload-Digest") {
            digest_like(value, &block)
        } else {
            continue;
        };
        // A digest that we cannot compute is optional, and a wrong one is worse than none.
        let replaced = if new_value.is_some() { value } else { line };
        let start = offset_in(record, replaced);
        rewritten.extend_from_slice(&record[copied..start]);
        rewritten.extend_from_slice(new_value.unwrap_or_default().as_bytes());
        copied = start + replaced.len();
    }
    rewritten.extend_from_slice(&record[copied..block_start]);
    rewritten.extend_from_slice(&block);
    rewritten.extend_from_slice(&record[block_start + old_block.len()..]);
    rewritten
}

fn offset_in(whole: &[u8], part: &[u8]) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

/// The digest of `block` in the notation of `old`, if that is SHA-1, as in Common Crawl.
fn digest_like(old: &[u8], block: &[u8]) -> Option<String> {
    let (algorithm, old_digits) = str::from_utf8(old).ok()?.split_once(':')?;
    if !algorithm.replace('-', "").eq_ignore_ascii_case("sha1") {
        return None;
    }
    let digest = Sha1::from(block).digest().bytes();
    let is_hex = old_digits.len() == 2 * digest.len();
    let notation = if is_hex { HEXLOWER } else { BASE32 };
    Some(format!("{algorithm}:{}", notation.encode(&digest)))
}
