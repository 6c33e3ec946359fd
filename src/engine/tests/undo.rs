//! An engine that has undone some changes against a model: one that has never made them.

use super::*;

/// Some records, and then the removal of one of their keys.
struct Request<'a> {
    records: &'a [TestRecord],
    removed: &'a TestRecord,
}

/// All that can be seen of a request from outside.
#[derive(Debug, PartialEq)]
struct Effect {
    hits: Vec<String>,
    summary: Summary,
    removed: Vec<Serial>,
    added: Vec<u8>,
    evicted: Evictions,
}

fn perform(engine: &mut Engine, request: &Request) -> Effect {
    let is_exact = engine.settings().given.verify_exact;
    let given = TestRecords::new(request.records);
    let mut records = RecordList::default();
    for position in 0..given.len() {
        let record = given.get(position);
        // Any numbers will do for shingles, if they are alike where the sketches are.
        let shingles = if is_exact { record.sketch } else { &[] };
        records.push(Record { shingles, ..record });
    }
    let hits = engine.decide(&records).unwrap();
    engine.remove(Id::Text(&request.removed.id), Some(request.removed.scope));

    let describe = |(position, hit): (usize, Hit)| {
        format!("{position} {} {} {}", hit.id, hit.distance, hit.is_own_key)
    };
    let changes = engine.take_changes().unwrap();
    engine.close_group();
    Effect {
        hits: hits.iter().map(describe).collect(),
        summary: changes.summary,
        removed: changes.removed,
        added: changes.added,
        evicted: engine.counters().evicted,
    }
}

fn engine_with_keys(seed: u64) -> Engine {
    let settings = Settings {
        ids_are_keys: true,
        verify_exact: seed % 5 == 1,
        ..random_settings(seed, None).given
    };
    let mut engine = Engine::new(CheckedSettings::new(settings).unwrap()).unwrap();
    engine.allow_undo();
    engine
}

fn random_request<'a>(records: &'a [TestRecord], start: usize, rng: &mut Rng) -> Request<'a> {
    let len = rng.choice([1, 20, 600]).unwrap();
    let end = records.len().min(start + len);
    Request {
        records: &records[start..end],
        removed: &records[rng.usize(start.saturating_sub(300)..end)],
    }
}

#[test]
fn what_is_undone_leaves_no_trace() {
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let mut engine = engine_with_keys(seed);
        let mut model = engine_with_keys(seed);
        let mut records = make_records(engine.settings(), 4000, seed);
        // Some keys come back, with other content or much the same.
        for number in (1..records.len()).step_by(3) {
            records[number].id = records[rng.usize(..number)].id.clone();
        }

        let mut done = 0;
        while done < records.len() {
            let request = random_request(&records, done, &mut rng);
            done += request.records.len();
            let effect = perform(&mut engine, &request);
            assert!(effect == perform(&mut model, &request), "seed {seed}");
            model.confirm_group();

            // A group may be confirmed while later ones are on their way to being refused.
            for _ in 0..rng.u8(..4) {
                let start = rng.usize(..records.len());
                perform(&mut engine, &random_request(&records, start, &mut rng));
            }
            engine.confirm_group();
            engine.undo_all_groups();
            assert_eq!(engine.len(), model.len(), "seed {seed}");
        }
    }
}
