//! What a release has stored opens whole, and what it has begun can be finished.

use super::{copy_folder, fixture, release, sandbox_with_inputs};

/// Where a batch notes its settings and inputs.
const MANIFEST: &str = "out/.dyft/run.json";

#[test]
fn released_states_open_and_give_the_released_verdicts() {
    for state in release().states {
        let sandbox = sandbox_with_inputs();
        copy_folder(
            &fixture(&format!("states/{}", state.name)),
            &sandbox.path("state"),
        );
        for case in &state.commands {
            case.run_with_flags(&sandbox);
        }
    }
}

#[test]
fn a_batch_that_was_killed_under_a_release_goes_on() {
    for killed in release().killed {
        let sandbox = sandbox_with_inputs();
        copy_folder(
            &fixture(&format!("killed/{}", killed.name)),
            &sandbox.root(),
        );

        // The manifest has full paths, which the fixture starts with a placeholder.
        let root = sandbox.root().canonicalize().unwrap();
        let root_in_json = root.to_str().unwrap().replace('\\', r"\\");
        let manifest = sandbox.read_text(MANIFEST);
        sandbox.write(MANIFEST, manifest.replace("@ROOT@", &root_in_json));

        // A run that started again from the beginning would now read nonsense.
        sandbox.spoil_unnoticed("dump/0.jsonl");

        for case in &killed.commands {
            case.run_with_flags(&sandbox);
        }
    }
}

#[test]
fn a_batch_that_was_killed_under_a_release_refuses_other_settings() {
    for (changed, option) in [
        ("--window 5", "--window"),
        ("--html", "--"),
        ("--keep longest", "--keep"),
        ("--emit duplicates", "--emit"),
        ("--ngram 2", "--ngram"),
    ] {
        let sandbox = sandbox_with_inputs();
        copy_folder(&fixture("killed/plain"), &sandbox.root());

        let run = sandbox.run(&format!("batch dump -o out {changed}"));

        run.assert_usage_error(&["another run", option]);
    }
}
