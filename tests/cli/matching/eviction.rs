//! Forgetting old records: by count, by time, and for lack of memory.

use serde::Serialize;
use serde_json::json;

use crate::support::{
    Sandbox, json_lines, numbered, paragraph, stream, stream_matches, stream_stats,
};

/// In a window of two, "c" evicts the first "a", unless the second "a" has renewed it.
const SPACED_COPIES: [&str; 6] = ["a", "b", "a", "c", "a", "b"];

#[test]
fn a_window_by_count_forgets_the_oldest_kept_record() {
    let found = stream_matches("--window 2", numbered(SPACED_COPIES));

    assert_eq!(found, ["2 copies 0"]);
}

#[test]
fn forgotten_records_are_counted() {
    let stats = stream_stats("--window 2", numbered(SPACED_COPIES));

    assert_eq!(stats["evicted"], 3);
}

#[test]
fn with_refresh_a_match_keeps_the_original_in_a_window_by_count() {
    let found = stream_matches("--window 2 --refresh", numbered(SPACED_COPIES));

    assert_eq!(found, ["2 copies 0", "4 copies 0"]);
}

#[test]
fn with_remember_all_a_duplicate_takes_a_place_in_the_window() {
    let found = stream_matches("--window 2 --remember all", numbered(SPACED_COPIES));

    assert_eq!(found, ["2 copies 0", "4 copies 2"]);
}

const TEN_SECOND_WINDOW: &str = "--window-time 10s --time-field time";

/// One text at each of `times`, with ids that count from zero. A number is a time in seconds.
fn same_text_at<T: Serialize>(times: impl IntoIterator<Item = T>) -> String {
    let mut records = Vec::new();
    for (id, time) in times.into_iter().enumerate() {
        records.push(json!({ "id": id, "text": "a", "time": time }));
    }
    json_lines(records)
}

#[test]
fn a_window_by_time_forgets_a_record_that_is_too_old() {
    let found = stream_matches(TEN_SECOND_WINDOW, same_text_at([0, 8, 16]));

    assert_eq!(found, ["1 copies 0"]);
}

#[test]
fn with_refresh_a_match_keeps_the_original_in_a_window_by_time() {
    let options = format!("{TEN_SECOND_WINDOW} --refresh");

    let found = stream_matches(&options, same_text_at([0, 8, 16]));

    assert_eq!(found, ["1 copies 0", "2 copies 0"]);
}

#[test]
fn a_window_by_time_includes_its_end_and_follows_a_long_pause() {
    let found = stream_matches(TEN_SECOND_WINDOW, same_text_at([0, 10, 1000, 1001]));

    assert_eq!(found, ["1 copies 0", "3 copies 2"]);
}

#[test]
fn every_spelling_of_a_time_is_the_same_instant() {
    const MIDNIGHT: u64 = 1_699_920_000;
    let last_second_in_window = json!(MIDNIGHT + 10);
    let first_second_outside = json!(MIDNIGHT + 11);
    for midnight in [
        json!(MIDNIGHT),
        json!(MIDNIGHT as f64),
        json!(MIDNIGHT.to_string()),
        json!(MIDNIGHT * 1000),
        json!("2023-11-14T01:00:00+01:00"),
        json!("2023-11-14 00:00:00Z"),
        json!("2023-11-14T00:00:00"),
        json!("2023-11-14"),
    ] {
        let input = same_text_at([&midnight, &last_second_in_window, &first_second_outside]);

        let found = stream_matches(TEN_SECOND_WINDOW, input);

        assert_eq!(found, ["1 copies 0"], "{midnight}");
    }
}

/// If a time far ahead were believed, all before it would expire, and nothing after it ever would.
#[test]
fn one_stray_time_neither_empties_the_window_nor_stops_it() {
    // One copy, and then a distinct text every second for ten times the length of the window.
    let mut ordinary = vec![
        json!({ "text": "a", "time": 1000 }),
        json!({ "text": "b", "time": 999 }),
        json!({ "text": "a", "time": 1001 }),
    ];
    for second in 0..100 {
        ordinary.push(json!({ "text": paragraph(second), "time": 1002 + second }));
    }

    for stray_time in [
        json!("9999-12-31T23:59:59Z"),
        json!(0),
        json!(null),
        json!("soon"),
    ] {
        for position in [0, 1, 2] {
            let mut records = ordinary.clone();
            records.insert(position, json!({ "text": "stray", "time": stray_time }));

            let stats = stream_stats(TEN_SECOND_WINDOW, json_lines(records));

            let case = format!("{stray_time} at position {position}");
            assert_eq!(stats["duplicates"], 1, "{case}");
            assert!(stats["remembered"].as_u64().unwrap() < 20, "{case}");
        }
    }
}

#[test]
fn times_that_look_like_a_spreadsheets_day_numbers_get_a_warning() {
    let run = stream(TEN_SECOND_WINDOW, same_text_at([45_366.25, 45_400.5]));

    run.assert_success_saying(&["day numbers"]);
}

#[test]
fn an_ambiguous_date_is_named_and_counted_as_undated() {
    let run = stream(
        TEN_SECOND_WINDOW,
        same_text_at([json!(0), json!("01/02/2024")]),
    );

    run.assert_success_saying(&["stdin:2", "01/02/2024", "1 undated"]);
}

#[test]
fn the_memory_limit_forgets_the_oldest_records_with_one_warning() {
    let sandbox = Sandbox::new();
    let mut texts: Vec<_> = (0..20_000).map(|number| format!("text {number}")).collect();
    let oldest = texts.first().unwrap().clone();
    let newest = texts.last().unwrap().clone();
    texts.extend([oldest, newest]);

    let arguments = "stream --max-memory 4MiB --matches matches --stats stats";
    let run = sandbox.run_with_input(arguments, numbered(texts));

    run.assert_success();
    assert_eq!(run.stderr.matches("--max-memory").count(), 1);
    assert_eq!(sandbox.read_matches("matches"), ["20001 copies 19999"]);
    let remembered = sandbox.read_json("stats")["remembered"].as_u64().unwrap();
    assert!((3000..12_000).contains(&remembered), "{remembered}");
}
