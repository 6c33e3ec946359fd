//! JSON Lines: one object a line.

use super::encoding::BYTE_ORDER_MARK;
use super::json;
use super::record::RecordSpan;

/// The key that `--emit annotated` adds.
pub(crate) const ANNOTATION: &str = "dedup";

/// The lines of a chunk that are not blank, each with its line end. Returns the number of lines.
#[inline(always)]
pub(crate) fn for_each_line(chunk: &[u8], mut visit: impl FnMut(RecordSpan)) -> u32 {
    let (mut start, mut line) = (0, 0);
    for end in memchr::memchr_iter(b'\n', chunk) {
        // Files that were joined have marks in the middle too.
        if chunk[start..].starts_with(BYTE_ORDER_MARK) {
            start += BYTE_ORDER_MARK.len();
        }
        // Old DOS programs end a file with Ctrl-Z.
        if !matches!(chunk[start..end].trim_ascii_start(), b"" | b"\x1A") {
            visit(RecordSpan {
                range: start..end + 1,
                line,
            });
        }
        (start, line) = (end + 1, line + 1);
    }
    line
}

/// Says what to do, if the input is JSON but not JSON Lines.
pub(super) fn check_layout(head: &[u8]) -> Result<(), &'static str> {
    let head = head.trim_ascii_start();
    let first_line = head
        .split(|&byte| byte == b'\n')
        .next()
        .unwrap_or_default()
        .trim_ascii_end();
    if let [b'[', rest @ ..] = head
        && matches!(rest.trim_ascii_start(), [] | [b'{' | b']', ..])
    {
        Err("it is a JSON array, not JSON Lines; convert it with `jq -c '.[]'`")
    } else if first_line == b"{" && matches!(head[1..].trim_ascii_start(), [] | [b'"', ..]) {
        Err("it is pretty-printed JSON, not JSON Lines; convert it with `jq -c .`")
    } else if json::members(first_line).is_ok_and(|members| matches!(&members[..], [only] if only.name == b"index" && first_line[only.value] == b'{')) {
        Err(r#"it has an `index` line before each document, as CirrusSearch dumps do; drop those with `grep -v '^{"index":'`"#)
    } else {
        Ok(())
    }
}

/// Appends a record with `annotation` as its last member, in place of any earlier one. A line
/// that is no object is appended as it is.
pub(crate) fn annotate(line: &[u8], annotation: &[u8], out: &mut Vec<u8>) {
    let Ok(members) = json::members(line) else {
        return out.extend_from_slice(line);
    };
    let opening = line.len() - line.trim_ascii_start().len() + 1;
    let head = members.first().map_or(opening, |first| first.span.start);
    out.extend_from_slice(&line[..head]);
    let (mut end, mut any_kept) = (head, false);
    for member in &members {
        if member.name != ANNOTATION.as_bytes() {
            out.extend_from_slice(
                &line[if any_kept { end } else { member.span.start }..member.span.end],
            );
            any_kept = true;
        }
        end = member.span.end;
    }
    for part in [if any_kept { ",\"" } else { "\"" }, ANNOTATION, "\":"] {
        out.extend_from_slice(part.as_bytes());
    }
    out.extend_from_slice(annotation);
    out.extend_from_slice(&line[end..]);
}
