//! Runs, and the warnings of a deduplicator with a state.

use std::path::Path;

use dyft_dedup::{Deduplicator, Document, Settings, Verdict};

const FERRY: &str = "The ferry leaves at nine.";

fn open_run(folder: &Path, name: &str) -> Deduplicator {
    Deduplicator::open_run(folder, name, Settings::default()).unwrap()
}

#[test]
fn a_repeat_still_meets_what_its_first_try_removed() {
    let folder = tempfile::tempdir().unwrap();
    let mut monday = open_run(folder.path(), "monday");
    monday.add(Document::new("a", FERRY)).unwrap();
    monday.save().unwrap();
    drop(monday);

    for _ in 0..2 {
        let mut tuesday = open_run(folder.path(), "tuesday");
        assert!(tuesday.remove("a"));
        tuesday.save().unwrap();
    }

    assert!(open_run(folder.path(), "wednesday").is_empty());
}

#[test]
fn saving_ends_a_run() {
    let folder = tempfile::tempdir().unwrap();
    let mut run = open_run(folder.path(), "monday");
    run.add(Document::new("a", FERRY)).unwrap();

    run.save().unwrap();
    run.save().unwrap();

    let error = run
        .add(Document::new("b", "Closed on Sundays"))
        .unwrap_err();
    assert!(error.to_string().contains("has been saved"), "{error}");
    assert!(!run.remove("a"));
    assert_ne!(run.query(Document::new("b", FERRY)).unwrap(), Verdict::New);
}

#[test]
fn a_second_try_outside_a_run_is_warned_of_once() {
    let folder = tempfile::tempdir().unwrap();
    for expected_warnings in [0, 1] {
        let mut seen = Deduplicator::open(folder.path(), Settings::default()).unwrap();
        let mut warnings = Vec::new();
        for _ in 0..2 {
            seen.add(Document::new("a", FERRY)).unwrap();
            warnings.extend(seen.take_warnings());
        }
        seen.save().unwrap();

        assert_eq!(warnings.len(), expected_warnings, "{warnings:?}");
    }
}
