//! What looks inside records, and counts their copies.

mod contains;
mod copies;
mod cut_formats;
mod paragraphs;
mod report;

use fastrand::Rng;
use serde_json::json;

use crate::support::{Sandbox, json_lines, words};

/// A text of `count` random words. Different seeds give unrelated ones.
fn text(seed: usize, count: usize) -> String {
    words(seed, count).join(" ")
}

/// Texts of a few paragraphs, which many of them share. Some paragraphs are too short to be cut.
fn texts_with_shared_paragraphs(count: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(1);
    let mut texts = Vec::new();
    for number in 0..count {
        let mut paragraphs = Vec::new();
        for _ in 0..rng.usize(1..5) {
            let seed = rng.usize(..2 * number + 3);
            paragraphs.push(text(seed, [3, 12, 13, 25, 40][seed % 5]));
        }
        texts.push(paragraphs.join(["\n", "\n\n"][number % 2]));
    }
    texts
}

/// Writes such texts as three shards in `in`, and some of their paragraphs as `items.jsonl`.
fn sandbox_with_corpus(count: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    let mut records = Vec::new();
    for (id, text) in texts_with_shared_paragraphs(count).iter().enumerate() {
        records.push(json!({ "id": id, "text": text, "score": id * 7 % 11 }));
    }
    for (number, shard) in records.chunks(count.div_ceil(3)).enumerate() {
        sandbox.write(&format!("in/{number}.jsonl"), json_lines(shard.to_vec()));
    }
    let item = |number: usize| json!({ "id": format!("item-{number}"), "text": text(25 * number + 4, 40) });
    sandbox.write("items.jsonl", json_lines((0..40).map(item)));
    sandbox
}

/// Runs a batch into the folder `name`. Returns its messages, and its shards and reports.
fn run_batch(sandbox: &Sandbox, name: &str, options: &str) -> (String, Vec<u8>) {
    let run = sandbox.run(&format!(
        "batch in -o {name} --matches {name}.matches --stats {name}.stats --report {name}.html {options}"
    ));
    run.assert_success();
    let mut written = shards_of(sandbox, name);
    for report in ["matches", "stats", "html"] {
        written.extend(sandbox.read(&format!("{name}.{report}")));
    }
    (run.stderr, written)
}

fn shards_of(sandbox: &Sandbox, folder: &str) -> Vec<u8> {
    let shard = |number| sandbox.read(&format!("{folder}/{number}.jsonl"));
    (0..3).flat_map(shard).collect()
}

#[test]
fn a_batch_that_has_failed_in_its_last_shard_goes_on_as_if_it_had_not() {
    for options in [
        "--against items.jsonl --contains",
        "--against items.jsonl --contains --against-only",
        "--against items.jsonl --contains --paragraphs --verify exact",
        "--paragraphs --count-copies --keep max:score",
    ] {
        let sandbox = sandbox_with_corpus(600);
        let large = json_lines([json!({ "id": "large", "text": text(9999, 2000), "score": 1 })]);
        sandbox.write("in/2.jsonl", sandbox.read_text("in/2.jsonl") + &large);
        let (_, expected) = run_batch(&sandbox, "unbroken", options);

        let failed = sandbox.run(&format!("batch in -o out {options} --max-record-size 5KB"));
        failed.assert_failure(&["--max-record-size"]);
        // It would show if the first shard were sketched again.
        if !options.contains("--keep") {
            sandbox.spoil_unnoticed("in/0.jsonl");
        }
        run_batch(&sandbox, "out", options);

        let written = [
            shards_of(&sandbox, "out"),
            sandbox.read("out.matches"),
            sandbox.read("out.stats"),
        ]
        .concat();
        assert!(expected.starts_with(&written), "{options}");
    }
}

#[test]
fn options_that_cannot_go_together_are_refused() {
    let sandbox = sandbox_with_corpus(9);
    sandbox
        .run("stream in/0.jsonl --state state")
        .assert_success();
    for (options, phrase) in [
        ("--contains", "need --against"),
        ("--contains --against state", "is a state"),
        (
            "--contains --against items.jsonl --sketch-field s",
            "needs text",
        ),
        ("--paragraphs --html", "dyft text"),
        (
            "--paragraphs --text-field a --text-field b",
            "one --text-field",
        ),
        (
            "--paragraphs --against items.jsonl --against-only",
            "cut nothing",
        ),
        ("--count-copies --text-field dedup.text", "has the text"),
        ("--count-copies --emit duplicates", "kept records"),
    ] {
        sandbox
            .run(&format!("batch in -o out {options}"))
            .assert_usage_error(&[phrase]);
    }
}
