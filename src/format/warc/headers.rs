//! Reads the `Name: value` lines at the start of a WARC record.

pub(super) struct WarcHeader<'a> {
    pub name: &'a [u8],
    /// If it is folded over several lines, it has their line ends.
    pub value: &'a [u8],
    /// All of it, with its line end.
    pub line: &'a [u8],
}

/// The headers of the record that `record` starts with.
pub(super) fn headers(record: &[u8]) -> impl Iterator<Item = WarcHeader<'_>> {
    let mut rest = &record[line_len(record)..];
    let unfolded_lines = std::iter::from_fn(move || {
        let mut len = line_len(rest);
        if rest[..len].trim_ascii().is_empty() {
            return None;
        }
        // An indented line continues the value above it.
        while matches!(rest.get(len), Some(b' ' | b'\t')) {
            len += line_len(&rest[len..]);
        }
        rest.split_off(..len)
    });
    unfolded_lines.filter_map(parse_header)
}

/// The length of the first line, with its line feed.
fn line_len(bytes: &[u8]) -> usize {
    memchr::memchr(b'\n', bytes).map_or(bytes.len(), |line_feed| line_feed + 1)
}

/// The value of the first header of this name, in any letter case.
pub(super) fn header_value<'a>(record: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let header =
        headers(record).find(|header| header.name.eq_ignore_ascii_case(name.as_bytes()))?;
    Some(header.value)
}

fn parse_header(line: &[u8]) -> Option<WarcHeader<'_>> {
    let colon = memchr::memchr(b':', line)?;
    Some(WarcHeader {
        name: line[..colon].trim_ascii(),
        value: line[colon + 1..].trim_ascii(),
        line,
    })
}
