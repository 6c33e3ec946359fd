//! What is measured, and the sketches that it is measured on.

use dyft_dedup::index::Index;
use dyft_dedup::{Shape, Sketch};

/// Up to 64 symbols of one or four bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Space {
    pub len: usize,
    pub bits: usize,
}

/// Sixteen symbols of four bits a word, or all binary ones in the first.
pub type Code = [u64; 4];

impl Space {
    pub fn alphabet(self) -> usize {
        1 << self.bits
    }

    pub fn words(self) -> usize {
        (self.len * self.bits).div_ceil(64)
    }

    #[inline(always)]
    pub fn symbol(self, code: &[u64], position: usize) -> usize {
        (code[position * self.bits / 64] >> (position * self.bits % 64)) as usize
            & (self.alphabet() - 1)
    }

    /// Fewer symbols, or fewer bits of each, are a minwise sketch still.
    pub fn narrow(self, full: &Code) -> Code {
        let mut code = [0; 4];
        for position in 0..self.len {
            let symbol = full[position / 16] >> (position % 16 * 4) & (self.alphabet() as u64 - 1);
            code[position * self.bits / 64] |= symbol << (position * self.bits % 64);
        }
        code
    }

    #[inline(always)]
    pub fn distance(self, a: &[u64], b: &[u64]) -> usize {
        let fold = |x: u64| {
            if self.bits == 1 {
                x
            } else {
                (x | x >> 1 | x >> 2 | x >> 3) & 0x1111_1111_1111_1111
            }
        };
        a.iter()
            .zip(b)
            .map(|(a, b)| fold(a ^ b).count_ones() as usize)
            .sum()
    }
}

/// A sketch in the form of the baselines and in that of the library.
pub struct Item {
    pub code: Code,
    sketch: Sketch,
}

impl Item {
    pub fn new(space: Space, code: Code) -> Self {
        let symbols =
            Vec::from_iter((0..space.len).map(|position| space.symbol(&code, position) as u8));
        Self {
            code,
            sketch: Sketch::new(&symbols, space.bits as u32).expect("a valid shape"),
        }
    }
}

/// Ids count from zero.
pub trait Contender {
    fn insert(&mut self, item: &Item);
    /// In any order.
    fn search(&mut self, query: &Item) -> Vec<u32>;
    fn bytes(&self) -> usize;
}

pub fn library(space: Space, radius: usize) -> Index {
    Index::new(
        Shape::new(space.len, space.bits as u32).expect("a valid shape"),
        radius as u32,
    )
}

impl Contender for Index {
    fn insert(&mut self, item: &Item) {
        Index::insert(self, &item.sketch);
    }

    fn search(&mut self, query: &Item) -> Vec<u32> {
        Index::search(self, &query.sketch)
            .iter()
            .map(|found| found.id)
            .collect()
    }

    fn bytes(&self) -> usize {
        self.memory_usage()
    }
}

/// The sketches by id. By itself it is the linear scan.
pub struct Database {
    pub space: Space,
    pub radius: usize,
    words: Vec<u64>,
}

impl Database {
    pub fn new(space: Space, radius: usize) -> Self {
        Self {
            space,
            radius,
            words: Vec::new(),
        }
    }

    pub fn extend(&mut self, codes: &[Code]) {
        self.words
            .extend(codes.iter().flat_map(|code| &code[..self.space.words()]));
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.space.words()
    }

    #[inline(always)]
    pub fn get(&self, id: u32) -> &[u64] {
        &self.words[id as usize * self.space.words()..][..self.space.words()]
    }

    #[inline(always)]
    pub fn is_near(&self, id: u32, query: &Code) -> bool {
        self.space.distance(self.get(id), query) <= self.radius
    }
}

impl Contender for Database {
    fn insert(&mut self, item: &Item) {
        self.words
            .extend_from_slice(&item.code[..self.space.words()]);
    }

    fn search(&mut self, query: &Item) -> Vec<u32> {
        (0..self.len() as u32)
            .filter(|&id| self.is_near(id, &query.code))
            .collect()
    }

    fn bytes(&self) -> usize {
        8 * self.words.len()
    }
}
