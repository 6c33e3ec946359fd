//! The baselines on hash tables: MIH (Norouzi, Punjani and Fleet), GV (Gog and Venturini), and
//! HmSearch (Zhang, Qin, Wang, Sun and Lu).

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::contender::{Code, Contender, Database, Item, Space};

/// Lists of ids by key, chained in one array.
#[derive(Default)]
struct Table {
    heads: FxHashMap<u64, u32>,
    /// An id, and the position after which its list goes on, or zero.
    links: Vec<(u32, u32)>,
}

impl Table {
    fn insert(&mut self, key: u64, id: u32) {
        let next = self.heads.insert(key, self.links.len() as u32 + 1);
        self.links.push((id, next.unwrap_or(0)));
    }

    fn append(&self, key: u64, ids: &mut Vec<u32>) {
        let mut at = self.heads.get(&key).copied().unwrap_or(0);
        while let Some(&(id, next)) = self.links.get((at as usize).wrapping_sub(1)) {
            ids.push(id);
            at = next;
        }
    }
}

/// A table for each block. A key is the XOR of a random word for each symbol, so that a variant's
/// key takes one step.
struct Blocks {
    database: Database,
    tables: Vec<(Range<usize>, Table)>,
    /// By position and symbol. The symbol past the alphabet stands for a deletion.
    words: Vec<[u64; 17]>,
}

impl Blocks {
    fn new(space: Space, radius: usize, count: usize) -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        let tables = (0..count).map(|block| {
            (
                block * space.len / count..(block + 1) * space.len / count,
                Table::default(),
            )
        });
        let words = (0..space.len)
            .map(|_| [(); 17].map(|()| rng.u64(..)))
            .collect();
        Self {
            database: Database::new(space, radius),
            tables: tables.collect(),
            words,
        }
    }

    fn word(&self, code: &Code, position: usize) -> u64 {
        self.words[position][self.database.space.symbol(code, position)]
    }

    fn key(&self, code: &Code, block: usize) -> u64 {
        self.tables[block]
            .0
            .clone()
            .fold(0, |key, position| key ^ self.word(code, position))
    }

    /// The keys with up to `errors` changes among `positions`.
    fn variants(
        &self,
        code: &Code,
        key: u64,
        positions: Range<usize>,
        errors: usize,
        visit: &mut impl FnMut(u64),
    ) {
        visit(key);
        for position in positions.clone().filter(|_| errors > 0) {
            let own = self.word(code, position);
            for &other in self.words[position][..self.database.space.alphabet()]
                .iter()
                .filter(|&&other| other != own)
            {
                self.variants(
                    code,
                    key ^ own ^ other,
                    position + 1..positions.end,
                    errors - 1,
                    visit,
                );
            }
        }
    }

    fn bytes(&self) -> usize {
        let table = |table: &Table| table.heads.capacity() * 8 / 7 * 17 + 8 * table.links.len();
        self.database.bytes()
            + self
                .tables
                .iter()
                .map(|block| table(&block.1))
                .sum::<usize>()
    }
}

/// Looks up every variant of the query's blocks.
pub struct MultiIndex(Blocks);

impl MultiIndex {
    pub fn mih(space: Space, radius: usize, blocks: usize) -> Self {
        Self(Blocks::new(space, radius, blocks))
    }

    pub fn gv(space: Space, radius: usize) -> Self {
        Self::mih(space, radius, radius / 2 + 1)
    }
}

impl Contender for MultiIndex {
    fn insert(&mut self, item: &Item) {
        for block in 0..self.0.tables.len() {
            let key = self.0.key(&item.code, block);
            self.0.tables[block]
                .1
                .insert(key, self.0.database.len() as u32);
        }
        self.0.database.insert(item);
    }

    fn search(&mut self, query: &Item) -> Vec<u32> {
        let (blocks, mut ids) = (&self.0, Vec::new());
        let (count, allowance) = (blocks.tables.len(), blocks.database.radius + 1);
        for (block, (positions, table)) in blocks.tables.iter().enumerate() {
            let Some(errors) =
                (allowance / count + usize::from(block < allowance % count)).checked_sub(1)
            else {
                continue;
            };
            blocks.variants(
                &query.code,
                blocks.key(&query.code, block),
                positions.clone(),
                errors,
                &mut |key| table.append(key, &mut ids),
            );
        }
        ids.retain(|&id| blocks.database.is_near(id, &query.code));
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    fn bytes(&self) -> usize {
        self.0.bytes()
    }
}

/// Stores variants, so that a search needs few look-ups.
pub struct HmSearch {
    blocks: Blocks,
    /// HSD stores each block with one symbol deleted, and HSV with one changed.
    deletes: bool,
}

impl HmSearch {
    pub fn new(space: Space, radius: usize, deletes: bool) -> Self {
        Self {
            blocks: Blocks::new(space, radius, (radius + 3) / 2),
            deletes,
        }
    }

    fn deletions(&self, code: &Code, block: usize) -> impl Iterator<Item = u64> {
        let (blocks, key) = (&self.blocks, self.blocks.key(code, block));
        blocks.tables[block]
            .0
            .clone()
            .map(move |position| key ^ blocks.word(code, position) ^ blocks.words[position][16])
    }
}

impl Contender for HmSearch {
    fn insert(&mut self, item: &Item) {
        let (id, mut keys) = (self.blocks.database.len() as u32, Vec::new());
        for block in 0..self.blocks.tables.len() {
            if self.deletes {
                keys.extend(self.deletions(&item.code, block));
            } else {
                let positions = self.blocks.tables[block].0.clone();
                self.blocks.variants(
                    &item.code,
                    self.blocks.key(&item.code, block),
                    positions,
                    1,
                    &mut |key| keys.push(key),
                );
            }
            keys.drain(..)
                .for_each(|key| self.blocks.tables[block].1.insert(key, id));
        }
        self.blocks.database.insert(item);
    }

    fn search(&mut self, query: &Item) -> Vec<u32> {
        let (database, mut ids) = (&self.blocks.database, Vec::new());
        for (block, (_, table)) in self.blocks.tables.iter().enumerate() {
            if self.deletes {
                self.deletions(&query.code, block)
                    .for_each(|key| table.append(key, &mut ids));
            } else {
                table.append(self.blocks.key(&query.code, block), &mut ids);
            }
        }
        // With this many blocks, a match has one that is equal or two that have one error. An
        // equal block counts many times under deletion, which makes the enhanced filter a count.
        ids.sort_unstable();
        let groups = ids
            .chunk_by(|a, b| a == b)
            .filter(|hits| !self.deletes || hits.len() > 1);
        groups
            .map(|hits| hits[0])
            .filter(|&id| database.is_near(id, &query.code))
            .collect()
    }

    fn bytes(&self) -> usize {
        self.blocks.bytes()
    }
}
