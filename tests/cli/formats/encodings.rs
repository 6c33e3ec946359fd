//! Byte order marks, line ends and character encodings of JSON Lines.

use crate::support::{Sandbox, assert_same_bytes, mixed_texts, numbered, stream, stream_matches};

const BYTE_ORDER_MARK: &str = "\u{FEFF}";

const INPUT: &str = r#"{"id":1,"text":"é a"}
{"id":2,"text":"b"}
{"id":3,"text":"é a"}
"#;

const KEPT: &str = r#"{"id":1,"text":"é a"}
{"id":2,"text":"b"}
"#;

#[test]
fn a_byte_order_mark_is_dropped() {
    let input = format!("{BYTE_ORDER_MARK}{INPUT}");

    assert_eq!(stream("", input).text(), KEPT);
}

#[test]
fn blank_lines_are_dropped() {
    let input = INPUT.replace('\n', "\n \n\n");

    assert_eq!(stream("", input).text(), KEPT);
}

#[test]
fn the_last_line_needs_no_line_end() {
    assert_eq!(stream("", INPUT.trim_end()).text(), KEPT);
}

#[test]
fn line_feeds_are_kept() {
    assert_eq!(stream("", INPUT).text(), KEPT);
}

#[test]
fn windows_line_ends_are_kept() {
    let input = INPUT.replace('\n', "\r\n");

    assert_eq!(stream("", input).text(), KEPT.replace('\n', "\r\n"));
}

#[test]
fn lone_carriage_returns_are_kept() {
    let input = INPUT.replace('\n', "\r");

    assert_eq!(stream("", input).text(), KEPT.replace('\n', "\r"));
}

#[test]
fn each_file_has_its_own_mark_last_line_and_line_numbers() {
    let sandbox = Sandbox::new();
    sandbox.write("first", r#"{"text":"a"}"#);
    sandbox.write("second", "\u{FEFF}{\"text\":\"b\"}\n\n{\"text\":\"a\"}");

    let run = sandbox.run("stream first second --matches matches");

    assert_eq!(run.text(), "{\"text\":\"a\"}\n{\"text\":\"b\"}\n");
    assert_eq!(sandbox.read_matches("matches"), ["second:3 copies first:1"]);
}

#[test]
fn utf16_comes_out_as_utf8() {
    let utf8 = numbered(mixed_texts(300));
    let expected = stream("", &utf8).text();
    for mark in ["", BYTE_ORDER_MARK] {
        let text = format!("{mark}{utf8}");
        let little_endian: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big_endian: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();

        assert_same_bytes(stream("", little_endian).text(), &expected, "little-endian");
        assert_same_bytes(stream("", big_endian).text(), &expected, "big-endian");
    }
}

#[test]
fn utf16_stays_if_it_is_named() {
    let as_utf16 = |text: &str| -> Vec<u8> {
        let marked = format!("{BYTE_ORDER_MARK}{text}");
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect()
    };

    let run = stream("--encoding utf-16", as_utf16(INPUT));

    assert_same_bytes(run.stdout, as_utf16(KEPT), "UTF-16");
}

#[test]
fn utf32_is_refused_with_a_way_to_convert_it() {
    let code_points = INPUT.chars().map(u32::from);
    let utf32: Vec<u8> = code_points.flat_map(u32::to_le_bytes).collect();

    stream("", utf32).assert_failure(&["UTF-32", "iconv"]);
}

#[test]
fn a_text_in_windows_1252_matches_the_same_in_utf8() {
    let windows_1252: &[u8] = b"{\"text\":\"caf\xE9 \x93x\x94\"}\n";
    let utf8 = r#"{"text":"café x"}"#.as_bytes();

    let found = stream_matches("", [windows_1252, utf8].concat());

    assert_eq!(found, ["stdin:2 copies stdin:1"]);
}
