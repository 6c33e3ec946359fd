//! What is dropped and what survives: `--against`, `--keep` and `--verify`.

use std::collections::HashSet;

use serde_json::json;

use crate::support::*;

#[test]
fn copies_of_a_reference_record_all_name_it() {
    let sandbox = Sandbox::new();
    sandbox
        .write("ref/a.jsonl", r#"{"id":"r","text":"a"}"#)
        .write("test.csv", "question,answer\na,b\n");
    sandbox.write("x.jsonl", numbered(["a", "b", "a", "b", "a"]));
    let found = |command: &str| {
        sandbox.run(&format!("{command} --matches m")).ok();
        sandbox.matches("m")
    };
    assert_eq!(
        found("batch x.jsonl -o out --against ref"),
        ["0>r", "2>r", "3>1", "4>r"]
    );
    assert_eq!(
        found("stream x.jsonl --against ref --against-only --verify exact --window 1"),
        ["0>r", "2>r", "4>r"]
    );
    assert_eq!(
        found("stream x.jsonl --against test.csv --against-text-field question")[0],
        "0>test.csv:2"
    );
    sandbox
        .run("stream ref/a.jsonl --state seen --sketch-len 64")
        .ok();
    assert_eq!(
        found("batch x.jsonl --dry-run --against seen --keep longest"),
        ["0>r", "2>r", "3>1", "4>r"]
    );
}

#[test]
fn an_empty_or_mistyped_reference_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox
        .write("empty.jsonl", "")
        .write("blank.jsonl", numbered([""]))
        .write("folder/README.md", "")
        .write("other.jsonl", "{\"q\":\"a\"}");
    for (path, phrase) in [
        ("nowhere", "nowhere"),
        ("empty.jsonl", "no documents"),
        ("blank.jsonl", "no documents"),
        ("folder", "no documents"),
        ("other.jsonl", "--against-text-field"),
    ] {
        assert!(
            sandbox
                .pipe(&format!("stream --against {path}"), numbered(["a"]))
                .exits(1, &[phrase])
                .stdout
                .is_empty()
        );
    }
}

#[test]
fn the_survivor_of_a_group_can_be_chosen() {
    let (sandbox, text) = (Sandbox::new(), paragraph(1));
    sandbox.write(
        "in/a.jsonl",
        jsonl([
            json!({ "id": "unscored", "text": text }),
            json!({ "id": "low", "text": text, "m": { "score": -2.5 }, "date": "2024-03-01" }),
        ]),
    );
    sandbox.write("in/b.jsonl", jsonl([json!({ "id": "other", "text": "x" }), json!({ "id": "long", "text": format!("{text} more"), "m": { "score": "7" }, "date": "2023-01-01" })]));
    for (number, (rule, kept)) in [
        ("first", "unscored other"),
        ("longest", "other long"),
        ("max:m.score", "other long"),
        ("min:m.score", "low other"),
        ("max:date", "low other"),
    ]
    .iter()
    .enumerate()
    {
        sandbox
            .run(&format!(
                "batch in -o out{number} --keep {rule} --matches m"
            ))
            .ok();
        let written = ["a", "b"]
            .map(|name| ids(&sandbox.read(&format!("out{number}/{name}.jsonl"))))
            .concat();
        assert_eq!(written.join(" "), *kept);
        assert!(
            sandbox
                .matches("m")
                .iter()
                .all(|pair| kept.contains(pair.split_once('>').unwrap().1))
        );
    }
    sandbox
        .run("batch in --dry-run --keep max:scor")
        .exits(1, &["`scor`", "`m.score`"]);
    sandbox
        .run("batch in --dry-run --keep longest --window 5")
        .exits(2, &["window"]);
}

#[test]
fn keeping_the_longest_is_streaming_in_that_order() {
    let (sandbox, texts) = (Sandbox::new(), mixed_texts(5000));
    sandbox
        .write("x.jsonl", numbered(&texts))
        .run("batch x.jsonl -o out --keep longest")
        .ok();
    let mut sorted: Vec<_> = texts.iter().enumerate().collect();
    sorted.sort_by_key(|(_, text)| std::cmp::Reverse(text.chars().count()));
    let mut expected = stream(
        "",
        jsonl(
            sorted
                .iter()
                .map(|(id, text)| json!({ "id": id, "text": text })),
        ),
    )
    .ids();
    expected.sort_by_key(|id| id.parse::<usize>().unwrap());
    assert_eq!(ids(&sandbox.read("out/x.jsonl")), expected);
}

#[test]
fn exact_verification_decides_by_the_true_similarity() {
    let pair = |number: usize| {
        let all = words(number, 120);
        [
            all[..100].join(" "),
            all[6 + number % 10..][..100].join(" "),
        ]
    };
    let jaccard = |number| {
        let pair = pair(number);
        let [a, b] = pair
            .each_ref()
            .map(|text| text.split(' ').collect::<Vec<_>>());
        let [a, b] = [&a, &b].map(|words| words.windows(5).collect::<HashSet<_>>());
        a.intersection(&b).count() as f64 / a.union(&b).count() as f64
    };
    let (sandbox, input) = (Sandbox::new(), numbered((0..400).flat_map(pair)));
    sandbox
        .pipe("stream --verify exact --window 50 --matches m", &input)
        .ok();
    let found = lines(&sandbox.read("m"));
    for line in &found {
        let exact = jaccard(line["id"].as_u64().unwrap() as usize / 2);
        assert!(
            exact >= 0.8 && (exact - line["similarity"].as_f64().unwrap()).abs() < 1e-4,
            "{line}"
        );
    }
    assert_eq!(
        found.len(),
        (0..400).filter(|&number| jaccard(number) >= 0.8).count()
    );
    assert_ne!(
        matches("", &input),
        sandbox.matches("m"),
        "the sketches alone must get some wrong"
    );
}
