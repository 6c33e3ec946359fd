//! Accuracy against exact Jaccard similarity of word 5-grams, at 0.8. It shares no code with dyft.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const THRESHOLD: f64 = 0.8 - 1e-9;

/// Han, kana and Thai characters are tokens by themselves.
fn tokens(text: &str) -> Vec<String> {
    let (mut tokens, mut in_word) = (Vec::<String>::new(), false);
    for letter in text.nfkc().flat_map(char::to_lowercase) {
        let alone = matches!(letter, '\u{E00}'..='\u{EFF}' | '\u{3040}'..='\u{30FF}' | '\u{3400}'..='\u{9FFF}');
        let in_run = letter.is_alphanumeric() && !alone;
        match tokens.last_mut() {
            Some(last) if is_combining_mark(letter) || (in_word && in_run) => last.push(letter),
            _ => {
                tokens.extend(letter.is_alphanumeric().then(|| letter.into()));
                in_word = in_run;
            }
        }
    }
    tokens
}

fn shingles(text: &str) -> Vec<u64> {
    let tokens = tokens(text);
    let hash = |shingle: &[String]| xxhash_rust::xxh3::xxh3_64(shingle.join(" ").as_bytes());
    let mut set: Vec<u64> = tokens.windows(tokens.len().clamp(1, 5)).map(hash).collect();
    set.sort_unstable();
    set.dedup();
    set
}

pub struct Truth {
    records: usize,
    /// Earlier and later records that are at or above the threshold.
    pairs: Vec<(usize, usize)>,
}

impl Truth {
    /// Two sets that reach the threshold share one of the lowest fifth of each one's hashes.
    pub fn new(texts: &[String]) -> Self {
        let sets: Vec<_> = texts.iter().map(|text| shingles(text)).collect();
        let (mut holders, mut pairs) = (HashMap::<u64, Vec<usize>>::new(), Vec::new());
        for (later, set) in sets.iter().enumerate() {
            let mut candidates = Vec::new();
            for &shingle in set.iter().take(set.len() / 5 + 1) {
                let holders = holders.entry(shingle).or_default();
                candidates.extend_from_slice(holders);
                holders.push(later);
            }
            candidates.sort_unstable();
            candidates.dedup();
            pairs.extend(
                candidates
                    .into_iter()
                    .map(|earlier| (earlier, later))
                    .filter(|&(earlier, _)| {
                        let shared = set
                            .iter()
                            .filter(|one| sets[earlier].binary_search(one).is_ok())
                            .count();
                        shared as f64
                            >= THRESHOLD * (set.len() + sets[earlier].len() - shared) as f64
                    }),
            );
        }
        Self {
            records: texts.len(),
            pairs,
        }
    }

    /// On the first copy. A drop is right if a kept record reaches the threshold with it, and a
    /// kept record is missed if an earlier kept one does.
    pub fn f1(&self, kept_file: &Path) -> f64 {
        #[derive(serde::Deserialize)]
        struct Record {
            id: String,
        }
        let mut kept = vec![false; self.records];
        for line in BufReader::new(File::open(kept_file).expect("the output")).lines() {
            let record: Record = serde_json::from_str(&line.expect("UTF-8")).expect("a record");
            if let Some(kept) = kept.get_mut(record.id.parse::<usize>().expect("a number")) {
                *kept = true;
            }
        }
        let mut has_original = vec![false; self.records];
        for &(earlier, later) in &self.pairs {
            has_original[later] |= kept[earlier];
            has_original[earlier] |= kept[later] && !kept[earlier];
        }
        let count = |wanted| {
            kept.iter()
                .zip(&has_original)
                .filter(|&(&a, &b)| (a, b) == wanted)
                .count() as f64
        };
        let (right, wrong, missed) = (
            count((false, true)),
            count((false, false)),
            count((true, true)),
        );
        2.0 * right / (2.0 * right + wrong + missed)
    }
}
