//! Reads the `Name: value` lines at the start of a WARC record.

pub(super) struct WarcHeader<'a> {
    pub name: &'a [u8],
    pub value: &'a [u8],
}

/// The headers of the record that `record` starts with.
pub(super) fn headers(record: &[u8]) -> impl Iterator<Item = WarcHeader<'_>> {
    let after_version_line = record.split(|&byte| byte == b'\n').skip(1);
    after_version_line
        .take_while(|line| !line.trim_ascii().is_empty())
        .filter_map(parse_header)
}

/// The value of the first header of this name, in any letter case.
pub(super) fn header_value<'a>(record: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let header =
        headers(record).find(|header| header.name.eq_ignore_ascii_case(name.as_bytes()))?;
    Some(header.value)
}

fn parse_header(line: &[u8]) -> Option<WarcHeader<'_>> {
    // An indented line continues the value above it. It is ignored, because the values that we use
    // are too short for writers to fold them.
    if line.first()?.is_ascii_whitespace() {
        return None;
    }
    let colon = memchr::memchr(b':', line)?;
    Some(WarcHeader {
        name: line[..colon].trim_ascii(),
        value: line[colon + 1..].trim_ascii(),
    })
}
