//! CSV and TSV.

use super::stream_file;
use crate::support::{Sandbox, mixed_texts, numbered, stream, stream_matches};

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    const HEADERS: [&str; 4] = [
        "id,text\n",
        "\u{FEFF}\"ID\", Text \n",
        "Export of 3 May\n\nid,text\n",
        "sep=,\nid,text\n",
    ];
    // The first text has a delimiter, quotes and a line end in it, and the second is blank.
    const KEPT_ROWS: &str = "1,\"a, \"\"b\"\"\nc\"\n2,\n";
    // Two blank lines, and a copy of the first text.
    const DROPPED_ROWS: &str = "\n  \n3,A B C";

    for header in HEADERS {
        for (delimiter, line_end) in [(",", "\n"), (";", "\r\n"), ("\t", "\r\n")] {
            let in_dialect = |text: String| text.replace(',', delimiter).replace('\n', line_end);
            let input = in_dialect([header, KEPT_ROWS, DROPPED_ROWS].concat());
            let expected = in_dialect([header, KEPT_ROWS].concat());

            assert_eq!(stream_file("x.csv", "", &input).text(), expected);
            assert_eq!(stream("", &input).text(), expected);
        }
    }
}

#[test]
fn a_row_without_an_id_is_named_by_the_line_on_which_it_starts() {
    let table = "text,n\n\"a\nb\",1\na b,2\n";

    assert_eq!(stream_matches("", table), ["stdin:4 copies stdin:2"]);
}

#[test]
fn a_table_may_have_one_column() {
    let run = stream_file("x.csv", "", "text\na\na\n");

    assert_eq!(run.text(), "text\na\n");
}

#[test]
fn rows_may_end_in_a_lone_carriage_return() {
    let table = "id,text\r1,\"a\nb\"\r2,c\r3,c\r";

    assert_eq!(stream_matches("--format csv", table), ["3 copies 2"]);
}

#[test]
fn a_missing_text_column_fails_and_lists_the_columns_that_are_there() {
    let run = stream_file("x.csv", "", "title,year\na,1\n");

    run.assert_failure(&["`title`", "`year`", "--text-field"]);
}

#[test]
fn a_row_with_a_cell_that_looks_like_a_column_name_is_not_the_header() {
    let table = "id,review,kind\n1,a,body\n2,b,x\n3,c,x\n";

    stream_file("x.csv", "", table).assert_failure(&["`review`"]);
}

/// Threads get a large table in pieces, and a line end inside quotes must not end a piece.
#[test]
fn a_large_table_is_divided_between_rows() {
    let mut texts = Vec::new();
    let mut table = String::from("id,text\n");
    for (id, text) in mixed_texts(4000).iter().enumerate() {
        let on_many_lines = text.replace('a', "\n");
        let escaped = on_many_lines.replace('"', "\"\"");
        table += &format!("{id},\"{escaped}\"\n");
        texts.push(on_many_lines);
    }

    let found = stream_matches("", table);

    assert_eq!(found, stream_matches("", numbered(texts)));
}

#[test]
fn rows_with_too_many_fields_or_an_open_quote_are_kept_and_named() {
    let table = "id,text\n1,a\n2,a,b\n3,\"never closed\n4,a\n";

    let run = stream_file("x.csv", "", table);

    run.assert_success_saying(&["x.csv:3: 3 fields", "x.csv:4: a quote is never closed"]);
    assert_eq!(run.text(), table);
}

/// Read strictly, the quote in row 2 runs on to row 4, and makes one duplicate of three rows.
#[test]
fn a_stray_quote_loses_no_rows() {
    let table = "id,text,title\n1,a,t\n2,a,\"Open\n3,b,t\n4,c,\"fine\"\n";

    let run = stream_file("x.csv", "", table);

    run.assert_success_saying(&["x.csv:3: a stray quote"]);
    assert_eq!(run.text(), table);
}

#[test]
fn in_a_tsv_without_quoting_a_quote_is_text() {
    let table = "id\ttext\n1\t\"Stop\" he said\n2\t\"a\n3\t\"a\n";

    assert_eq!(stream_matches("", table), ["3 copies 2"]);
}

#[test]
fn tables_with_the_same_columns_share_one_header() {
    let sandbox = Sandbox::new();
    sandbox.write("first.csv", "id,text\n1,a");
    sandbox.write("second.csv", "id,text\n2,a\n3,b\n");

    let run = sandbox.run("stream first.csv second.csv");

    assert_eq!(run.text(), "id,text\n1,a\n3,b\n");
}

#[test]
fn tables_with_other_columns_cannot_share_an_output() {
    let sandbox = Sandbox::new();
    sandbox.write("first.csv", "id,text\n1,a");
    sandbox.write("swapped.csv", "text,id\nc,4\n");

    let run = sandbox.run("stream first.csv swapped.csv");

    run.assert_failure(&["swapped.csv", "dyft batch"]);
}

#[test]
fn quoted_cells_of_several_lines_stay_whole_in_a_header_and_in_tsv() {
    for (name, kept, copy) in [
        (
            "x.tsv",
            "text\tid\n\"Dear all,\n\"\"a\"\"\nBye\"\t1\n\"Dear all,\n\"\"b\"\"\nBye\"\t2\n",
            "dear all b bye\t3\n",
        ),
        (
            "x.csv",
            "id,\"Rating\n(1-5)\",text\n1,5,a\n2,5,b\n",
            "3,4,B\n",
        ),
        ("x.csv", "\u{FEFF}\"A\nB\nC\",text\n1,a\n2,b\n", "3,B\n"),
    ] {
        assert_eq!(stream_file(name, "", [kept, copy].concat()).text(), kept);
    }
}

#[test]
fn a_row_is_not_taken_for_the_header_under_an_unnamed_index() {
    let table = ",kind,message\n0,text,Good morning\n1,text,The ferry is late\n2,text,Thanks\n";

    stream_file("x.csv", "", table).assert_failure(&["`message`", "--text-field"]);
    assert_eq!(
        stream_file("x.csv", "--text-field message", table).text(),
        table
    );
}

#[test]
fn a_table_whose_rows_end_in_returns_keeps_every_byte() {
    let kept = "id,text\r1,\"two\nlines\"\r2,\"and\r\nmore\"\r3,c\r";

    let run = stream_file("in.csv", "", format!("{kept}4,two lines\r"));

    assert_eq!(run.text(), kept);
}

#[test]
fn a_quote_within_a_cell_does_not_hide_that_rows_end_in_returns() {
    let kept = "id,text\r1,a 5\" nail\r2,\"two\nlines\"\r3,c\r";

    let run = stream_file("in.csv", "", format!("{kept}4,c\r"));

    assert_eq!(run.text(), kept);
}

#[test]
fn a_header_may_be_longer_than_what_is_usually_looked_at() {
    let many_names: String = (0..30_000).map(|number| format!("c{number},")).collect();
    let name_of_many_lines = format!("\"{}\",", "note\n".repeat(30_000));
    for first_names in [many_names, name_of_many_lines] {
        let empty_cells = ",".repeat(first_names.matches(',').count());
        let kept = format!("{first_names}text\n{empty_cells}a\n");

        let run = stream_file("in.csv", "", format!("{kept}{empty_cells}A\n"));

        assert!(run.text() == kept);
    }
}

#[test]
fn quotes_on_two_lines_of_a_tsv_file_need_not_be_one_cell() {
    let kept = "id\ttext\n1\t\"Twelve inch\n2\tnails\n3\tof 12\"\n";

    assert_eq!(
        stream_file("in.tsv", "", format!("{kept}4\tNails\n")).text(),
        kept
    );
}

#[test]
fn every_row_that_ends_in_a_return_may_have_line_feeds() {
    let kept = "text\r\"a\nb\nc\nd\"\r";

    assert_eq!(
        stream_file("in.csv", "", format!("{kept}\"A\nB\nC\nD\"\r")).text(),
        kept
    );
}

#[test]
fn a_cell_of_several_lines_with_backslashes_before_its_quotes_is_refused() {
    let row = |id, tail| format!("{id},\"say \\\"{id}\\\" first{tail}\",en\n");
    let in_one_line = format!("id,text,lang\n{}{}", row(1, ""), row(2, ""));
    let torn = format!("id,text,lang\n{}{}", row(1, "\none"), row(2, "\ntwo"));

    assert_eq!(stream("--format csv", &in_one_line).text(), in_one_line);
    stream("--format csv", torn).assert_failure(&[":2: ", "doubled quotes"]);
}
