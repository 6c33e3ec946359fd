//! A near-duplicate filter built on the gaoya crate, as a peer for dyft.
//!
//! The method is MinHash with banding. Each text gets a signature of 128 hashes, which is cut into
//! 16 bands. Texts that agree in a whole band are candidates, and a candidate is a duplicate if
//! enough of the two signatures agree.
//!
//! For a fair comparison, gaoya is used in the fastest way we know. Signatures are made on all
//! cores while the index works on earlier ones, shingles are hashed without building strings, and
//! small buckets need no allocation.

use std::borrow::Cow;
use std::fs::File;
use std::hash::{BuildHasherDefault, Hasher};
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};

use gaoya::minhash::{MinHashIndex, MinHasher, MinHasher32, SmallVecContainer};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

/// As the first argument, this makes the benchmark's executable act as this filter.
pub const ROLE_FLAG: &str = "--be-gaoya";

// The threshold, the shingles and the number of hashes are those that dyft has by default.
const THRESHOLD: f64 = 0.8;
const SHINGLE_WORDS: usize = 5;
const HASHES: usize = 128;
const BANDS: usize = 16;

/// Most buckets hold a single id, so room for two spares nearly all of them an allocation.
const INLINE_BUCKET_IDS: usize = 2;
/// Input is read and output is written in pieces of about this size.
const BATCH_BYTES: usize = 1 << 20;
/// The reader may be this far ahead of the index, which bounds the memory for waiting batches.
const BATCHES_IN_FLIGHT: usize = 4;

type Signature = Vec<u32>;
type SignatureMaker = MinHasher32<BuildHasherDefault<PassThroughHasher>>;
type SignatureIndex = MinHashIndex<u32, u32, SmallVecContainer<u32, INLINE_BUCKET_IDS>>;

/// Leaves a `u64` as it is. Shingles are hashes already, and hashing them again would waste time.
#[derive(Default)]
struct PassThroughHasher {
    hash: u64,
}

impl Hasher for PassThroughHasher {
    fn finish(&self) -> u64 {
        self.hash
    }

    fn write(&mut self, bytes: &[u8]) {
        self.hash = xxh3_64(bytes);
    }

    fn write_u64(&mut self, hash: u64) {
        self.hash = hash;
    }
}

#[derive(serde::Deserialize)]
struct Record<'a> {
    #[serde(borrow)]
    text: Cow<'a, str>,
}

/// Whole lines of the input, ready for the index.
struct Batch {
    lines: String,
    /// There is one for each line. It is `None` if the text has no words.
    signatures: Vec<Option<Signature>>,
}

/// Prints the lines of `input` that are not near an earlier line that was printed.
pub fn run(input: &Path) {
    let mut index = SignatureIndex::new_index(BANDS, HASHES / BANDS, THRESHOLD);
    let reader = BufReader::new(File::open(input).expect("the corpus exists"));
    let mut output = BufWriter::with_capacity(BATCH_BYTES, std::io::stdout().lock());

    let (to_index, batches) = sync_channel(BATCHES_IN_FLIGHT);
    std::thread::spawn(move || send_batches(reader, &to_index));
    for batch in batches {
        for (line, signature) in batch.lines.split_inclusive('\n').zip(batch.signatures) {
            if let Some(signature) = signature {
                if index.query_one(&signature).is_some() {
                    continue;
                }
                index.insert(index.size() as u32, signature);
            }
            output
                .write_all(line.as_bytes())
                .expect("the output is open");
        }
    }
    output.flush().expect("the output is open");
    // Freeing millions of small allocations is not part of the job, so it should not be timed.
    std::mem::forget(index);
}

/// Reads the whole input and makes its signatures.
fn send_batches(mut reader: BufReader<File>, to_index: &SyncSender<Batch>) {
    let maker = SignatureMaker::new_with_hasher(HASHES, BuildHasherDefault::default());
    loop {
        let lines = read_whole_lines(&mut reader);
        if lines.is_empty() {
            return;
        }
        let split_lines: Vec<&str> = lines.lines().collect();
        let signatures = split_lines
            .par_iter()
            .map(|line| make_signature(&maker, line))
            .collect();
        if to_index.send(Batch { lines, signatures }).is_err() {
            return;
        }
    }
}

/// Reads [`BATCH_BYTES`] and the rest of that line. At the end of input, the result is empty.
fn read_whole_lines(reader: &mut BufReader<File>) -> String {
    // The spare room lets the last line be completed without moving the buffer.
    let mut bytes = Vec::with_capacity(2 * BATCH_BYTES);
    reader
        .by_ref()
        .take(BATCH_BYTES as u64)
        .read_to_end(&mut bytes)
        .expect("the corpus is readable");
    reader
        .read_until(b'\n', &mut bytes)
        .expect("the corpus is readable");
    String::from_utf8(bytes).expect("the corpus is UTF-8")
}

fn make_signature(maker: &SignatureMaker, line: &str) -> Option<Signature> {
    let record: Record = serde_json::from_str(line).expect("the line is a record");
    let text = record.text.to_lowercase();
    let word_hashes: Vec<u64> = text
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(|word| xxh3_64(word.as_bytes()))
        .collect();
    if word_hashes.is_empty() {
        return None;
    }
    // A text that is shorter than a shingle counts as one shingle.
    let shingle_hashes = word_hashes
        .windows(SHINGLE_WORDS.min(word_hashes.len()))
        .map(|shingle| xxh3_64(bytemuck::cast_slice(shingle)));
    Some(maker.create_signature(shingle_hashes))
}
