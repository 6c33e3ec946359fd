//! Grows an index and shrinks it to nothing by random updates, and checks it all the way.

use std::collections::BTreeSet;

use super::sketches::{ModelIndex, SketchGenerator};
use crate::Sketch;
use crate::index::posting::EntryId;
use crate::index::trie::NodeKind;
use crate::index::{Builder, Index, Neighbor, Search};
use crate::simd::dispatch;

const STEPS_PER_SEARCH: usize = 23;
const STEPS_PER_LOOK_AT_NODES: usize = 500;

/// Grows to `peak_len` entries around `centre_count` centres and shrinks to none. Returns the kinds
/// of node that were seen.
pub(super) fn grow_and_shrink(
    builder: Builder,
    centre_count: usize,
    peak_len: usize,
) -> BTreeSet<NodeKind> {
    let seed = peak_len as u64 + u64::from(builder.radius);
    let mut churn = Churn {
        description: format!("{builder:?}, {centre_count} centres"),
        generator: SketchGenerator::new(builder.shape, centre_count, seed),
        index: builder.build().unwrap(),
        model: ModelIndex::default(),
        ids: Vec::new(),
    };
    let memory_when_new = churn.index.memory_usage();
    let mut node_kinds = BTreeSet::new();
    let mut match_count = 0;
    let mut is_growing = true;
    for step in 0.. {
        if churn.ids.len() >= peak_len {
            is_growing = false;
        }
        if churn.ids.is_empty() && !is_growing {
            break;
        }

        if churn.should_insert(is_growing) {
            churn.insert();
        } else if is_growing || step % 3 == 0 {
            churn.remove_any();
        } else {
            // The directories follow the highest id, so this makes them halve while still in use.
            churn.remove_highest();
        }

        if step % STEPS_PER_SEARCH == 0 && !churn.ids.is_empty() {
            match_count += churn.check_a_search();
        }
        if step % STEPS_PER_LOOK_AT_NODES == 0 {
            for block in &churn.index.blocks {
                node_kinds.extend(block.trie.node_kinds());
            }
        }
    }

    let description = &churn.description;
    assert!(
        match_count > 50,
        "{description}: the queries must find something"
    );
    assert_eq!(churn.index.len(), 0, "{description}");
    assert_eq!(churn.index.memory_usage(), memory_when_new, "{description}");
    node_kinds
}

struct Churn {
    /// Names the case in the message of a failure.
    description: String,
    generator: SketchGenerator,
    index: Index,
    model: ModelIndex,
    /// The ids in use, as a list to draw from.
    ids: Vec<EntryId>,
}

impl Churn {
    /// One update in five goes against the trend.
    fn should_insert(&mut self, is_growing: bool) -> bool {
        if self.ids.is_empty() {
            return true;
        }
        let is_against_trend = self.generator.one_in(5);
        is_growing != is_against_trend
    }

    fn insert(&mut self) {
        let symbols = self.generator.draw();
        let id = self.index.insert(&self.generator.pack(&symbols));
        self.ids.push(id);
        let replaced = self.model.entries.insert(id, symbols);
        assert!(replaced.is_none(), "{}", self.description);
        assert!(id < self.ids.len() as u32, "the lowest free id is used");
    }

    fn remove_any(&mut self) {
        let position = self.generator.rng.usize(..self.ids.len());
        self.remove_at(position);
    }

    fn remove_highest(&mut self) {
        let highest = self.model.entries.keys().next_back().unwrap();
        let position = self.ids.iter().position(|id| id == highest).unwrap();
        self.remove_at(position);
    }

    fn remove_at(&mut self, position: usize) {
        let id = self.ids.swap_remove(position);
        assert!(self.index.remove(id));
        assert!(!self.index.remove(id), "it is gone the second time");
        self.model.entries.remove(&id);
    }

    /// Searches near a random entry, and returns the number of matches.
    fn check_a_search(&mut self) -> usize {
        let radius = self.index.radius();
        let id = self.generator.rng.choice(&self.ids).unwrap();
        let original = self.model.entries[id].clone();
        let symbols = self.generator.edit(original, 2 * radius as usize + 1);
        let query = self.generator.pack(&symbols);

        let expected = self.model.search(&symbols, radius);
        assert_eq!(self.index.search(&query), expected, "{}", self.description);
        assert_eq!(self.index.nearest(&query), expected.first().copied());
        if self.index.blocks() > 0 {
            let found = search_without_scan(&self.index, &query);
            assert_eq!(found, expected, "{}", self.description);
        }
        expected.len()
    }
}

/// Searches the blocks even where the index itself would choose a scan.
fn search_without_scan(index: &Index, query: &Sketch) -> Vec<Neighbor> {
    let words = query.words_as(index.shape());
    let mut search = Search::default();
    dispatch!(|kernels| index.gather(kernels, words, &mut search));
    index.search_crowds(words, &mut search);

    let mut found = BTreeSet::new();
    for id in search.candidates {
        let distance = index.get(id).unwrap().distance(query);
        if distance <= index.radius() {
            found.insert(Neighbor { distance, id });
        }
    }
    found.into_iter().collect()
}
