//! What a release has stored opens whole, and what it has begun can be finished.

use super::{copy_folder, fixture, release, sandbox_with_inputs, write_as_recorded};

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
            &sandbox.path(""),
        );

        let root = sandbox.path("").canonicalize().unwrap();
        let manifest = String::from_utf8(sandbox.read("out/.dyft/run.json")).unwrap();
        sandbox.write(
            "out/.dyft/run.json",
            manifest.replace("@ROOT@", root.to_str().unwrap()),
        );

        // A run that started again from the beginning would now read nonsense.
        let finished_input = "dump/0.jsonl";
        let nonsense = vec![b'x'; sandbox.read(finished_input).len()];
        write_as_recorded(&sandbox.path(finished_input), &nonsense);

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
        copy_folder(&fixture("killed/plain"), &sandbox.path(""));
        sandbox
            .run(&format!("batch dump -o out {changed}"))
            .exits(2, &["another run", option]);
    }
}
