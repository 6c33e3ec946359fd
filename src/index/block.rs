//! One DyFT: a directory for the top levels, which widens and narrows with the index, and a trie
//! of MART nodes for the key ranges that outgrow it.

use super::line::{LINE_ENTRIES, SPLIT};
use super::route::{Route, key_label};
use super::store::Store;
use super::table::{MAX_LINES, MAX_LOAD, Refusal, Table};
use super::trie::{Context, Ref, Trie};
use crate::simd::{Kernels, prefetch};

const FEWEST_LINES: usize = 64;
const MIN_LOAD: usize = 3;
/// Lines moved to a resized table per update. One would finish before the ids outgrow the old.
const LINES_PER_UPDATE: usize = 8;
/// How many lines ahead of their use loads are started.
const LOOKAHEAD: usize = 128;

pub(super) struct Block {
    pub route: Route,
    pub trie: Trie,
    table: Table,
    /// During a resize, the new table. It has the keys below `moved_keys`.
    resized: Option<Table>,
    moved_keys: u32,
    moved_lines: usize,
    fewest_lines: usize,
}

/// Blocks whose loads for one sketch are started together.
pub(super) const GROUP: usize = 32;

/// Brings what one sketch touches in a group of blocks into the cache, down to `levels` in the
/// tries, and returns its keys. Going level by level makes the blocks' cache misses overlap.
#[inline(always)]
pub(super) fn prefetch_paths(blocks: &[Block], sketch: &[u64], levels: usize) -> [u32; GROUP] {
    let mut keys = [0; GROUP];
    for (block, key) in blocks.iter().zip(&mut keys) {
        *key = block.route.key(sketch);
        block.prefetch(*key);
    }
    // A block's number, and its node with the label to look up.
    let (mut nodes, mut len) = ([(0, Ref::default(), 0); GROUP], 0);
    for (number, (block, &key)) in blocks.iter().zip(&keys).enumerate() {
        let table = block.table_of(key);
        table.prefetch_second(key);
        nodes[len % GROUP] = (number, block.trie.root(), key_label(key, 0));
        len += usize::from(table.first_line(key).link() == SPLIT);
    }
    let mut cells = [None; GROUP];
    for level in 1..=levels {
        if len == 0 {
            break;
        }
        for (cell, &(number, node, label)) in cells.iter_mut().zip(&nodes[..len]) {
            *cell = blocks[number].trie.prefetch_cell(node, label);
        }
        for (walk, cell) in cells.into_iter().enumerate().take(std::mem::take(&mut len)) {
            let (number, block) = (nodes[walk].0, &blocks[nodes[walk].0]);
            let label = block.route.path(keys[number], sketch).label(level);
            if let Some(child) = cell.and_then(|cell| block.trie.prefetch_child(cell, label)) {
                nodes[len] = (number, child, label);
                len += 1;
            }
        }
    }
    keys
}

impl Block {
    /// `phase` is from 0 to 1. Blocks of different phases double at different times, so that the
    /// index's memory grows smoothly.
    pub(super) fn new(route: Route, phase: f64) -> Self {
        let stagger = if route.is_hashed() { phase.exp2() } else { 1.0 };
        let fewest_lines = (FEWEST_LINES as f64 * stagger) as usize;
        let table = Table::new(fewest_lines, &route.filter);
        let trie = Trie::default();
        Self {
            route,
            trie,
            table,
            resized: None,
            moved_keys: 0,
            moved_lines: 0,
            fewest_lines,
        }
    }

    pub(super) fn memory_usage(&self) -> usize {
        let resized = self.resized.as_ref().map_or(0, Table::memory_usage);
        self.table.memory_usage() + resized + self.trie.memory_usage()
    }

    #[inline(always)]
    fn table_of(&self, key: u32) -> &Table {
        match &self.resized {
            Some(resized) if key < self.moved_keys => resized,
            _ => &self.table,
        }
    }

    #[inline(always)]
    fn table_of_mut(&mut self, key: u32) -> &mut Table {
        match &mut self.resized {
            Some(resized) if key < self.moved_keys => resized,
            _ => &mut self.table,
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, key: u32) {
        prefetch(self.table_of(key).first_line(key));
    }

    #[inline(always)]
    pub(super) fn prefetch_second(&self, key: u32) {
        self.table_of(key).prefetch_second(key);
    }

    /// The positions of those `keys` that may have candidates. It has no unpredictable branch,
    /// so many lines are on their way at once, and most keys need no second look.
    #[inline(always)]
    pub(super) fn sift(&self, kernels: impl Kernels, keys: &[u32]) -> Vec<u32> {
        if self.resized.is_some() || !self.route.filter.is_exact() {
            return (0..keys.len() as u32).collect();
        }
        let (table, mut sifted, mut len) = (&self.table, vec![0; keys.len()], 0);
        let lines: Vec<_> = keys.iter().map(|&key| table.first_line(key)).collect();
        lines
            .iter()
            .take(LOOKAHEAD)
            .for_each(|&line| prefetch(line));
        for (position, (line, &key)) in lines.iter().zip(keys).enumerate() {
            if let Some(&ahead) = lines.get(position + LOOKAHEAD) {
                prefetch(ahead);
            }
            sifted[len] = position as u32;
            len += usize::from(table.equal_keys(kernels, line, key) | line.link() as u32 != 0);
        }
        sifted.truncate(len);
        sifted
    }

    /// Starts the loads that the keys after the `current` one will need.
    #[inline(always)]
    pub(super) fn prefetch_after(&self, key: impl Fn(usize) -> Option<u32>, current: usize) {
        if current == 0 {
            (0..LOOKAHEAD)
                .map_while(&key)
                .for_each(|key| self.prefetch(key));
            (0..LOOKAHEAD / 2)
                .map_while(&key)
                .for_each(|key| self.prefetch_second(key));
        }
        if let Some(key) = key(current + LOOKAHEAD) {
            self.prefetch(key);
        }
        if let Some(key) = key(current + LOOKAHEAD / 2) {
            self.prefetch_second(key);
        }
    }

    /// Inserts the keys and ids that find room in their first lines, and leaves the others.
    #[inline(always)]
    pub(super) fn insert_most(&mut self, entries: &mut Vec<(u32, u32)>) {
        if self.resized.is_some() {
            return;
        }
        let (table, mut left) = (&mut self.table, 0);
        entries
            .iter()
            .take(LOOKAHEAD)
            .for_each(|entry| prefetch(table.first_line(entry.0)));
        for current in 0..entries.len() {
            if let Some(ahead) = entries.get(current + LOOKAHEAD) {
                prefetch(table.first_line(ahead.0));
            }
            let (key, id) = entries[current];
            entries[left] = (key, id);
            left += usize::from(!table.try_insert(key, id));
        }
        entries.truncate(left);
    }

    /// Visits the directory's candidates for `key`. Returns whether the trie may have more.
    #[inline(always)]
    pub(super) fn search_directory(
        &self,
        kernels: impl Kernels,
        key: u32,
        mut visit: impl FnMut(u32),
    ) -> bool {
        let filter = &self.route.filter;
        if filter.is_exact() {
            return self.table_of(key).search(kernels, filter, (key, 0), visit);
        }
        let mut split = false;
        for (table, moved) in [(self.resized.as_ref(), true), (Some(&self.table), false)] {
            let Some(table) = table else { continue };
            let neighbours = &table.neighbours;
            neighbours
                .iter()
                .take(LOOKAHEAD)
                .for_each(|neighbour| prefetch(table.first_line(key ^ neighbour)));
            for (current, &neighbour) in neighbours.iter().enumerate() {
                if let Some(ahead) = neighbours.get(current + LOOKAHEAD) {
                    prefetch(table.first_line(key ^ ahead));
                }
                if let Some(ahead) = neighbours.get(current + LOOKAHEAD / 2) {
                    table.prefetch_second(key ^ ahead);
                }
                if (key ^ neighbour < self.moved_keys) == moved {
                    split |= table.search(kernels, filter, (key, neighbour), &mut visit);
                }
            }
        }
        split
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, store: &Store, key: u32, id: u32) {
        if let Err(refusal) = self.table_of_mut(key).insert(key, id) {
            self.insert_into_trie(store, refusal, key, id);
        }
    }

    #[inline(never)]
    fn insert_into_trie(&mut self, store: &Store, refusal: Refusal, key: u32, id: u32) {
        let mut entries = Vec::new();
        if let Refusal::Full = refusal {
            let table = self.table_of_mut(key);
            entries.extend(table.entries(table.line_of(key)));
            table.reset(table.line_of(key), entries.len() + 1);
        }
        for (key, id) in entries.into_iter().chain([(key, id)]) {
            self.trie.insert(
                Context {
                    route: &self.route,
                    store,
                },
                key,
                id,
            );
        }
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, kernels: impl Kernels, store: &Store, key: u32, id: u32) {
        if let Some(left) = self.table_of_mut(key).remove(kernels, key, id) {
            self.trie.remove(
                Context {
                    route: &self.route,
                    store,
                },
                key,
                id,
            );
            if left <= LINE_ENTRIES {
                self.settle_line(store, key);
            }
        }
    }

    /// Recounts the trie's entries in the line of `key`, and takes them back if they fit.
    #[inline(never)]
    fn settle_line(&mut self, store: &Store, key: u32) {
        let table = self.table_of(key);
        let line = table.line_of(key);
        let keys = table.first_key(line)..table.first_key(line + 1);
        let in_trie = self.trie.count(&keys);
        let fits = in_trie <= LINE_ENTRIES;
        self.table_of_mut(key)
            .reset(line, if fits { 0 } else { in_trie });
        if fits {
            for (key, id) in self.trie.entries(&keys) {
                self.trie.remove(
                    Context {
                        route: &self.route,
                        store,
                    },
                    key,
                    id,
                );
                self.insert(store, key, id);
            }
        }
    }

    /// Does the share of resizing that falls to `updates`. Call it before making them: the
    /// table must have room for the store's highest id.
    #[inline(always)]
    pub(super) fn resize(
        &mut self,
        kernels: impl Kernels,
        store: &Store,
        ids: usize,
        updates: usize,
    ) {
        let lines = self.table.lines();
        if self.resized.is_some() || ids > MAX_LOAD * lines || ids < MIN_LOAD * lines {
            kernels.enter(
                #[inline(always)]
                || self.resize_by(kernels, store, updates * LINES_PER_UPDATE),
            );
        }
    }

    #[inline(always)]
    fn resize_by(&mut self, kernels: impl Kernels, store: &Store, allowance: usize) {
        let ids = store.id_bound();
        loop {
            let lines = self.table.lines();
            let resized = match &self.resized {
                Some(resized) => resized.lines(),
                None if ids > MAX_LOAD * lines && lines < MAX_LINES => 2 * lines,
                None if ids < MIN_LOAD * lines && lines > self.fewest_lines => lines / 2,
                None => return,
            };
            self.resized
                .get_or_insert_with(|| Table::new(resized, &self.route.filter));
            let end = lines.min(self.moved_lines + allowance);
            while self.moved_lines < end {
                if resized > lines {
                    self.widen_next_line(kernels, store);
                } else {
                    self.merge_next_lines(store);
                }
            }
            self.moved_keys = self.table.first_key(end);
            self.table.release_below(end);
            let Some(resized) = self.resized.take_if(|_| end == lines) else {
                return;
            };
            (self.table, self.moved_keys, self.moved_lines) = (resized, 0, 0);
        }
    }

    #[inline(always)]
    fn widen_next_line(&mut self, kernels: impl Kernels, store: &Store) {
        let (line, wider) = (
            self.moved_lines,
            self.resized.as_mut().expect("a resize is on"),
        );
        self.moved_lines += 1;
        if self.table.split_len(line).is_none() {
            return self.table.halve_line(kernels, line, wider);
        }
        self.moved_keys = self.table.first_key(line + 1);
        for key in [2 * line, 2 * line + 1].map(|half| wider.first_key(half)) {
            self.settle_line(store, key);
        }
    }

    fn merge_next_lines(&mut self, store: &Store) {
        let pair = [self.moved_lines, self.moved_lines + 1];
        self.moved_lines += 2;
        self.moved_keys = self.table.first_key(self.moved_lines);
        let in_trie = pair
            .iter()
            .filter_map(|&line| self.table.split_len(line))
            .sum();
        self.resized
            .as_mut()
            .expect("a resize is on")
            .reset(pair[0] / 2, in_trie);
        let entries: Vec<_> = pair
            .iter()
            .flat_map(|&line| self.table.entries(line))
            .collect();
        for (key, id) in entries {
            self.insert(store, key, id);
        }
    }

    /// Gives back all memory of a block that has no entries.
    pub(super) fn clear(&mut self) {
        self.table = Table::new(self.fewest_lines, &self.route.filter);
        (self.resized, self.moved_keys, self.moved_lines) = (None, 0, 0);
    }
}
