//! `--verify exact`, which decides by the true similarity in place of the estimate.

use std::collections::HashSet;

use crate::support::{Sandbox, numbered, parse_json_lines, stream_matches, words};

const DEFAULT_THRESHOLD: f64 = 0.8;
const DEFAULT_WORDS_PER_SHINGLE: usize = 5;

/// Two texts that overlap by so much that their similarity is just above or below the threshold.
fn borderline_pair(seed: usize) -> [String; 2] {
    const WORDS_PER_TEXT: usize = 100;
    let shift = 6 + seed % 10;
    let long_text = words(seed, shift + WORDS_PER_TEXT);
    let start = long_text[..WORDS_PER_TEXT].join(" ");
    let end = long_text[shift..].join(" ");
    [start, end]
}

/// Every run of five words in `text`.
fn shingles(text: &str) -> HashSet<String> {
    let words: Vec<&str> = text.split(' ').collect();
    let runs = words.windows(DEFAULT_WORDS_PER_SHINGLE);
    runs.map(|run| run.join(" ")).collect()
}

fn jaccard_similarity([first, second]: &[String; 2]) -> f64 {
    let first = shingles(first);
    let second = shingles(second);
    let shared = first.intersection(&second).count();
    let total = first.union(&second).count();
    shared as f64 / total as f64
}

#[test]
fn exactly_the_pairs_at_or_above_the_threshold_match() {
    // Similarities are reported with four decimals.
    const ROUNDING: f64 = 1e-4;
    let sandbox = Sandbox::new();
    let pairs: Vec<_> = (0..400).map(borderline_pair).collect();
    let input = numbered(pairs.as_flattened());

    let run = sandbox.run_with_input(
        "stream --verify exact --window 50 --matches matches",
        &input,
    );

    run.assert_success();
    let found = parse_json_lines(sandbox.read("matches"));
    let similarities: Vec<f64> = pairs.iter().map(jaccard_similarity).collect();
    for line in &found {
        let pair_number = line["id"].as_u64().unwrap() as usize / 2;
        let exact = similarities[pair_number];
        let reported = line["similarity"].as_f64().unwrap();
        assert!(exact >= DEFAULT_THRESHOLD, "{line} is really {exact}");
        assert!(
            (exact - reported).abs() < ROUNDING,
            "{line} is really {exact}"
        );
    }
    let similar_pairs = similarities
        .iter()
        .filter(|&&exact| exact >= DEFAULT_THRESHOLD);
    assert_eq!(found.len(), similar_pairs.count());

    // The test proves nothing unless the estimates alone get some of these pairs wrong.
    assert_ne!(stream_matches("", &input), sandbox.read_matches("matches"));
}
