//! The index against a list that is scanned.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::trie::Kind;
use super::*;

/// Draws sketches: uniform, or around a few centres so that keys crowd.
struct Source {
    rng: Rng,
    shape: Shape,
    centres: Vec<Vec<u8>>,
}

impl Source {
    fn new(shape: Shape, centres: usize, seed: u64) -> Self {
        let mut source = Self {
            rng: Rng::with_seed(seed),
            shape,
            centres: Vec::new(),
        };
        source.centres = (0..centres).map(|_| source.uniform()).collect();
        source
    }

    fn uniform(&mut self) -> Vec<u8> {
        (0..self.shape.symbols())
            .map(|_| self.rng.u8(..=self.shape.largest_symbol()))
            .collect()
    }

    fn edit(&mut self, mut symbols: Vec<u8>, most: usize) -> Vec<u8> {
        for _ in 0..self.rng.usize(..=most) {
            let position = self.rng.usize(..symbols.len());
            symbols[position] = self.rng.u8(..=self.shape.largest_symbol());
        }
        symbols
    }

    fn draw(&mut self) -> Vec<u8> {
        match self.rng.choice(&self.centres).cloned() {
            Some(centre) if self.rng.u8(..20) == 0 => centre,
            Some(centre) if self.rng.u8(..8) > 0 => self.edit(centre, self.shape.symbols() / 2),
            _ => self.uniform(),
        }
    }

    fn sketch(&self, symbols: &[u8]) -> Sketch {
        Sketch::new(symbols, self.shape.bits()).unwrap()
    }
}

fn scan(model: &BTreeMap<u32, Vec<u8>>, query: &[u8], radius: u32) -> Vec<Neighbor> {
    let distance = |other: &[u8]| query.iter().zip(other).filter(|(a, b)| a != b).count() as u32;
    let all = model.iter().map(|(&id, other)| Neighbor {
        distance: distance(other),
        id,
    });
    let mut found: Vec<_> = all.filter(|one| one.distance <= radius).collect();
    found.sort();
    found
}

/// Searches the tries, whatever the cost model says.
fn search_tries(index: &Index, query: &Sketch) -> Vec<Neighbor> {
    let (words, mut search) = (query.words_as(index.shape), Search::default());
    crate::simd::dispatch!(|k| index.gather(k, words, &mut search));
    for &(block, crowd) in &search.crowds {
        let block = &index.blocks[block];
        block.trie.search_crowd(
            block.route.path(block.route.key(words), words),
            crowd,
            &mut search.candidates,
        );
    }
    let all = search.candidates.iter().map(|&id| Neighbor {
        distance: index.get(id).unwrap().distance(query),
        id,
    });
    let found: BTreeSet<_> = all.filter(|one| one.distance <= index.radius).collect();
    found.into_iter().collect()
}

/// Grows to `peak` entries and shrinks to none, searching on the way. Returns the kinds of node seen.
fn exercise(builder: Builder, centres: usize, peak: usize) -> BTreeSet<Kind> {
    let label = format!("{builder:?}, {centres} centres");
    let mut source = Source::new(
        builder.shape,
        centres,
        peak as u64 + u64::from(builder.radius),
    );
    let mut index = builder.build().unwrap();
    let (empty_size, radius) = (index.memory_usage(), index.radius);
    let (mut model, mut ids) = (BTreeMap::new(), Vec::new());
    let (mut kinds, mut matches, mut growing) = (BTreeSet::new(), 0, true);
    for step in 0.. {
        growing &= model.len() < peak;
        if ids.is_empty() && !growing {
            break;
        } else if ids.is_empty() || (source.rng.u8(..5) > 0) == growing {
            let symbols = source.draw();
            ids.push(index.insert(&source.sketch(&symbols)));
            assert!(
                model.insert(ids[ids.len() - 1], symbols).is_none(),
                "{label}"
            );
            assert!(
                ids[ids.len() - 1] < ids.len() as u32,
                "the lowest free id is used"
            );
        } else {
            // High ids go first half of the time, so that the directories narrow while in use.
            let highest = ids
                .iter()
                .position(|id| Some(id) == model.keys().next_back())
                .unwrap();
            let id = ids.swap_remove(if growing || step % 3 == 0 {
                source.rng.usize(..ids.len())
            } else {
                highest
            });
            assert!(index.remove(id) && !index.remove(id));
            model.remove(&id);
        }
        if step % 23 == 0 && !ids.is_empty() {
            let near = model[source.rng.choice(&ids).unwrap()].clone();
            let symbols = source.edit(near, 2 * radius as usize + 1);
            let (query, expected) = (source.sketch(&symbols), scan(&model, &symbols, radius));
            assert_eq!(index.search(&query), expected, "{label}");
            assert_eq!(index.nearest(&query), expected.first().copied());
            assert!(
                index.blocks.is_empty() || search_tries(&index, &query) == expected,
                "{label}"
            );
            matches += expected.len();
        }
        if step % 500 == 0 {
            kinds.extend(index.blocks.iter().flat_map(|block| block.trie.kinds()));
        }
    }
    assert!(matches > 50, "{label}: the queries must find something");
    assert_eq!(
        (index.len(), index.memory_usage()),
        (0, empty_size),
        "{label}"
    );
    kinds
}

#[test]
fn every_symbol_width_answers_as_a_scan_does() {
    for bits in 1..=8 {
        for (symbols, radius, blocks) in [(37, 3, Some(1)), (67, 7, Some(3)), (53, 9, None)] {
            let builder = Index::builder(Shape::new(symbols, bits).unwrap(), radius);
            let builder = Builder { blocks, ..builder };
            exercise(builder.clone(), 0, 1200);
            let kinds = exercise(builder, 2, 2200);
            assert!(
                kinds.contains(&Kind::Leaf) && kinds.contains(&Kind::Sparse),
                "{bits} bits"
            );
        }
    }
}

#[test]
fn extreme_shapes_and_radii() {
    let cases = [
        (1, 1, 0),
        (1, 8, 1),
        (3, 2, 1),
        (11, 8, 0),
        (131, 8, 65),
        (509, 1, 13),
        (512, 8, 3),
        (29, 5, 99),
    ];
    for (symbols, bits, radius) in cases {
        exercise(
            Index::builder(Shape::new(symbols, bits).unwrap(), radius),
            3,
            1000,
        );
    }
}

#[test]
fn every_kind_of_node_is_reached() {
    let kinds = exercise(
        Index::builder(Shape::new(9, 8).unwrap(), 2).blocks(3),
        1,
        9000,
    );
    let all = [
        Kind::Lone,
        Kind::Leaf,
        Kind::Bucket,
        Kind::Sparse,
        Kind::Dense,
        Kind::Full,
    ];
    assert_eq!(kinds, all.into());
}

#[test]
fn the_plan_follows_the_cost_model() {
    let index = |symbols, bits, radius| Index::new(Shape::new(symbols, bits).unwrap(), radius);
    assert_eq!(
        [index(128, 8, 25).blocks(), index(64, 1, 40).blocks()],
        [26, 0]
    );
    assert!((2..=256).contains(&index(128, 8, 25).scan_below));
    assert!(index(64, 1, 10).blocks() < 11);
    let refused = Index::builder(Shape::new(64, 1).unwrap(), 3)
        .blocks(5)
        .build()
        .unwrap_err();
    assert_eq!(refused.to_string(), "blocks must be from 1 to 4, not 5");
}

#[test]
fn a_wider_radius_finds_all_that_a_narrower_does() {
    let mut source = Source::new(Shape::new(41, 4).unwrap(), 3, 1);
    let (mut index, mut model) = (Index::new(source.shape, 6), BTreeMap::new());
    for _ in 0..2000 {
        let symbols = source.draw();
        model.insert(index.insert(&source.sketch(&symbols)), symbols);
    }
    for radius in 0..12 {
        let symbols = source.edit(source.centres[0].clone(), 2);
        let [narrow, wide] =
            [radius, radius + 1].map(|r| index.search_within(&source.sketch(&symbols), r));
        assert!(wide.starts_with(&narrow));
        assert_eq!(wide, scan(&model, &symbols, radius + 1));
    }
}

#[test]
fn a_capped_search_depends_on_the_entries_alone() {
    for (symbols, bits, radius, blocks) in [(64, 8, 12, 13), (64, 8, 30, 31), (45, 2, 5, 3)] {
        let mut source = Source::new(Shape::new(symbols, bits).unwrap(), 1, 2);
        let build = || {
            Index::builder(Shape::new(symbols, bits).unwrap(), radius)
                .blocks(blocks)
                .build()
        };
        let (mut direct, mut churned) = (build().unwrap(), build().unwrap());
        let mut draw = || {
            let symbols = source.draw();
            source.sketch(&symbols)
        };
        let sketches: Vec<_> = (0..6000).map(|_| draw()).collect();
        sketches[..2000]
            .iter()
            .for_each(|sketch| _ = direct.insert(sketch));
        sketches
            .iter()
            .for_each(|sketch| _ = churned.insert(sketch));
        (2000..6000).for_each(|id| _ = churned.remove(id));
        let mut capped = 0;
        for query in sketches[1800..2200]
            .iter()
            .map(|sketch| sketch.words_as(direct.shape))
        {
            let [a, b] = [&direct, &churned].map(|index| {
                let mut search = Search::default();
                index.run_search(query, radius, 100, &mut search);
                (search.capped, search.found)
            });
            assert_eq!(a, b);
            capped += usize::from(a.0);
        }
        assert!(capped > 100);
    }
}
