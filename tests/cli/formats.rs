//! Tables, plain lines, HTML, and the fields of well-known dumps.

use serde_json::json;

use crate::support::*;

fn filtered(name: &str, options: &str, contents: impl AsRef<[u8]>) -> Run {
    Sandbox::new()
        .write(name, contents)
        .run(&format!("stream {name} {options}"))
}

#[test]
fn tables_as_spreadsheets_save_them() {
    for top in [
        "id,text\n",
        "\u{FEFF}\"ID\", Text \n",
        "Export of 3 May\n\nid,text\n",
        "sep=,\nid,text\n",
    ] {
        for (delimiter, line_end) in [(",", "\n"), (";", "\r\n"), ("\t", "\r\n")] {
            let saved = |text: &str| text.replace(',', delimiter).replace('\n', line_end);
            let kept = saved(&format!("{top}1,\"a, \"\"b\"\"\nc\"\n2,\n"));
            let whole = kept.clone() + &saved("\n  \n3,A B C");
            assert_eq!(filtered("x.csv", "", &whole).text(), kept);
            assert_eq!(stream("", &whole).text(), kept);
        }
    }
    assert_eq!(
        matches("", "text,n\n\"a\nb\",1\na b,2\n"),
        ["stdin:4>stdin:2"]
    );
    assert_eq!(filtered("x.csv", "", "text\na\na\n").text(), "text\na\n");
    assert_eq!(
        matches("--format csv", "id,text\r1,\"a\nb\"\r2,c\r3,c\r"),
        ["3>2"]
    );
    filtered("x.csv", "", "id,review,kind\n1,a,body\n2,b,x\n3,c,x\n").exits(1, &["`review`"]);
    filtered("x.csv", "", "title,year\na,1\n").exits(1, &["`title`", "`year`", "--text-field"]);
}

#[test]
fn a_large_table_is_cut_between_records() {
    let texts = mixed_texts(4000);
    let rows = texts.iter().enumerate().map(|(id, text)| {
        format!(
            "{id},\"{}\"\n",
            text.replace('"', "\"\"").replace('a', "\n")
        )
    });
    let expected = matches(
        "",
        numbered(texts.iter().map(|text| text.replace('a', "\n"))),
    );
    assert_eq!(
        matches("", format!("id,text\n{}", String::from_iter(rows))),
        expected
    );
}

#[test]
fn broken_rows_are_kept_and_named() {
    let table = "id,text\n1,a\n2,a,b\n3,\"never closed\n4,a\n";
    assert_eq!(
        filtered("x.csv", "", table)
            .exits(
                0,
                &["x.csv:3: 3 fields", "x.csv:4: a quote is never closed"]
            )
            .text(),
        table
    );
    let stray = "id,text,title\n1,a,t\n2,a,\"Open\n3,b,t\n4,c,\"fine\"\n";
    assert_eq!(
        filtered("x.csv", "", stray)
            .exits(0, &["x.csv:3: a stray quote"])
            .text(),
        stray
    );
    let unquoted = "id\ttext\n1\t\"Stop\" he said\n2\t\"a\n3\t\"a\n";
    assert_eq!(matches("", unquoted), ["3>2"]);
}

#[test]
fn tables_are_annotated_once_and_share_one_header() {
    let once = filtered(
        "x.csv",
        "--emit annotated",
        "id,text\r\n\"1,x\",a\r\n2,a\r\n",
    )
    .text();
    assert_eq!(
        once,
        "id,text,dedup.duplicate_of,dedup.similarity\r\n\"1,x\",a,,\r\n2,a,\"1,x\",1\r\n"
    );
    assert_eq!(filtered("x.csv", "--emit annotated", &once).text(), once);
    assert!(
        filtered("x.csv", "--emit annotated", "id,text,x\n1,a\n2,a\n")
            .text()
            .ends_with("\n2,a,,1,1\n")
    );
    let sandbox = Sandbox::new();
    sandbox
        .write("a.csv", "id,text\n1,a")
        .write("b.csv", "id,text\n2,a\n3,b\n")
        .write("c.csv", "text,id\nc,4\n");
    assert_eq!(
        sandbox.run("stream a.csv b.csv").text(),
        "id,text\n1,a\n3,b\n"
    );
    sandbox
        .run("stream a.csv c.csv")
        .exits(1, &["c.csv", "dyft batch"]);
}

#[test]
fn plain_lines() {
    assert_eq!(
        filtered("x.txt", "", "\u{FEFF}a b\r\n\r\nA, B\r\n\r\nc").text(),
        "a b\r\n\r\n\r\nc\n"
    );
    assert_eq!(
        filtered("x.txt", "", "a\nb\ttext\nc\td\ne\td\n")
            .text()
            .lines()
            .count(),
        4
    );
    assert_eq!(
        matches("--format lines", "{\"a\": 1}\n{\"a\": 1}\n"),
        ["stdin:2>stdin:1"]
    );
    stream("", "a b\na b\n").exits(1, &["--format"]);
}

#[test]
fn html_is_reduced_to_what_a_reader_sees() {
    let deep = format!(
        "{}Fish &amp; ch<b>ips</b>{}",
        "<div>".repeat(50_000),
        "</div>".repeat(50_000)
    );
    let pages = [
        "<p>fish</p><p>chips</p>",
        "<style>p { a: b }</style><script>if (a < b) x('<p>')</script>fish<!-- no --><br>&#99;hips",
        &deep,
    ];
    assert_eq!(stream("--html", numbered(pages)).ids(), ["0"]);
    assert_eq!(stream("", numbered(pages)).ids().len(), 3);
}

#[test]
fn the_fields_of_well_known_dumps() {
    let dumps: [fn(&str, &str) -> serde_json::Value; 6] = [
        |id, time| json!({ "text": "a", "url": id, "timestamp": time }),
        |id, time| json!({ "raw_content": "a", "url": id, "date_download": time, "title": id }),
        |id, time| json!({ "content": "a", "warc_headers": { "warc-record-id": id, "warc-date": time } }),
        |id, time| json!({ "text": "a", "id": id, "created": time, "metadata": { "url": "u" } }),
        |id, time| json!({ "body": "a", "id": id, "created_utc": time }),
        |id, time| json!({ "selftext": "", "title": "a", "id": id, "created_utc": time }),
    ];
    for record in dumps {
        let input = jsonl([
            record("x", "2020-01-01"),
            record("y", "2020-01-02"),
            record("z", "2021-01-01"),
        ]);
        assert_eq!(
            matches("--window-time 7d --time-field auto", &input),
            ["y>x"],
            "{input}"
        );
    }
    assert_eq!(
        matches("", "{\"text\":\"a\",\"url\":\"u\"}\n".repeat(2)),
        ["stdin:2>stdin:1"]
    );
    stream("", "{\"index\":{\"_id\":\"1\"}}\n{\"text\":\"a\"}\n")
        .exits(1, &["CirrusSearch", "grep -v"]);
}
