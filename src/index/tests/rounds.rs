//! Compares rounds with single searches and updates, on the sketches of a templated site.

use std::collections::{HashMap, HashSet};

use fastrand::Rng;

use super::builder;
use crate::index::posting::EntryId;
use crate::index::{Index, Neighbor, Search};

const SYMBOLS: usize = 64;
const RADIUS: u32 = 12;

/// Most symbols are the template's, which are zero. Some sketches are edits of recent ones.
fn site(count: usize, template_percent: u8, colliding: &[[u8; 5]], rng: &mut Rng) -> Vec<[u64; 8]> {
    let mut pages: Vec<[u8; SYMBOLS]> = Vec::new();
    while pages.len() < count {
        let mut page = std::array::from_fn(|_| {
            let is_own = rng.u8(..100) >= template_percent;
            u8::from(is_own) * rng.u8(1..30)
        });
        if pages.len() > 300 && rng.u8(..6) == 0 {
            page = pages[pages.len() - rng.usize(1..300)];
            for _ in 0..rng.u32(..=RADIUS + 3) {
                page[rng.usize(..SYMBOLS)] = rng.u8(..30);
            }
        }
        if pages.len() > 300 && rng.u8(..6) == 0 {
            page[..5].copy_from_slice(&rng.choice(colliding).unwrap()[..]);
        }
        pages.push(page);
    }
    pages.into_iter().map(bytemuck::cast).collect()
}

/// Symbols for the first block, of which each has the key of a different one.
fn colliding_symbols(index: &Index, rng: &mut Rng) -> Vec<[u8; 5]> {
    let mut by_key = HashMap::new();
    let mut colliding: Vec<[u8; 5]> = Vec::new();
    while colliding.len() < 600 {
        let word = rng.u64(..1 << 40);
        let key = index.blocks[0].route.key(&[word; 8]);
        if let Some(other) = by_key.insert(key, word) {
            colliding.extend([word, other].map(|word| *word.to_le_bytes().first_chunk().unwrap()));
        }
    }
    colliding
}

/// The matches as distances and sketches, since two indexes give out different ids.
fn described(index: &Index, found: impl Iterator<Item = Neighbor>) -> Vec<(u32, Vec<u64>)> {
    let describe = |found: Neighbor| (found.distance, index.sketch(found.id).to_vec());
    let mut matches: Vec<_> = found.map(describe).collect();
    matches.sort();
    matches
}

#[test]
fn a_round_answers_as_single_searches_do() {
    let mut capped_with_a_match = 0;
    let mut deferred = 0;
    for (seed, (template_percent, limit)) in [(55, 40), (65, 100), (70, 300), (75, 1000)]
        .into_iter()
        .enumerate()
    {
        let mut rng = Rng::with_seed(seed as u64);
        let builder = builder(SYMBOLS, 8, RADIUS).blocks(13);
        let mut by_rounds = builder.clone().build().unwrap();
        let mut one_by_one = builder.build().unwrap();
        let colliding = colliding_symbols(&by_rounds, &mut rng);
        let mut by_age: Vec<(EntryId, EntryId)> = Vec::new();
        let mut entries = HashSet::<EntryId>::new();
        let (mut expected, mut alone) = (Search::default(), Search::default());

        for round in site(12_000, template_percent, &colliding, &mut rng).chunks(500) {
            // Half of the runs have a window, from which a random part of the foreseen ones go.
            let has_window = seed % 2 == 0 && by_age.len() > 4000;
            let mut leaving: Vec<_> = by_age.drain(..if has_window { 400 } else { 0 }).collect();
            by_rounds.foresee_removals(leaving.iter().map(|&(id, _)| id).collect());
            let answers = by_rounds.begin_round(round.as_flattened(), limit);
            for (position, query) in round.iter().enumerate() {
                one_by_one.run_search(query, RADIUS, limit, &mut expected);
                let (mut found, is_capped) = match answers.matches(position) {
                    Some(matches) => (matches.collect(), answers.is_capped(position)),
                    None => {
                        deferred += 1;
                        by_rounds.apply_staged();
                        by_rounds.run_search(query, RADIUS, limit, &mut alone);
                        (alone.found.clone(), alone.capped)
                    }
                };
                found.retain(|found| entries.contains(&found.id));
                capped_with_a_match +=
                    usize::from(answers.is_capped(position) && !found.is_empty());

                assert_eq!(is_capped, expected.capped);
                assert_eq!(
                    described(&by_rounds, found.into_iter()),
                    described(&one_by_one, expected.found.iter().copied())
                );

                if rng.u8(..5) != 0 {
                    let id = by_rounds.stage_insert(query);
                    entries.insert(id);
                    by_age.push((id, one_by_one.stage_insert(query)));
                }
                if rng.u8(..4) != 0
                    && let Some((id, twin)) = leaving.pop()
                {
                    entries.remove(&id);
                    by_rounds.stage_remove(id);
                    one_by_one.stage_remove(twin);
                }
                one_by_one.finish_updates();
                by_rounds.end_turn();
            }
            by_rounds.finish_updates();
            assert_eq!(by_rounds.len(), one_by_one.len());
        }
    }
    assert!(capped_with_a_match > 200, "{capped_with_a_match}");
    assert!(deferred > 200, "{deferred}");
}
