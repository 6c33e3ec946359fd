//! A table from the hash of a shingle to the reference records that have it.
//!
//! The leading bits of a hash are its *prefix*. Postings lie in *buckets*, each for 64 prefixes.
//! Nearly every shingle of a corpus is in no reference record, so a bucket has a word with a bit
//! for each prefix that occurs. That only spares look-ups: a match always rests on whole hashes.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::simd::hash::bin_of;
use crate::simd::{prefetch, set_bits};
use crate::sys::Mapped;

/// With this many prefixes for each posting, about one absent shingle in sixteen is looked up.
const PREFIXES_PER_POSTING: usize = 16;
/// A small table may as well be sparser, while it fits the processor's cache.
const MIN_BUCKETS: usize = 1 << 15;
/// The words of up to this many buckets stay in the cache by themselves.
const CACHED_BUCKETS: usize = 1 << 16;
const PREFIXES_PER_BUCKET: usize = u64::BITS as usize;
/// The shingles of a text are tested this many at a time, with a bit for each.
const GROUP_LEN: usize = u64::BITS as usize;
/// The table is built in this many parts, each of which fits the cache.
const PARTS: usize = 256;
/// The reference record of a posting that has been withdrawn.
const WITHDRAWN: u32 = u32::MAX;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Posting {
    pub hash: u64,
    pub reference: u32,
    /// Where in that record the shingle first stands.
    pub position: u32,
}

impl Posting {
    pub(super) fn withdraw(&mut self) {
        self.reference = WITHDRAWN;
    }

    pub(super) fn is_withdrawn(&self) -> bool {
        self.reference == WITHDRAWN
    }
}

pub(super) struct PostingTable {
    postings: Mapped<Posting>,
    /// For each bucket.
    prefix_bits: Mapped<u64>,
    /// Where each bucket's postings end.
    ends: Mapped<u32>,
}

/// The buckets of some of the hashes, while they are built.
struct Part<'a> {
    postings: &'a mut [Posting],
    first_posting: usize,
    prefix_bits: &'a mut [u64],
    ends: &'a mut [u32],
}

impl PostingTable {
    /// It goes through `postings` twice. `sift` then sees all postings of each hash that has
    /// several, in their order, and may withdraw any. What it returns is collected.
    pub(super) fn new<T: Send>(
        postings: impl Iterator<Item = Posting> + Clone,
        sift: impl Fn(&mut [Posting]) -> Option<T> + Sync,
    ) -> (Self, Vec<T>) {
        let mut part_lens = [0; PARTS];
        postings
            .clone()
            .for_each(|posting| part_lens[bin_of(posting.hash, PARTS)] += 1);
        let len: usize = part_lens.iter().sum();
        let bucket_count = (len * PREFIXES_PER_POSTING / PREFIXES_PER_BUCKET).max(MIN_BUCKETS);
        let bucket_count = bucket_count.next_multiple_of(PARTS);
        let mut table = Self {
            postings: Mapped::zeros(len),
            prefix_bits: Mapped::zeros(bucket_count),
            ends: Mapped::zeros(bucket_count),
        };

        let mut parts = table.parts(&part_lens);
        // The system clears memory when it is first written to, and so all threads share that.
        parts
            .par_iter_mut()
            .for_each(|part| part.postings.fill(Posting::zeroed()));
        let mut filled = [0; PARTS];
        postings.for_each(|posting| {
            let number = bin_of(posting.hash, PARTS);
            parts[number].postings[filled[number]] = posting;
            filled[number] += 1;
        });
        let finish = |spare: &mut Vec<Posting>, part: Part| part.finish(spare, &sift);
        let sifted = parts
            .into_par_iter()
            .map_init(Vec::new, finish)
            .flatten_iter()
            .collect();
        (table, sifted)
    }

    fn parts(&mut self, lens: &[usize]) -> Vec<Part<'_>> {
        let buckets_each = self.ends.len() / PARTS;
        let buckets = self
            .prefix_bits
            .chunks_mut(buckets_each)
            .zip(self.ends.chunks_mut(buckets_each));
        let mut rest = &mut *self.postings;
        let mut first_posting = 0;
        let mut parts = Vec::new();
        for ((prefix_bits, ends), &len) in buckets.zip(lens) {
            parts.push(Part {
                postings: rest.split_off_mut(..len).expect("the lengths add up"),
                first_posting,
                prefix_bits,
                ends,
            });
            first_posting += len;
        }
        parts
    }

    pub(super) fn memory_usage(&self) -> usize {
        size_of_val(&*self.postings) + size_of_val(&*self.prefix_bits) + size_of_val(&*self.ends)
    }

    /// Visits each posting of each shingle, with the shingle's position. `positions` is a buffer.
    ///
    /// Each loop starts the loads that the next one needs, so that their waits overlap.
    #[inline]
    pub(super) fn for_each_match(
        &self,
        shingles: &[u64],
        positions: &mut Vec<u32>,
        mut visit: impl FnMut(u32, &Posting),
    ) {
        let prefix_bits = &*self.prefix_bits;
        let prefix_of = |hash| bin_of(hash, prefix_bits.len() * PREFIXES_PER_BUCKET);
        let prefetch_words = |group: &[u64]| {
            if prefix_bits.len() > CACHED_BUCKETS {
                for &hash in group.iter().take(GROUP_LEN) {
                    prefetch(&prefix_bits[prefix_of(hash) / PREFIXES_PER_BUCKET]);
                }
            }
        };
        prefetch_words(shingles);
        positions.clear();
        for (first, group) in (0..).step_by(GROUP_LEN).zip(shingles.chunks(GROUP_LEN)) {
            prefetch_words(&shingles[first as usize + group.len()..]);
            // Neither a branch nor a store may depend on a word, or its load would hold up the next.
            let mut passing = 0;
            for &hash in group.iter().rev() {
                let prefix = prefix_of(hash);
                let word = prefix_bits[prefix / PREFIXES_PER_BUCKET];
                passing = passing << 1 | word >> (prefix % PREFIXES_PER_BUCKET) & 1;
            }
            positions.extend(set_bits(passing).map(|offset| first + offset as u32));
        }

        let candidates = &positions[..];
        let ends = &*self.ends;
        let postings = &*self.postings;
        let bucket_of =
            |position: u32| prefix_of(shingles[position as usize]) / PREFIXES_PER_BUCKET;
        for &position in candidates {
            prefetch(&ends[bucket_of(position)]);
        }
        for &position in candidates {
            let range = bucket_range(ends, bucket_of(position));
            prefetch(&postings[range.start]);
            prefetch(&postings[range.end - 1]);
        }
        for &position in candidates {
            for posting in &postings[bucket_range(ends, bucket_of(position))] {
                if posting.hash == shingles[position as usize] && !posting.is_withdrawn() {
                    visit(position, posting);
                }
            }
        }
    }
}

#[inline(always)]
fn bucket_range(ends: &[u32], bucket: usize) -> Range<usize> {
    let start = if bucket == 0 { 0 } else { ends[bucket - 1] };
    start as usize..ends[bucket] as usize
}

impl Part<'_> {
    /// Sorts the postings into their buckets by counting, and sifts them.
    fn finish<T>(
        self,
        spare: &mut Vec<Posting>,
        sift: impl Fn(&mut [Posting]) -> Option<T>,
    ) -> Vec<T> {
        let Self {
            postings,
            first_posting,
            prefix_bits,
            ends,
        } = self;
        let bucket_count = ends.len();
        // The leading bits that chose the part are shifted out.
        let prefix_of =
            |hash: u64| bin_of(hash << PARTS.ilog2(), bucket_count * PREFIXES_PER_BUCKET);

        spare.clear();
        spare.extend_from_slice(postings);
        for posting in spare.iter() {
            ends[prefix_of(posting.hash) / PREFIXES_PER_BUCKET] += 1;
        }
        // Each end begins as its bucket's start, and moves on as that fills.
        let mut start = 0;
        for end in ends.iter_mut() {
            start += std::mem::replace(end, start);
        }
        let mut crowded = Vec::new();
        for posting in spare.iter() {
            let prefix = prefix_of(posting.hash);
            let bucket = prefix / PREFIXES_PER_BUCKET;
            let bit = 1 << (prefix % PREFIXES_PER_BUCKET);
            // Only a prefix that comes twice can be that of a hash that does.
            if prefix_bits[bucket] & bit != 0 {
                crowded.push(bucket);
            }
            prefix_bits[bucket] |= bit;
            postings[ends[bucket] as usize] = *posting;
            ends[bucket] += 1;
        }

        crowded.sort_unstable();
        crowded.dedup();
        let mut sifted = Vec::new();
        for bucket in crowded {
            let postings = &mut postings[bucket_range(ends, bucket)];
            postings.sort_by_key(|posting| posting.hash);
            let by_hash = postings.chunk_by_mut(|one, next| one.hash == next.hash);
            sifted.extend(by_hash.filter(|same| same.len() > 1).filter_map(&sift));
        }
        for end in ends {
            *end += first_posting as u32;
        }
        sifted
    }
}
