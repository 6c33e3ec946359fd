//! The gaoya crate at its best: signatures on all cores and ahead of the index, shingles hashed
//! without building strings, and small inline buckets.

use std::borrow::Cow;
use std::fs::File;
use std::hash::{BuildHasherDefault, Hasher};
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use gaoya::minhash::{MinHashIndex, MinHasher, MinHasher32, SmallVecContainer};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

/// For values that are hashes already.
#[derive(Default)]
struct Unchanged(u64);

impl Hasher for Unchanged {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = xxh3_64(bytes);
    }

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }
}

type Signer = MinHasher32<BuildHasherDefault<Unchanged>>;

#[derive(serde::Deserialize)]
struct Record<'a> {
    #[serde(borrow)]
    text: Cow<'a, str>,
}

fn signature(signer: &Signer, line: &str) -> Option<Vec<u32>> {
    let text = serde_json::from_str::<Record>(line)
        .expect("a record")
        .text
        .to_lowercase();
    let words = text
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty());
    let words: Vec<u64> = words.map(|word| xxh3_64(word.as_bytes())).collect();
    let shingles = words
        .windows(words.len().clamp(1, 5))
        .map(|shingle| xxh3_64(bytemuck::cast_slice(shingle)));
    (!words.is_empty()).then(|| signer.create_signature(shingles))
}

pub fn run(input: &Path) {
    let signer = Signer::new_with_hasher(128, BuildHasherDefault::default());
    let mut index = MinHashIndex::<u32, u32, SmallVecContainer<u32, 2>>::new_index(16, 8, 0.8);
    let mut reader = BufReader::new(File::open(input).expect("the corpus"));
    let mut output = BufWriter::with_capacity(1 << 20, std::io::stdout().lock());
    let (sender, batches) = std::sync::mpsc::sync_channel(4);
    std::thread::spawn(move || {
        loop {
            let mut chunk = Vec::with_capacity(2 << 20);
            reader
                .by_ref()
                .take(1 << 20)
                .read_to_end(&mut chunk)
                .expect("the corpus");
            reader.read_until(b'\n', &mut chunk).expect("the corpus");
            let chunk = String::from_utf8(chunk).expect("UTF-8");
            let lines: Vec<&str> = chunk.lines().collect();
            let signatures: Vec<_> = lines
                .par_iter()
                .map(|line| signature(&signer, line))
                .collect();
            if chunk.is_empty() || sender.send((chunk, signatures)).is_err() {
                return;
            }
        }
    });
    for (chunk, signatures) in batches {
        for (line, signature) in chunk.split_inclusive('\n').zip(signatures) {
            match signature {
                Some(signature) if index.query_one(&signature).is_some() => continue,
                Some(signature) => index.insert(index.size() as u32, signature),
                None => {}
            }
            output.write_all(line.as_bytes()).expect("the output");
        }
    }
    output.flush().expect("the output");
    // Freeing millions of small allocations is no part of the job.
    std::mem::forget(index);
}
