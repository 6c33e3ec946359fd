//! Names the kinds of file that we do not read, each with a way to convert it.

use std::ops::Range;

const TO_JSON_LINES: &str = "write its texts as JSON Lines";
const UNPACK: &str = "unpack it and name the folder";

struct Foreign {
    signature: &'static [u8],
    name: &'static str,
    remedy: &'static str,
}

const fn foreign(signature: &'static [u8], name: &'static str, remedy: &'static str) -> Foreign {
    Foreign {
        signature,
        name,
        remedy,
    }
}

/// These count if the head is not text.
#[rustfmt::skip]
const BINARY: &[Foreign] = &[
    foreign(b"PARE", "encrypted Parquet", "decrypt it, as with pyarrow"),
    foreign(b"FEA1", "Feather 1", "save it again with `pyarrow.feather.write_feather`"),
    foreign(b"Obj\x01", "Avro", "convert it with `avro-tools tojson`"),
    foreign(b"ORC", "ORC", "convert it to Parquet, as with pyarrow"),
    foreign(b"SQLite format 3\0", "an SQLite database", "export a table with `sqlite3 -json`"),
    foreign(b"\x89HDF", "HDF5", TO_JSON_LINES),
    foreign(b"\x93NUMPY", "a NumPy array", "give it to `add_vectors` in Python"),
    foreign(b"\x80\x04\x95", "a Python pickle", TO_JSON_LINES),
    foreign(b"\x80\x05\x95", "a Python pickle", TO_JSON_LINES),
    foreign(b"\xD0\xCF\x11\xE0", "an old Excel or Word file", "save it as CSV or text"),
    foreign(b"7z\xBC\xAF", "a 7-Zip archive", UNPACK),
    foreign(b"Rar!\x1A", "a RAR archive", UNPACK),
    foreign(b"\xFF\x06\0\0sNaPpY", "compressed with Snappy", "pipe it through `snzip -dc`"),
    foreign(b"\x1F\x9D", "compressed with `compress`", "pipe it through `gzip -dc`"),
    foreign(b"\x5D\0\0", "compressed with LZMA", "pipe it through `xz -dc`"),
    foreign(b"LZIP", "compressed with lzip", "pipe it through `lzip -dc`"),
];

/// These count if the input is in no format that we know, since a text could start like them.
#[rustfmt::skip]
const TEXTUAL: &[Foreign] = &[
    foreign(b"filedesc://", "an ARC file", "convert it to WARC with `warcio recompress`"),
    foreign(b"From ", "an mbox file", "split it with `git mailsplit -o DIR`, and give --format files"),
    foreign(b"%PDF-", "a PDF", "extract its text with `pdftotext`, and give --format files"),
    foreign(b"<!doctype html", "a web page", "give --format files"),
    foreign(b"<html", "a web page", "give --format files"),
    foreign(b"<?xml", "XML", TO_JSON_LINES),
    foreign(b"<mediawiki", "a MediaWiki dump", "convert it with `wikiextractor --json`"),
    foreign(b"{'", "Python's notation, not JSON", "write it with `json.dumps`"),
];

/// Fails for a binary format that we know and do not read.
pub(super) fn refuse_binary(head: &[u8]) -> Result<(), String> {
    if is_tar(head) {
        return Err(format!("it is a tar archive; {UNPACK}"));
    }
    if is_text(head) {
        return Ok(());
    }
    refuse(BINARY, head)
}

/// Fails for a format of text that we know and do not read.
pub(super) fn refuse_textual(head: &[u8]) -> Result<(), String> {
    refuse(TEXTUAL, head.trim_ascii_start())
}

/// Its characters are pairs of ASCII letters and signs, between two escapes.
pub(super) fn refuse_iso_2022(head: &[u8]) -> Result<(), &'static str> {
    let has = |escape: &[u8]| memchr::memmem::find(head, escape).is_some();
    if (has(b"\x1B$B") || has(b"\x1B$@") || has(b"\x1B$)C")) && head.is_ascii() {
        return Err("it is in ISO-2022; convert it, as with `iconv -f ISO-2022-JP -t UTF-8`");
    }
    Ok(())
}

fn refuse(kinds: &[Foreign], head: &[u8]) -> Result<(), String> {
    for kind in kinds {
        let start = head.get(..kind.signature.len());
        if start.is_some_and(|start| start.eq_ignore_ascii_case(kind.signature)) {
            return Err(format!("it is {}; {}", kind.name, kind.remedy));
        }
    }
    Ok(())
}

/// Whether it has a line, and starts without any of the control characters of binary formats.
pub(super) fn is_text(head: &[u8]) -> bool {
    const BYTES_SEARCHED: usize = 64;

    let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    !head.iter().take(BYTES_SEARCHED).any(is_binary)
        && memchr::memchr2(b'\n', b'\r', head).is_some()
}

fn is_tar(head: &[u8]) -> bool {
    const MAGIC_RANGE: Range<usize> = 257..262;

    // A text may have these letters here too, but it has no zero bytes.
    head.get(MAGIC_RANGE) == Some(b"ustar") && head[..MAGIC_RANGE.start].contains(&0)
}
