//! How a `revisit` record names its *target*, the earlier record that has its content.

use xxhash_rust::xxh3::xxh3_64;

use super::framing::records;
use super::headers::header_value;

/// The hash of one way to name a target.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TargetKey(pub u64);

/// The part that a record can play in a revisit.
pub(crate) enum Link {
    Revisit(TargetKey),
    /// A revisit could name it by any of these.
    Target(Vec<TargetKey>),
    Neither,
}

/// The headers in which a revisit can name its target, best first, and the target's own for each.
const WAYS_TO_NAME: [(&[&str], &[&str]); 5] = [
    (&["WARC-Refers-To"], &["WARC-Record-ID"]),
    (
        &["WARC-Refers-To-Target-URI", "WARC-Refers-To-Date"],
        &["WARC-Target-URI", "WARC-Date"],
    ),
    (&["WARC-Payload-Digest"], &["WARC-Payload-Digest"]),
    (&["WARC-Refers-To-Target-URI"], &["WARC-Target-URI"]),
    (&["WARC-Target-URI"], &["WARC-Target-URI"]),
];

/// One for each record of a chunk.
pub(crate) fn links(chunk: &[u8]) -> impl Iterator<Item = Link> {
    records(chunk).map(|record| link_of(record.bytes))
}

fn link_of(record: &[u8]) -> Link {
    let record_type = header_value(record, "WARC-Type").unwrap_or_default();
    let mut ways = WAYS_TO_NAME.iter();
    match record_type.to_ascii_lowercase().as_slice() {
        b"revisit" => ways
            .find_map(|(in_revisit, _)| key_of(record, in_revisit))
            .map_or(Link::Neither, Link::Revisit),
        b"response" | b"resource" => {
            let keys = ways.filter_map(|(_, in_target)| key_of(record, in_target));
            Link::Target(keys.collect())
        }
        _ => Link::Neither,
    }
}

/// `None` if the record lacks one of the headers.
fn key_of(record: &[u8], names: &[&str]) -> Option<TargetKey> {
    let mut joined = Vec::new();
    for name in names {
        // Writers disagree on whether an address stands in angle brackets.
        let value = header_value(record, name)?;
        joined.extend(value.iter().filter(|byte| !b"<>".contains(byte)));
    }
    Some(TargetKey(xxh3_64(&joined)))
}
