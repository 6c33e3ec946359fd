//! Names a run after the bytes of its input files.

use rayon::prelude::*;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

use crate::failure::{Context, Result};
use crate::format::input::InputPath;
use crate::sys;

/// A file is hashed in blocks, so that all workers can share one. States store the names, so this
/// must not change.
const BLOCK_BYTES: u64 = 1 << 20;
/// This many blocks are hashed before their hashes are merged, which bounds the memory.
const BLOCKS_AT_ONCE: u64 = 1 << 14;

/// The files' own names and times do not matter, but their order does.
pub(super) fn name_of(inputs: &[InputPath], workers: &rayon::ThreadPool) -> Result<String> {
    let hashes: Vec<u128> =
        workers.install(|| inputs.par_iter().map(hash_file).collect::<Result<_>>())?;
    let mut all = Xxh3Default::new();
    for hash in hashes {
        all.update(&hash.to_le_bytes());
    }
    Ok(format!("content-{:032x}", all.digest128()))
}

fn hash_file(input: &InputPath) -> Result<u128> {
    let file = input.file().cannot("read", &input.name)?;
    let len = input.info()?.len;
    let hash_block = |buffer: &mut Vec<u8>, block: u64| {
        let start = block * BLOCK_BYTES;
        buffer.resize(BLOCK_BYTES.min(len - start) as usize, 0);
        sys::read_exact_at(&file, buffer, start).cannot("read", &input.name)?;
        Ok(xxh3_128(buffer))
    };

    let block_count = len.div_ceil(BLOCK_BYTES);
    let mut whole = Xxh3Default::new();
    for first in (0..block_count).step_by(BLOCKS_AT_ONCE as usize) {
        let blocks = first..block_count.min(first + BLOCKS_AT_ONCE);
        let hashes: Vec<u128> = blocks
            .into_par_iter()
            .map_init(Vec::new, hash_block)
            .collect::<Result<_>>()?;
        for hash in hashes {
            whole.update(&hash.to_le_bytes());
        }
    }
    Ok(whole.digest128())
}
