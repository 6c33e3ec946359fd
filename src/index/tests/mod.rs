//! Compares the index with a plain list that is scanned.

mod churn;
mod rounds;
mod sketches;

use std::collections::BTreeSet;

use churn::grow_and_shrink;
use sketches::{ModelIndex, SketchGenerator};

use super::trie::NodeKind;
use super::{Builder, Index, Search};
use crate::{Shape, Sketch};

fn builder(symbols: usize, bits: u32, radius: u32) -> Builder {
    Index::builder(Shape::new(symbols, bits).unwrap(), radius)
}

#[test]
fn every_symbol_width_answers_as_a_scan_does() {
    for bits in 1..=8 {
        let builders = [
            builder(37, bits, 3).blocks(1),
            builder(67, bits, 7).blocks(3),
            builder(53, bits, 9),
        ];
        for builder in builders {
            // Uniform sketches stay in the directory, and those around centres reach the trie.
            grow_and_shrink(builder.clone(), 0, 1200);
            let node_kinds = grow_and_shrink(builder, 2, 2200);
            assert!(node_kinds.contains(&NodeKind::Leaf), "{bits} bits");
            assert!(node_kinds.contains(&NodeKind::Sparse), "{bits} bits");
        }
    }
}

#[test]
fn extreme_shapes_and_radii() {
    let builders = [
        builder(1, 1, 0),
        builder(1, 8, 1),
        builder(3, 2, 1),
        builder(11, 8, 0),
        builder(131, 8, 65),
        builder(509, 1, 13),
        builder(512, 8, 3),
        builder(29, 5, 99),
    ];
    for builder in builders {
        grow_and_shrink(builder, 3, 1000);
    }
}

#[test]
fn every_kind_of_node_is_reached() {
    let node_kinds = grow_and_shrink(builder(9, 8, 2).blocks(3), 1, 9000);
    let all_kinds = BTreeSet::from([
        NodeKind::Lone,
        NodeKind::Leaf,
        NodeKind::Bucket,
        NodeKind::Sparse,
        NodeKind::Dense,
        NodeKind::Full,
    ]);
    assert_eq!(node_kinds, all_kinds);
}

#[test]
fn the_plan_follows_the_cost_model() {
    // Long symbols filter well, so every block gets a radius of zero.
    let long_symbols = Index::new(Shape::new(128, 8).unwrap(), 25);
    assert_eq!(long_symbols.blocks(), 26);
    assert!((2..=256).contains(&long_symbols.scan_below));

    // Single bits filter badly, so there are fewer blocks, or none if the radius is wide.
    let binary = Shape::new(64, 1).unwrap();
    assert!(Index::new(binary, 10).blocks() < 11);
    assert_eq!(Index::new(binary, 40).blocks(), 0);
}

#[test]
fn too_many_blocks_are_refused() {
    let error = builder(64, 1, 3).blocks(5).build().unwrap_err();
    assert_eq!(error.to_string(), "blocks must be from 1 to 4, not 5");
}

#[test]
fn a_wider_radius_finds_all_that_a_narrower_does() {
    let mut generator = SketchGenerator::new(Shape::new(41, 4).unwrap(), 3, 1);
    let mut index = Index::new(generator.shape, 6);
    let mut model = ModelIndex::default();
    for _ in 0..2000 {
        let symbols = generator.draw();
        let id = index.insert(&generator.pack(&symbols));
        model.entries.insert(id, symbols);
    }
    for radius in 0..12 {
        let symbols = generator.edit(generator.centres[0].clone(), 2);
        let query = generator.pack(&symbols);
        let narrow = index.search_within(&query, radius);
        let wide = index.search_within(&query, radius + 1);
        assert!(wide.starts_with(&narrow));
        assert_eq!(wide, model.search(&symbols, radius + 1));
    }
}

#[test]
fn a_capped_search_depends_on_the_entries_alone() {
    check_capped_searches(builder(64, 8, 12).blocks(13));
    check_capped_searches(builder(64, 8, 30).blocks(31));
    check_capped_searches(builder(45, 2, 5).blocks(3));
}

/// Brings two indexes to the same entries by different updates, and compares their results.
fn check_capped_searches(builder: Builder) {
    const KEPT: usize = 2000;
    const DRAWN: usize = 6000;

    let mut generator = SketchGenerator::new(builder.shape, 1, 2);
    let mut sketches = Vec::new();
    for _ in 0..DRAWN {
        let symbols = generator.draw();
        sketches.push(generator.pack(&symbols));
    }

    let mut direct = builder.clone().build().unwrap();
    for sketch in &sketches[..KEPT] {
        direct.insert(sketch);
    }
    let mut churned = builder.build().unwrap();
    for sketch in &sketches {
        churned.insert(sketch);
    }
    for id in KEPT..DRAWN {
        churned.remove(id as u32);
    }

    // Half of the queries are in the indexes, and half are not.
    let mut capped_count = 0;
    for query in &sketches[KEPT - 200..KEPT + 200] {
        let in_direct = search_with_low_limit(&direct, query);
        let in_churned = search_with_low_limit(&churned, query);
        assert_eq!(in_direct.capped, in_churned.capped);
        assert_eq!(in_direct.found, in_churned.found);
        capped_count += usize::from(in_direct.capped);
    }
    assert!(capped_count > 100);
}

fn search_with_low_limit(index: &Index, query: &Sketch) -> Search {
    let words = query.words_as(index.shape());
    let max_candidates = 100;
    let mut search = Search::default();
    index.run_search(words, index.radius(), max_candidates, &mut search);
    search
}
