//! Keys against a model: a map from a scope and an id to a content.

use std::collections::BTreeMap;

use super::*;
use crate::simd::hash::random;

const SCOPES: u64 = 5;
const IDS: u64 = 12;

#[test]
fn a_key_is_a_scope_and_an_id() {
    let settings = Settings {
        sketch_len: 8,
        radius: Some(0),
        ids_are_keys: true,
        ..Settings::default()
    };
    let mut engine = Engine::new(CheckedSettings::new(settings).unwrap()).unwrap();
    let mut model: BTreeMap<(Scope, String), u64> = BTreeMap::new();
    let mut rng = Rng::with_seed(1);
    for step in 0..20_000 {
        let scope = Scope(rng.u64(..SCOPES));
        let id = rng.u64(..IDS).to_string();
        let len_before = model.len();
        match rng.u8(..10) {
            0 => {
                model.retain(|(_, other), _| *other != id);
                assert_eq!(engine.remove(Id::Text(&id), None), model.len() < len_before);
            }
            1 => {
                let was_there = model.remove(&(scope, id.clone())).is_some();
                assert_eq!(engine.remove(Id::Text(&id), Some(scope)), was_there);
            }
            _ => {
                let key = (scope, id.clone());
                let content = match model.get(&key) {
                    Some(&same) if rng.bool() => same,
                    _ => random(1, step),
                };
                let is_seen = model.insert(key, content) == Some(content);
                let record = TestRecord {
                    id,
                    sketch: vec![content],
                    time: Timestamp(0),
                    scope,
                };
                let hits = engine.decide(&TestRecords::new(&[record])).unwrap();
                let own_keys: Vec<bool> = hits.iter().map(|(_, hit)| hit.is_own_key).collect();
                assert_eq!(own_keys, vec![true; is_seen.into()], "step {step}");
            }
        }
        assert_eq!(engine.len(), model.len(), "step {step}");
    }
}
