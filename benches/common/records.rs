//! Generates JSON Lines records that are not near-duplicates of each other.
//!
//! Generation has to be cheap, because it shares the machine with the process that is measured. So
//! a record's text is a series of short snippets, copied from one pool of random words.

use std::io::Write;

use fastrand::Rng;

/// The pool is large enough that two records rarely have a snippet in common.
const POOL_BYTES: usize = 1 << 20;
/// One byte in this many is a space, which makes the words about as long as English ones.
const BYTES_PER_SPACE: u8 = 6;
/// A snippet is shorter than a shingle of five words, so a shared one does not make texts similar.
const SNIPPET_BYTES: usize = 16;
/// Everything in a line but its text: the id, the JSON punctuation and the line break.
const FRAME_BYTES: usize = "{\"id\":\"00000000\",\"text\":\"\"}\n".len();

/// An endless source of records. The same seed gives the same texts.
pub struct RecordGenerator {
    pool: Vec<u8>,
    rng: Rng,
    next_id: usize,
}

impl RecordGenerator {
    /// Ids count up from `first_id`.
    pub fn new(seed: u64, first_id: usize) -> Self {
        let mut rng = Rng::with_seed(seed);
        let pool = (0..POOL_BYTES).map(|_| letter_or_space(&mut rng)).collect();
        Self {
            pool,
            rng,
            next_id: first_id,
        }
    }

    /// Appends one line of about `line_bytes` to `output`.
    pub fn append_line(&mut self, line_bytes: usize, output: &mut Vec<u8>) {
        write!(output, "{{\"id\":\"{:08}\",\"text\":\"", self.next_id).expect("a vector grows");
        let snippets = (line_bytes - FRAME_BYTES) / SNIPPET_BYTES;
        for _ in 0..snippets {
            let start = self.rng.usize(..self.pool.len() - SNIPPET_BYTES);
            output.extend_from_slice(&self.pool[start..][..SNIPPET_BYTES]);
        }
        output.extend_from_slice(b"\"}\n");
        self.next_id += 1;
    }

    /// Returns the next `count` lines, of about `line_bytes` each.
    pub fn lines(&mut self, count: usize, line_bytes: usize) -> Vec<u8> {
        let mut lines = Vec::with_capacity(count * line_bytes);
        for _ in 0..count {
            self.append_line(line_bytes, &mut lines);
        }
        lines
    }
}

fn letter_or_space(rng: &mut Rng) -> u8 {
    if rng.u8(..BYTES_PER_SPACE) == 0 {
        b' '
    } else {
        rng.lowercase() as u8
    }
}
