//! Made-up corpora. A record's text follows from its number, so none has to be stored.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use fastrand::Rng;
use rayon::prelude::*;

const RECORDS_PER_SHARD: u64 = 1_000_000;
const SHORT_WORDS: usize = 12;
const PAGE_WORDS: usize = 200;
/// One record in this many is a planted copy.
const RECORDS_PER_COPY: u64 = 20;

fn random_for(number: u64) -> Rng {
    // Neighbouring seeds would give related sequences.
    Rng::with_seed(Rng::with_seed(number).u64(..))
}

fn words(rng: &mut Rng, count: usize) -> Vec<String> {
    let word = |_| (0..3).map(|_| rng.lowercase()).collect();
    (0..count).map(word).collect()
}

/// The record that a planted copy is made from. Any other record is its own source.
pub fn source_of(number: u64) -> u64 {
    if number % RECORDS_PER_COPY != RECORDS_PER_COPY - 1 {
        return number;
    }
    // It may be anywhere earlier in the corpus, and is never a copy itself.
    let earlier = random_for(number).u64(..number);
    earlier - u64::from(earlier % RECORDS_PER_COPY == RECORDS_PER_COPY - 1)
}

/// A short text. Of the planted copies, every second has one more word than its source.
pub fn planted_text(number: u64) -> String {
    let source = source_of(number);
    let mut text = words(&mut random_for(source), SHORT_WORDS);
    if source != number && number / RECORDS_PER_COPY % 2 == 1 {
        text.extend(words(&mut random_for(number), 1));
    }
    text.join(" ")
}

/// Every second text is one page with up to three words changed. The others are unrelated.
pub fn half_copied_text(number: u64) -> String {
    let mut rng = random_for(number);
    if number.is_multiple_of(2) {
        return words(&mut rng, PAGE_WORDS).join(" ");
    }
    let mut page = words(&mut random_for(u64::MAX), PAGE_WORDS);
    let edit_count = rng.usize(1..=3);
    for word in words(&mut rng, edit_count) {
        page[rng.usize(..PAGE_WORDS)] = word;
    }
    page.join(" ")
}

/// Writes zstd shards of JSON Lines, whose ids are the records' numbers.
pub fn write_shards(folder: &Path, records: u64, text_of: fn(u64) -> String) {
    std::fs::create_dir_all(folder).expect("the folder can be made");
    let write_shard = |shard: u64| {
        let file = File::create(folder.join(format!("{shard:05}.jsonl.zst")))?;
        let mut lines = BufWriter::new(zstd::Encoder::new(file, 1)?.auto_finish());
        let first = shard * RECORDS_PER_SHARD;
        for number in first..records.min(first + RECORDS_PER_SHARD) {
            writeln!(lines, r#"{{"id":{number},"text":"{}"}}"#, text_of(number))?;
        }
        lines.flush()
    };
    (0..records.div_ceil(RECORDS_PER_SHARD))
        .into_par_iter()
        .try_for_each(write_shard)
        .expect("there is room for the corpus");
}
