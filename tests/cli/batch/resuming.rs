//! Running the same batch again, after it has finished, failed or been killed.

use std::time::{Duration, Instant};

use fastrand::Rng;

use super::dump::{Dump, read_shards};
use crate::support::{Sandbox, assert_same_bytes, kill_rounds, native_path, numbered};

fn sandbox_with_finished_batch() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in/x.jsonl", numbered(["a", "a"]));
    sandbox.run("batch in -o out").assert_success();
    sandbox
}

#[test]
fn a_finished_batch_is_not_done_again() {
    let sandbox = sandbox_with_finished_batch();

    // The number of threads changes no output, so this is still the same batch.
    let run = sandbox.run("batch in -o out --threads 1");

    run.assert_success_saying(&["finished already"]);
}

#[test]
fn a_changed_setting_is_refused_and_named() {
    let sandbox = sandbox_with_finished_batch();

    let run = sandbox.run("batch in -o out --threshold 0.7");

    run.assert_usage_error(&["--threshold was 0.8 and is now 0.7", "--overwrite"]);
}

#[test]
fn a_changed_input_is_refused_until_overwrite_is_given() {
    let sandbox = sandbox_with_finished_batch();
    sandbox.write("in/x.jsonl", numbered(["a", "bb"]));

    let refused = sandbox.run("batch in -o out");
    refused.assert_usage_error(&[&native_path("in/x.jsonl has changed")]);

    sandbox.run("batch in -o out --overwrite").assert_success();
    assert_eq!(sandbox.read_ids("out/x.jsonl"), ["0", "1"]);
}

#[test]
fn a_wrong_field_can_be_corrected_without_overwrite() {
    let sandbox = Sandbox::new();
    sandbox.write("x.jsonl", "{\"title\":\"a\"}\n");
    // The second attempt must not take the first for a finished batch.
    for _ in 0..2 {
        sandbox
            .run("batch x.jsonl -o out")
            .assert_failure(&["`title`"]);
    }

    let corrected = sandbox.run("batch x.jsonl -o out --text-field title");

    corrected.assert_success();
}

#[test]
fn at_the_memory_limit_a_batch_with_a_window_stops_and_can_go_on_with_more() {
    let sandbox = Sandbox::new();
    let distinct_texts = (0..10_000).map(|number| format!("text {number}"));
    sandbox.write("x.jsonl", numbered(distinct_texts));

    let limited = sandbox.run("batch x.jsonl -o out --window 99999 --max-memory 2MiB");
    limited.assert_failure(&["--max-memory", "Without --window"]);
    assert!(sandbox.files_in("out").is_empty());

    sandbox
        .run("batch x.jsonl -o out --window 99999")
        .assert_success();
}

/// A batch of the folder `in` that writes everything to files whose names start with `name`.
fn batch_named(name: &str, options: &str) -> String {
    let options = options.replace("STATE", &format!("{name}.state"));
    format!("batch in -o {name} --matches {name}.matches --stats {name}.stats {options}")
}

fn start_and_kill(sandbox: &Sandbox, arguments: &str, delay: Duration) {
    let mut child = sandbox.command(arguments).spawn().unwrap();
    std::thread::sleep(delay);
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn a_batch_that_is_killed_at_any_moment_ends_as_an_unbroken_one_does() {
    const KILLS_PER_ROUND: usize = 4;
    const OPTIONS: [&str; 6] = [
        "",
        "--keep longest",
        "--state STATE --verify exact",
        "--state STATE --keep longest",
        "--max-memory 1MiB",
        "--max-memory 1MiB --state STATE --keep longest",
    ];
    let dump = Dump {
        shards: 12,
        records_per_shard: 150,
    };
    let mut rng = Rng::with_seed(1);

    for round in 0..kill_rounds(OPTIONS.len()) {
        let options = OPTIONS[round % OPTIONS.len()];
        let sandbox = Sandbox::new();
        dump.write(&sandbox);

        let started = Instant::now();
        sandbox
            .run(&batch_named("unbroken", options))
            .assert_success();
        // Kills are timed by the unbroken run, so they fall inside the run on any machine.
        let latest_kill = started.elapsed().mul_f64(0.8);
        let expected = read_shards(&sandbox, "unbroken");

        let killed_batch = batch_named("killed", options);
        for _ in 0..KILLS_PER_ROUND {
            start_and_kill(&sandbox, &killed_batch, latest_kill.mul_f64(rng.f64()));
            let written_so_far = read_shards(&sandbox, "killed");
            assert!(expected.starts_with(&written_so_far), "{options}");
        }
        sandbox.run(&killed_batch).assert_success();

        assert_same_bytes(read_shards(&sandbox, "killed"), expected, options);
        for report in ["matches", "stats"] {
            let after_kills = sandbox.read(&format!("killed.{report}"));
            let unbroken = sandbox.read(&format!("unbroken.{report}"));
            assert_same_bytes(after_kills, unbroken, &format!("{report} of {options}"));
        }
    }
}

#[cfg(unix)]
#[test]
fn after_a_full_disk_a_batch_goes_on_without_reading_finished_shards() {
    use crate::support::{run_command, stream};

    // Each output shard fits in this, and the file with the sketches of all shards does not.
    const MAX_FILE_BYTES: usize = 70 << 10;
    let sandbox = Sandbox::new();
    let dump = Dump {
        shards: 8,
        records_per_shard: 100,
    };
    let expected = stream("", dump.write(&sandbox)).text();

    let mut limited = sandbox.command_with_file_size_limit(MAX_FILE_BYTES, "batch in -o out");
    run_command(&mut limited, "").assert_failure(&["cannot write"]);
    let finished_shards = sandbox.files_in("out").len();
    assert!(finished_shards > 0);
    assert!(finished_shards < dump.shards);
    assert!(
        expected
            .as_bytes()
            .starts_with(&read_shards(&sandbox, "out"))
    );

    // A run that read the first shard again would now fail.
    sandbox.spoil_unnoticed("in/0000.jsonl.gz");
    sandbox.run("batch in -o out").assert_success();
    assert_same_bytes(read_shards(&sandbox, "out"), expected, "the resumed batch");
}
