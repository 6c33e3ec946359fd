//! The bare index: finds the 64-bit hashes nearest to a damaged copy of one of them.
//!
//! `cargo run --example nearest`

use dyft_dedup::index::Index;
use dyft_dedup::{Error, Shape, Sketch};

fn sketch(hash: u64) -> Result<Sketch, Error> {
    Sketch::new(
        &Vec::from_iter((0..64).map(|bit| (hash >> bit & 1) as u8)),
        1,
    )
}

fn main() -> Result<(), Error> {
    let hashes =
        Vec::from_iter((0..100_000u64).map(|number| number.wrapping_mul(0x9E37_79B9_7F4A_7C15)));
    let mut index = Index::new(Shape::new(64, 1)?, 6);
    for &hash in &hashes {
        index.insert(&sketch(hash)?);
    }
    for found in index.k_nearest(&sketch(hashes[1234] ^ 0b1011)?, 3) {
        println!("entry {} is {} bits away", found.id, found.distance);
    }
    Ok(())
}
