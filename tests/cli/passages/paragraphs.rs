//! `--paragraphs`: which paragraphs are cut, and which records are dropped.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::{run_batch, sandbox_with_corpus, shards_of, text, texts_with_shared_paragraphs};
use crate::support::{
    Sandbox, assert_contains, assert_same_bytes, json_lines, numbered, parse_json_lines, stream,
    unquoted,
};

fn texts_of(output: impl AsRef<[u8]>) -> Vec<String> {
    let records = parse_json_lines(output);
    records
        .iter()
        .map(|record| unquoted(&record["text"]))
        .collect()
}

#[track_caller]
fn cut(options: &str, input: impl AsRef<[u8]>) -> Vec<String> {
    let run = stream(&format!("--paragraphs {options}"), input);
    run.assert_success();
    texts_of(run.text())
}

#[test]
fn a_paragraph_goes_with_one_gap_wherever_it_stands() {
    let shared = text(0, 20);
    for (before, after) in [
        ("S\n\nA", "A"),
        ("A\n\nS", "A"),
        ("A\n\nS\n", "A\n"),
        ("A\n\nS\n \n\nB", "A\n\nB"),
        ("\nS\r\n\r\nA\r\n\r\nS\r\n\r\nS\r\n", "\nA\r\n"),
        ("A\nS\nshort\nS", "A\nshort"),
        ("A\nS\n\n", "A\n\n"),
        ("A\rS\rB", "A\rB"),
        // With a blank line elsewhere, a line end does not end a paragraph.
        ("A\nS\n\nB", "A\nS\n\nB"),
    ] {
        let fill = |pattern: &str| {
            pattern
                .replace('S', &shared)
                .replace('A', &text(1, 30))
                .replace('B', &text(2, 30))
        };

        let kept = cut("", numbered([shared.clone(), fill(before)]));

        assert_eq!(kept[1], fill(after), "{before:?}");
    }
}

#[test]
fn a_near_copy_is_cut_and_names_its_record_and_its_place() {
    let sandbox = Sandbox::new();
    let edited = format!("{} changed", text(0, 79).to_uppercase());
    let first = format!("{}\n\n{}", text(1, 50), text(0, 80));
    let second = format!("中文\n\n{edited}\n\n{}", text(2, 80));

    let run = sandbox.run_with_input(
        "stream --paragraphs --verify exact --matches m",
        numbered([&first, &second]),
    );

    let percent = 100.0 * edited.len() as f64 / (first.len() + second.chars().count()) as f64;
    run.assert_success_saying(&[&format!("1 paragraphs cut, {percent:.1}% of the text")]);
    let mut found = sandbox.read_json("m");
    found["distance"].take();
    let expected = json!({
        "id": 1, "duplicate_of": 0, "similarity": 0.974, "distance": null,
        "kind": "paragraph", "start": 4, "end": 4 + edited.len(),
    });
    assert_eq!(found, expected);
}

#[test]
fn a_record_of_scraps_is_dropped_and_is_never_named() {
    let sandbox = Sandbox::new();
    let scraps = format!("Hello all\n\n{}\n\nBest wishes", text(0, 20));
    let verses = format!("{}\n\n{}\n\n{}", text(2, 7), text(0, 20), text(3, 6));
    let input = numbered([
        format!("{}\n\n{}", text(0, 20), text(1, 60)),
        scraps.clone(),
        scraps,
        verses,
    ]);

    let run = sandbox.run_with_input("stream --paragraphs --matches m", input);

    assert_eq!(run.ids(), ["0", "3"]);
    let lines = parse_json_lines(sandbox.read("m"));
    let kinds: Vec<&Value> = lines.iter().map(|line| &line["kind"]).collect();
    assert_eq!(
        kinds,
        ["paragraph", "scraps", "paragraph", "scraps", "paragraph"]
    );
    assert!(lines.iter().all(|line| line["duplicate_of"] == 0));
}

#[test]
fn a_rule_of_dashes_always_stays() {
    let with_rule = |seed| format!("{}\n\n{}", text(seed, 30), "- ".repeat(30));
    let texts = [with_rule(0), with_rule(1)];

    assert_eq!(cut("", numbered(&texts)), texts);
}

#[test]
fn a_title_counts_as_words_that_are_left() {
    let post = |title: String| json!({ "title": title, "selftext": text(0, 14) });
    let input = json_lines([post(text(1, 20)), post(text(2, 20)), post(text(3, 5))]);

    let kept = parse_json_lines(stream("--paragraphs", input).text());

    assert_eq!(
        kept,
        [
            post(text(1, 20)),
            json!({ "title": text(2, 20), "selftext": "" })
        ]
    );
}

/// What is left of texts whose paragraphs are either equal or unrelated, at a threshold of 1.
fn kept_by_model(texts: &[String]) -> Vec<String> {
    let mut whole_texts = Vec::new();
    let mut paragraphs = Vec::new();
    let mut kept = Vec::new();
    for text in texts {
        let words: Vec<&str> = text.split_whitespace().collect();
        if whole_texts.contains(&words) {
            continue;
        }
        let gap = if text.contains("\n\n") { "\n\n" } else { "\n" };
        let mut left = Vec::new();
        for paragraph in text.split(gap) {
            if paragraph.split(' ').count() < 13 || !paragraphs.contains(&paragraph) {
                left.push(paragraph);
                paragraphs.push(paragraph);
            }
        }
        let left = left.join(gap);
        if left == *text || left.split_whitespace().count() >= 13 {
            whole_texts.push(words);
            kept.push(left);
        }
    }
    kept
}

#[test]
fn what_is_left_is_what_the_model_leaves() {
    let texts = texts_with_shared_paragraphs(2500);

    let kept = cut("--threshold 1 --verify exact", numbered(&texts));

    assert!(kept.len() < texts.len());
    assert_eq!(kept, kept_by_model(&texts));
}

#[test]
fn under_a_window_the_output_does_not_depend_on_how_the_input_is_divided() {
    let sandbox = sandbox_with_corpus(1500);
    for options in [
        "--paragraphs --window 200",
        "--paragraphs --window 200 --refresh --remember all",
    ] {
        let whole = sandbox.run_with_input(&format!("stream {options}"), shards_of(&sandbox, "in"));
        let unbounded = sandbox.run_with_input("stream --paragraphs", shards_of(&sandbox, "in"));

        let state = options.replace(' ', "");
        let run_on = |number| {
            sandbox
                .run(&format!(
                    "stream in/{number}.jsonl {options} --state s{state}"
                ))
                .text()
        };
        let in_three_runs: String = (0..3).map(run_on).collect();

        assert_same_bytes(in_three_runs, whole.text(), options);
        assert!(whole.text().len() > unbounded.text().len());
    }
}

#[test]
fn a_paragraph_is_cut_only_within_its_scope_and_its_time() {
    let record = |seed, site, day: u32| {
        let with_notice = format!("{}\n{}", text(0, 20), text(seed, 40));
        json!({ "text": with_notice, "site": site, "at": day * 86_400 })
    };
    let input = json_lines([
        record(1, "a", 1),
        record(2, "b", 1),
        record(3, "a", 2),
        record(4, "a", 9),
    ]);

    let kept = cut("--scope-field site --window-time 3d --time-field at", input);

    let line_counts: Vec<usize> = kept.iter().map(|text| text.lines().count()).collect();
    assert_eq!(line_counts, [2, 2, 1, 2]);
}

#[test]
fn a_run_that_is_repeated_writes_the_same() {
    let sandbox = sandbox_with_corpus(300);
    let command = "stream in/0.jsonl --paragraphs --state state --run first";
    let first = sandbox.run(command).text();
    sandbox
        .run("stream in/1.jsonl --paragraphs --state state --run second")
        .assert_success();

    let again = sandbox.run(command);

    again.assert_success_saying(&["paragraphs cut"]);
    assert_same_bytes(again.text(), first, "the repeat");
}

#[test]
fn with_keep_every_cut_names_a_record_of_no_lower_rank_that_has_the_paragraph() {
    let sandbox = sandbox_with_corpus(900);
    run_batch(&sandbox, "out", "--paragraphs --keep max:score");

    let by_id = |folder| -> HashMap<String, Value> {
        let records = parse_json_lines(shards_of(&sandbox, folder));
        records
            .into_iter()
            .map(|record| (record["id"].to_string(), record))
            .collect()
    };
    let inputs = by_id("in");
    let outputs = by_id("out");
    let mut cuts = parse_json_lines(sandbox.read("out.matches"));
    cuts.retain(|line| line["kind"] == "paragraph");

    assert!(cuts.len() > 100);
    for line in cuts {
        let from = &inputs[&line["id"].to_string()];
        let holder = &outputs[&line["duplicate_of"].to_string()];
        let offset = |name: &str| line[name].as_u64().unwrap() as usize;
        assert_contains(
            &unquoted(&holder["text"]),
            &unquoted(&from["text"])[offset("start")..offset("end")],
        );
        assert!(holder["score"].as_u64() >= from["score"].as_u64());
    }
}

#[test]
fn a_batch_stops_at_the_memory_limit_and_goes_on_once_that_is_raised() {
    let sandbox = sandbox_with_corpus(3000);
    let (_, expected) = run_batch(&sandbox, "unbroken", "--paragraphs");

    let stopped = sandbox.run("batch in -o out --paragraphs --max-memory 2MiB");

    stopped.assert_failure(&["raise --max-memory", "Without --paragraphs"]);
    assert_same_bytes(
        run_batch(&sandbox, "out", "--paragraphs").1,
        expected,
        "resumed",
    );
}
