//! Uses the index without any text: stores many 64-bit hashes, flips three bits of one, and finds
//! the stored hashes that are nearest to the result.
//!
//! `cargo run --example nearest`

use dyft_dedup::index::Index;
use dyft_dedup::{Error, Shape, Sketch};

/// A hash is a sketch of 64 symbols that have one bit each.
const SYMBOLS: usize = 64;
const BITS_PER_SYMBOL: u32 = 1;

/// The index is laid out for finding sketches that differ in up to this many symbols.
const RADIUS: u32 = 6;

/// Stands in for a real hash, such as the perceptual hash of an image.
fn hash_of_item(number: u64) -> u64 {
    // Multiplying by a large odd number scatters consecutive numbers over all 64 bits.
    number.wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

fn sketch_of(hash: u64) -> Result<Sketch, Error> {
    let symbols: [u8; SYMBOLS] = std::array::from_fn(|bit| ((hash >> bit) & 1) as u8);
    Sketch::new(&symbols, BITS_PER_SYMBOL)
}

fn main() -> Result<(), Error> {
    let shape = Shape::new(SYMBOLS, BITS_PER_SYMBOL)?;
    let mut index = Index::new(shape, RADIUS);
    for number in 0..100_000 {
        index.insert(&sketch_of(hash_of_item(number))?);
    }

    let damaged_hash = hash_of_item(1234) ^ 0b1011;
    let query = sketch_of(damaged_hash)?;
    for found in index.k_nearest(&query, 3) {
        println!("entry {} is {} bits away", found.id, found.distance);
    }
    Ok(())
}
