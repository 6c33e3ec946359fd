//! What the fuzzer in `fuzz/` runs. Only its builds have this module.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use encoding_rs::Encoding;

use crate::engine::{CheckedSettings, Engine};
use crate::format::compression::OutputCompression;
use crate::format::encoding::TextEncoding;
use crate::format::fields::{FieldContent, FieldPaths, FieldSelector, FieldValues};
use crate::format::input::{InputPath, InputRole, Opener};
use crate::format::layout::{Format, Layout};
use crate::format::numbers::{self, Notation};
use crate::format::source::ReadMonitor;
use crate::format::{json, jsonl, time};
use crate::named::Named;
use crate::pipeline::{Batch, Emit, Keep, OnError, Parser, Renderer};
use crate::simd::{Isa, dispatch, hash};
use crate::state::{StateWriter, frame};
use crate::text::{Shingler, TextRules, Tokenizing, token_strings};
use crate::{Settings, Shape, Tokens};

const MAX_RECORD_SIZE: usize = 1 << 16;
/// A small file may expand to any size.
const MAX_CHUNKS: usize = 4;

/// Compares every vector path and the one-pass path with the general tokenizer.
pub fn tokens(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut shingler = Shingler::default();
    for &(_, mode) in Tokens::NAMES {
        // Half of the inputs try each version of the rules.
        let rules = TextRules::NAMES[bytes.len() % TextRules::NAMES.len()].1;
        let mode = Tokenizing { mode, rules };
        let tokens = token_strings(&text, mode);
        let expected: Vec<u64> = tokens
            .iter()
            .map(|token| hash::token(token.as_bytes()))
            .collect();
        for isa in Isa::available() {
            dispatch!(isa, |kernels| shingler.tokenize(kernels, &text, mode));
            assert_eq!(shingler.tokens, expected, "{isa:?} {mode:?} {text:?}");
        }
    }
}

/// Compares the JSON scanner on every instruction set with serde_json, and runs the parsers of
/// single values.
pub fn json(bytes: &[u8]) {
    let texts: Vec<_> = Isa::available()
        .into_iter()
        .map(|isa| extract_text(isa, bytes))
        .collect();
    assert!(texts.iter().all(|text| *text == texts[0]));

    let mut annotated = Vec::new();
    jsonl::annotate(bytes, TextEncoding::Utf8, b"7", &mut annotated);
    if let Ok(serde_json::Value::Object(mut record)) = serde_json::from_slice(bytes) {
        if let Some(text) = record.get("t").and_then(|text| text.as_str()) {
            assert_eq!(texts[0].as_deref(), Some(text.as_bytes()));
        }
        record.insert("dedup".into(), 7.into());
        let reread: Option<serde_json::Value> = serde_json::from_slice(&annotated).ok();
        assert_eq!(reread, Some(record.into()));
    }

    // These may refuse anything, and must not panic.
    let text = String::from_utf8_lossy(bytes);
    let shape = Shape::new(7, 3).expect("a valid shape");
    let _ = time::parse(&text);
    let _ = numbers::parse_vector(&text, &mut Vec::new());
    let _ = numbers::parse_sketch(&text, Notation::Hex, shape);
    let _ = numbers::parse_sketch(&text, Notation::Decimal, shape);
}

/// The member `t` of a record.
fn extract_text(isa: Isa, record: &[u8]) -> Option<Vec<u8>> {
    static SELECTOR: LazyLock<FieldSelector> = LazyLock::new(|| {
        FieldSelector::new(FieldPaths {
            text: vec!["t".into()],
            id: Some("m.i".into()),
            ..FieldPaths::default()
        })
    });
    let mut values = FieldValues::default();
    dispatch!(isa, |kernels| json::extract(
        kernels,
        record,
        &SELECTOR,
        &mut values
    ))
    .ok()?;
    SELECTOR
        .text(&values, &mut Vec::new())
        .ok()
        .map(<[u8]>::to_vec)
}

/// Reads a whole input of any text format: WARC and HTTP, tables, JSON, chats, HTML, encodings.
pub fn input(bytes: &[u8]) {
    // The length picks the options, so that a file is a seed as it is.
    const ENCODINGS: [Option<&Encoding>; 3] = [None, None, Some(encoding_rs::SHIFT_JIS)];
    let reading = Reading {
        encoding: ENCODINGS[bytes.len() % ENCODINGS.len()],
        is_html: bytes.len().is_multiple_of(2),
        ..Reading::default()
    };
    reading.filter(bytes, Emit::Annotated, |batch| {
        if batch.completes_input() {
            assert_nothing_is_outside_records(batch);
        }
    });
}

/// Reads a file as one record, which must come out as it is.
pub fn document(bytes: &[u8]) {
    let reading = Reading {
        is_document: true,
        ..Reading::default()
    };
    if let Some(output) = reading.filter(bytes, Emit::Unique, |_| {}) {
        assert_eq!(output, bytes);
    }
}

/// Finds the main content of a page, and its visible text.
pub fn page(bytes: &[u8]) {
    let html = String::from_utf8_lossy(bytes);
    for extract in [crate::Extract::Main, crate::Extract::Visible] {
        // An entity is hardly longer than its name, and a digest is short.
        assert!(extract.text(&html).len() <= 3 * html.len() + 33);
    }
}

/// Reads and writes Parquet and Arrow.
pub fn columns(bytes: &[u8]) {
    let emit = [Emit::Unique, Emit::Annotated][bytes.len() % 2];
    Reading::default().filter(bytes, emit, |_| {});
}

/// Compares the reader of JSON arrays with serde_json.
pub fn array(bytes: &[u8]) {
    let array = [b"[", bytes, b"]"].concat();
    let reading = Reading {
        format: Some(Format::Json),
        ..Reading::default()
    };
    let mut count = 0;
    let output = reading.filter(&array, Emit::Unique, |batch| {
        count += batch.records.all.len()
    });
    if let Ok(records) = serde_json::from_slice::<Vec<serde_json::Value>>(&array) {
        assert_eq!(count, records.len());
        assert_eq!(output, Some(array));
    }
}

#[derive(Clone, Copy, Default)]
struct Reading {
    format: Option<Format>,
    encoding: Option<&'static Encoding>,
    is_html: bool,
    is_document: bool,
}

impl Reading {
    /// Takes a file through all stages but deciding. `None` if it is refused.
    fn filter(self, bytes: &[u8], emit: Emit, mut check: impl FnMut(&Batch)) -> Option<Vec<u8>> {
        static PARSERS: LazyLock<[Parser; 2]> =
            LazyLock::new(|| [FieldContent::Text, FieldContent::Html].map(new_parser));
        let parser = &PARSERS[usize::from(self.is_html)];
        let file = tempfile::NamedTempFile::new().expect("a temporary file");
        std::fs::write(&file, bytes).expect("room on the disk");
        let opener = Opener {
            max_record_size: MAX_RECORD_SIZE,
            format: self.format,
            encoding: self.encoding,
            read_ahead: 0,
            monitor: ReadMonitor::default(),
        };
        let mut path = InputPath::new(file.path().into(), 0);
        if self.is_document {
            path.role = InputRole::Document;
        }
        let (input, mut chunker) = opener.open(&path, &parser.selector).ok()?;
        let input = Arc::new(input);

        let renderer = Renderer {
            emit,
            counts_copies: false,
            on_error: OnError::Keep,
            compression: OutputCompression {
                compression: None,
                level: None,
                follows_input: false,
            },
            lists_documents: false,
            threads: 1,
        };
        let output = tempfile::NamedTempFile::new().expect("a temporary file");
        let mut sink = renderer.sink(output.reopen().expect("it is there"), 1);
        for _ in 0..MAX_CHUNKS {
            let mut batch = Batch::new(Arc::clone(&input));
            batch.end = chunker.fill(&mut batch.chunk);
            parser.parse(&mut batch);
            check(&batch);
            renderer.render(&mut batch, &parser.selector);
            sink.write(&input, &batch.chunk, &batch.output).ok()?;
            if batch.end.is_some() {
                sink.finish().ok().filter(|_| batch.completes_input())?;
                return std::fs::read(output).ok();
            }
        }
        None
    }
}

fn new_parser(content: FieldContent) -> Parser {
    let settings = CheckedSettings::new(Settings::default()).expect("valid settings");
    let fields = FieldPaths {
        content,
        scope: Some("m".into()),
        id: Some("m.0.i".into()),
        ..FieldPaths::default()
    };
    Parser::new(&settings, fields, Keep::First, MAX_RECORD_SIZE)
}

/// Only white space, byte-order marks, Ctrl-Z and an array's punctuation may stand between records.
fn assert_nothing_is_outside_records(batch: &Batch) {
    let is_array = matches!(&batch.input.layout, Layout::Json(json) if json.is_array);
    let is_filler = |byte: &u8| {
        byte.is_ascii_whitespace()
            || b"\xEF\xBB\xBF\x1A".contains(byte)
            || (is_array && b",]".contains(byte))
    };
    let bytes = batch.chunk.bytes();
    let mut last_end = 0;
    for record in &batch.records.all {
        assert!(
            bytes[last_end..record.span.range.start]
                .iter()
                .all(is_filler)
        );
        last_end = record.span.range.end;
    }
    assert!(bytes[last_end..].iter().all(is_filler));
}

/// Opens a state whose log has these bytes after its header.
pub fn state(bytes: &[u8]) {
    let new_engine = || {
        let window_time = Some(Duration::from_secs(1));
        let settings = Settings {
            sketch_len: 8,
            window_time,
            ..Settings::default()
        };
        Engine::new(CheckedSettings::new(settings).expect("valid settings")).expect("no files")
    };
    let folder = tempfile::tempdir().expect("a temporary folder");
    drop(StateWriter::open(folder.path(), None, &mut new_engine()).expect("a new state"));

    let path = folder.path().join("log-00000001");
    let mut log = std::fs::read(&path).expect("a log");
    match bytes {
        [0, raw @ ..] => log.extend_from_slice(raw),
        // A fuzzer would never guess the checksums, and so never get past them.
        payload => frame::append(&mut log, |out| out.extend_from_slice(payload)),
    }
    std::fs::write(path, log).expect("room on the disk");
    if let Ok((writer, _)) = StateWriter::open(folder.path(), None, &mut new_engine()) {
        let _ = writer.close();
    }
}
