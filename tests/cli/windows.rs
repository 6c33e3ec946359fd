//! Forgetting, by count, by time and for lack of memory.

use serde_json::{Value, json};

use crate::support::*;

const BY_TIME: &str = "--window-time 10s --time-field t";

fn timed<T: Into<Value>>(records: impl IntoIterator<Item = (String, T)>) -> String {
    jsonl(
        records
            .into_iter()
            .enumerate()
            .map(|(id, (text, time))| json!({ "id": id, "text": text, "t": time.into() })),
    )
}

fn same_text<T: Into<Value>>(times: impl IntoIterator<Item = T>) -> String {
    timed(times.into_iter().map(|time| ("a".into(), time)))
}

#[test]
fn a_window_by_count() {
    let input = numbered(["a", "b", "a", "c", "a", "b"]);
    assert_eq!(matches("--window 2", &input), ["2>0"]);
    assert_eq!(matches("--window 2 --refresh", &input), ["2>0", "4>0"]);
    assert_eq!(matches("--window 2 --remember all", &input), ["2>0", "4>2"]);
    assert_eq!(stats("--window 2", &input)["evicted"], 3);
}

#[test]
fn a_window_by_time() {
    assert_eq!(matches(BY_TIME, same_text([0, 8, 16])), ["1>0"]);
    assert_eq!(
        matches(&format!("{BY_TIME} --refresh"), same_text([0, 8, 16])),
        ["1>0", "2>0"]
    );
    assert_eq!(
        matches(BY_TIME, same_text([0, 10, 1000, 1001])),
        ["1>0", "3>2"]
    );
}

#[test]
fn spellings_of_a_time_are_one_instant() {
    let spellings = [
        json!(1_699_920_000),
        json!(1_699_920_000.0),
        json!("1699920000"),
        json!(1_699_920_000_000_u64),
        json!("2023-11-14T01:00:00+01:00"),
        json!("2023-11-14 00:00:00Z"),
        json!("2023-11-14T00:00:00"),
        json!("2023-11-14"),
    ];
    for time in spellings {
        assert_eq!(
            matches(
                BY_TIME,
                same_text([time, json!(1_699_920_010), json!(1_699_920_011)])
            ),
            ["1>0"]
        );
    }
}

#[test]
fn a_stray_time_neither_empties_the_window_nor_stops_it() {
    for stray in [
        json!("9999-12-31T23:59:59Z"),
        json!(0),
        json!(null),
        json!("soon"),
    ] {
        for position in [0, 1, 2] {
            let mut records = vec![
                ("a".to_owned(), json!(1000)),
                ("b".into(), json!(999)),
                ("a".into(), json!(1001)),
            ];
            records.insert(position, ("stray".into(), stray.clone()));
            records.extend((0..100).map(|step| (paragraph(step), json!(1002 + step))));
            let counts = stats(BY_TIME, timed(records));
            assert_eq!(counts["duplicates"], 1, "{stray} at {position}");
            assert!(
                counts["remembered"].as_u64().unwrap() < 20,
                "{stray} at {position}"
            );
        }
    }
    stream(BY_TIME, same_text([45_366.25, 45_400.5])).exits(0, &["day numbers"]);
    stream(BY_TIME, same_text([json!(0), json!("01/02/2024")]))
        .exits(0, &["stdin:2", "01/02/2024", "1 undated"]);
}

#[test]
fn the_memory_limit_evicts_with_one_warning() {
    let input = numbered(
        (0..20_000)
            .chain([0, 19_999])
            .map(|number| format!("text {number}")),
    );
    let sandbox = Sandbox::new();
    let run = sandbox
        .pipe("stream --max-memory 4MiB --matches m --stats s", input)
        .ok();
    assert_eq!(run.stderr.matches("--max-memory").count(), 1);
    assert_eq!(sandbox.matches("m"), ["20001>19999"]);
    assert!((3000..12_000).contains(&sandbox.json("s")["remembered"].as_u64().unwrap()));
}
