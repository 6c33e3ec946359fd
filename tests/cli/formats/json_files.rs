//! JSON arrays, and objects over several lines.

use fastrand::Rng;
use serde_json::{Value, json};

use super::stream_file;
use crate::support::{
    LiveStream, Sandbox, assert_same_bytes, gunzip, gzip, json_lines, mixed_texts,
    parse_json_lines, stream, stream_matches,
};

/// Over two chunks of records, with brackets, commas and escapes in their strings.
fn records() -> Vec<Value> {
    let mut rng = Rng::with_seed(1);
    let record = |(id, text)| {
        let noise: String = (0..8)
            .map(|_| rng.choice(['"', '\\', '[', ']', '{', '}', ',']).unwrap())
            .collect();
        json!({"id": id, "text": text, "more": [{"noise": noise}, []]})
    };
    mixed_texts(4000)
        .into_iter()
        .enumerate()
        .map(record)
        .collect()
}

fn pretty(value: &Value) -> String {
    serde_json::to_string_pretty(value).unwrap()
}

#[test]
fn each_form_comes_out_as_its_writer_would_write_the_kept_records() {
    let all = records();
    let kept = parse_json_lines(stream("", json_lines(all.clone())).text());
    assert!(kept.len() < all.len());
    let writers: [fn(&[Value]) -> String; 4] = [
        |records| json!(records).to_string(),
        |records| pretty(&json!(records)) + "\n",
        |records| format!("\u{FEFF}{}", pretty(&json!(records)).replace('\n', "\r\n")),
        |records| records.iter().map(|record| pretty(record) + "\n").collect(),
    ];

    for (number, write) in writers.into_iter().enumerate() {
        assert_same_bytes(
            stream("", write(&all)).text(),
            write(&kept),
            &format!("form {number}"),
        );
    }
}

#[test]
fn a_compressed_array_is_whole_in_a_batch_even_if_all_is_dropped() {
    let sandbox = Sandbox::new();
    let array = gzip(pretty(&json!(records())).as_bytes());
    sandbox.write("in/a.json.gz", &array);
    sandbox.write("in/b.json.gz", &array);

    sandbox.run("batch in -o out").assert_success();

    let read =
        |name| -> Vec<Value> { serde_json::from_slice(&gunzip(&sandbox.read(name))).unwrap() };
    assert_eq!(
        read("out/a.json.gz"),
        parse_json_lines(stream("", json_lines(records())).text())
    );
    assert_eq!(read("out/b.json.gz"), [""; 0]);
}

#[test]
fn several_arrays_become_one() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.json", "[]");
    sandbox.write("a.json", r#"[{"text":"a"},{"text":"b"}]"#);
    sandbox.write("b.json", r#"[{"text":"b"},{"text":"c"}]"#);

    let run = sandbox.run("stream empty.json a.json b.json --matches matches");

    assert_eq!(run.text(), r#"[{"text":"a"},{"text":"b"},{"text":"c"}]"#);
    assert_eq!(
        sandbox.read_matches("matches"),
        ["b.json:1 copies a.json:2"]
    );
}

#[test]
fn an_array_is_annotated() {
    let run = stream(
        "--emit annotated",
        "[\n {\"id\": 1, \"text\": \"a\"},\n {\"text\": \"a\"}\n]",
    );

    let annotated: Value = serde_json::from_str(&run.text()).unwrap();
    assert_eq!(annotated[1]["dedup"]["duplicate_of"], 1);
}

#[test]
fn an_item_that_is_no_object_is_its_own_text() {
    let run = stream_file("texts.json", "", r#"["a b", "c", "A, b", [1, 2], [1,2]]"#);

    assert_eq!(run.text(), r#"["a b", "c", [1, 2]]"#);
}

#[test]
fn objects_need_no_line_between_them() {
    let found = stream_matches("--format json", r#"{"text":"a"}{"text":"b"} {"text":"a"}"#);

    assert_eq!(found, ["stdin:3 copies stdin:1"]);
}

#[test]
fn a_bad_record_is_kept() {
    let input = r#"[{"text":"a"},{"text":oops},{"text":"b"}]"#;

    let run = stream("", input);

    run.assert_success_saying(&["stdin:2", "not valid JSON"]);
    assert_eq!(run.text(), input);
}

#[test]
fn a_file_that_is_cut_short_anywhere_fails() {
    let array = r#"[{"text":"a"}, {"text":"b\"]"} ]"#;
    for len in 1..array.len() {
        stream_file("in.json", "", &array[..len]).assert_failure(&["never closed"]);
    }
    stream("", "{\n \"text\": \"a\"\n}\n{\n \"text\"").assert_failure(&["never closed"]);
}

#[test]
fn a_second_array_is_not_lost_in_silence() {
    let run = stream("", "[{\"text\":\"a\"}]\n[{\"text\":\"b\"}]\n");

    run.assert_failure(&["more follows", "jq"]);
}

#[test]
fn records_within_one_object_are_refused_with_a_way_to_get_them_out() {
    for (options, json, remedy) in [
        (
            "",
            r#"{"text":{"0":"a","1":"a"},"n":{"0":1,"1":2}}"#,
            "orient",
        ),
        ("", r#"{"0":{"text":"a"},"1":{"text":"a"}}"#, "orient"),
        ("", r#"{"text":["a","a"],"n":[1,2]}"#, r#"jq '.["text"]'"#),
        (
            "",
            r#"{"v":1,"rows":[{"text":"a"},{"text":"a"}]}"#,
            r#"jq '.["rows"]'"#,
        ),
        (
            "--text-field rows",
            "{\n \"rows\": [\n  {\"q\": \"a\"}\n ]\n}",
            "jq",
        ),
    ] {
        stream_file("in.json", options, json).assert_failure(&[remedy]);
    }
}

#[test]
fn a_record_over_several_lines_gets_its_verdict_at_once() {
    let mut live = LiveStream::start(&Sandbox::new(), "");

    live.send("{\n\"text\": \"a\"}\n");

    assert_eq!(live.read_line(), "{\n");
}
