//! Files with one text on each line, and texts that are HTML.

use super::stream_file;
use crate::support::{numbered, stream, stream_matches};

#[test]
fn a_text_file_loses_its_repeated_lines_and_keeps_its_blank_ones() {
    let run = stream_file("x.txt", "", "\u{FEFF}a b\r\n\r\nA, B\r\n\r\nc");

    assert_eq!(run.text(), "a b\r\n\r\n\r\nc\n");
}

/// As a table under the header on its second line, this would lose its last line.
#[test]
fn tabs_do_not_make_a_text_file_a_table() {
    let lines = "a\nb\ttext\nc\td\ne\td\n";

    assert_eq!(stream_file("x.txt", "", lines).text(), lines);
}

#[test]
fn format_lines_takes_json_as_plain_text() {
    let input = "{\"a\": 1}\n{\"a\": 1}\n";

    let found = stream_matches("--format lines", input);

    assert_eq!(found, ["stdin:2 copies stdin:1"]);
}

#[test]
fn plain_lines_in_a_pipe_need_the_format_option() {
    stream("", "a b\na b\n").assert_failure(&["--format"]);
}

/// Three pages on which a reader sees the words "fish" and "chips".
fn pages_that_look_alike() -> String {
    const DEPTH: usize = 50_000;
    let simple = "<p>fish</p><p>chips</p>";
    let with_hidden_parts = concat!(
        "<style>p { a: b }</style><script>if (a < b) x('<p>')</script>",
        "fish<!-- no --><br>&#99;hips",
    );
    let opening_tags = "<div>".repeat(DEPTH);
    let closing_tags = "</div>".repeat(DEPTH);
    let deeply_nested = format!("{opening_tags}Fish &amp; ch<b>ips</b>{closing_tags}");
    numbered([simple, with_hidden_parts, &deeply_nested])
}

#[test]
fn the_html_option_compares_what_a_reader_sees() {
    assert_eq!(stream("--html", pages_that_look_alike()).ids(), ["0"]);
}

#[test]
fn without_the_html_option_markup_is_text() {
    assert_eq!(stream("", pages_that_look_alike()).ids(), ["0", "1", "2"]);
}
