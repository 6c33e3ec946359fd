//! What the fuzzer in `fuzz/` runs. Only its builds have this module.

use std::sync::LazyLock;

use crate::engine::{Engine, Rules};
use crate::format::chunker::InputEnd;
use crate::format::fields::{FieldContent, FieldPaths, FieldSelector, FieldValues};
use crate::format::input::{InputPath, Opener};
use crate::format::{json, jsonl, numbers, time};
use crate::named::Named;
use crate::pipeline::batch::Batch;
use crate::pipeline::parse::{Keep, Parser};
use crate::pipeline::render::{Emit, Renderer};
use crate::simd::{Isa, dispatch, hash};
use crate::state::{Log, frame};
use crate::text::{Shingler, token_strings};
use crate::{Settings, Shape, Tokens};

/// Every vector path and the one-pass path against the general tokenizer.
pub fn tokens(bytes: &[u8]) {
    let (text, mut shingler) = (String::from_utf8_lossy(bytes), Shingler::default());
    for &(_, mode) in Tokens::NAMES {
        let expected = Vec::from_iter(
            token_strings(&text, mode)
                .iter()
                .map(|token| hash::token(token.as_bytes())),
        );
        for isa in Isa::available() {
            dispatch!(isa, |k| shingler.tokenize(k, &text, mode));
            assert_eq!(shingler.tokens, expected, "{isa:?} {mode:?} {text:?}");
        }
    }
}

/// The scanner on every instruction set against serde_json, and the parsers of values.
pub fn json(bytes: &[u8]) {
    static SELECTOR: LazyLock<FieldSelector> = LazyLock::new(|| {
        FieldSelector::new(FieldPaths {
            text: vec!["t".into()],
            id: Some("m.i".into()),
            ..FieldPaths::default()
        })
    });
    let by_isa = Vec::from_iter(Isa::available().into_iter().map(|isa| {
        let mut values = FieldValues::default();
        dispatch!(isa, |k| json::extract(k, bytes, &SELECTOR, &mut values)).ok()?;
        SELECTOR
            .text(&values, &mut Vec::new())
            .ok()
            .map(<[u8]>::to_vec)
    }));
    assert!(by_isa.iter().all(|text| *text == by_isa[0]));
    let mut annotated = Vec::new();
    jsonl::annotate(bytes, b"7", &mut annotated);
    if let Ok(serde_json::Value::Object(mut record)) = serde_json::from_slice(bytes) {
        if let Some(text) = record.get("t").and_then(|text| text.as_str()) {
            assert_eq!(by_isa[0].as_deref(), Some(text.as_bytes()));
        }
        record.insert("dedup".into(), 7.into());
        assert_eq!(
            serde_json::from_slice::<serde_json::Value>(&annotated).ok(),
            Some(record.into())
        );
    }
    let text = String::from_utf8_lossy(bytes);
    let shape = Shape::new(7, 3).expect("a valid shape");
    let _ = (
        time::parse(&text),
        numbers::parse_vector(&text, &mut Vec::new()),
    );
    let _ = [numbers::Notation::String, numbers::Notation::Number]
        .map(|notation| numbers::parse_sketch(&text, notation, shape));
}

/// A whole input of any format: WARC and HTTP, tables, HTML, encodings.
pub fn input(bytes: &[u8]) {
    static PARSER: LazyLock<Parser> = LazyLock::new(|| {
        let rules = Rules::new(Settings::default()).expect("valid settings");
        Parser::new(
            &rules,
            FieldPaths {
                content: FieldContent::Html,
                ..FieldPaths::default()
            },
            Keep::First,
            1 << 16,
        )
    });
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(&file, bytes).expect("room");
    let reading = Opener {
        max_record_size: 1 << 16,
        format: None,
        read_ahead: 0,
        monitor: Default::default(),
    };
    let Ok((input, mut chunker)) =
        reading.open(&InputPath::new(file.path().into(), 0), &PARSER.selector)
    else {
        return;
    };
    let mut batch = Batch::reuse(None, &input.into());
    let is_whole = matches!(chunker.fill(&mut batch.chunk), Some(InputEnd::Complete));
    PARSER.parse(&mut batch);
    // No byte that could be part of a record is outside one.
    let (mut rest, mut end) = (Vec::new(), 0);
    for span in batch
        .contents
        .records
        .iter()
        .map(|record| record.place.range.clone())
        .chain([batch.chunk.size()..0])
    {
        rest.extend_from_slice(
            &batch.chunk.bytes()[std::mem::replace(&mut end, span.end)..span.start],
        );
    }
    assert!(
        !is_whole
            || rest
                .iter()
                .all(|byte| byte.is_ascii_whitespace() || b"\xEF\xBB\xBF\x1A".contains(byte))
    );
    let output_compression = crate::format::compression::OutputCompression {
        compression: None,
        level: None,
        follows_input: false,
    };
    Renderer {
        emit: Emit::Annotated,
        on_error: Default::default(),
        output_compression,
    }
    .render(&mut batch);
}

/// A log with these bytes after its header: as they are, and as a frame with right checksums.
pub fn state(bytes: &[u8]) {
    let settings = Settings {
        sketch_len: 8,
        window_time: Some(std::time::Duration::from_secs(1)),
        ..Settings::default()
    };
    let engine =
        || Engine::new(Rules::new(settings.clone()).expect("valid settings")).expect("no files");
    let folder = tempfile::tempdir().expect("a temporary folder");
    drop(Log::open(folder.path(), &mut engine()).expect("a new state"));
    let path = folder.path().join("log-00000001");
    let mut log = std::fs::read(&path).expect("a log");
    match bytes {
        [0, rest @ ..] => log.extend_from_slice(rest),
        _ => frame::append(&mut log, |out| out.extend_from_slice(bytes)),
    }
    std::fs::write(path, log).expect("room");
    let _ = Log::open(folder.path(), &mut engine()).map(Log::close);
}
