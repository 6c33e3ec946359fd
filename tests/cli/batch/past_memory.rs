//! A batch that does not fit within `--max-memory` writes what one that fits would.

use serde_json::json;

#[cfg(unix)]
use super::dump::{Dump, read_shards};
use crate::support::{
    Sandbox, assert_contains, assert_lacks, assert_same_bytes, json_lines, mixed_texts, numbered,
    paragraph, words,
};

/// A few hundred entries fit in it.
const TINY: &str = "--max-memory 1MiB";
const ON_DISK: &str = "goes on from disk";

/// Writes three shards in `in`, and records that overlap with them in `earlier.jsonl`.
fn sandbox_with_corpus() -> Sandbox {
    let mut records = Vec::new();
    for (id, text) in mixed_texts(3600).iter().enumerate() {
        records.push(json!({ "id": id, "text": text, "site": id % 2, "score": id * 7 % 11 }));
    }
    let sandbox = Sandbox::new();
    let (earlier, later) = records.split_at(1200);
    sandbox.write("earlier.jsonl", json_lines(earlier.to_vec()));
    for (number, shard) in later.chunks(800).enumerate() {
        let odd_lines = "not JSON\n{\"text\":\"\"}\n{\"text\":\"no id\"}\n";
        sandbox.write(
            &format!("in/{number}.jsonl"),
            json_lines(shard.to_vec()) + odd_lines,
        );
    }
    sandbox
}

/// Runs a batch into the folder `name`. Returns its messages, and all that it wrote.
fn run_batch(sandbox: &Sandbox, name: &str, options: &str) -> (String, Vec<u8>) {
    let options = options.replace("STATE", &format!("{name}.state"));
    let run = sandbox.run(&format!(
        "batch in -o {name} --matches {name}.matches --stats {name}.stats --report {name}.html \
         {options}"
    ));
    run.assert_success();
    let mut written = Vec::new();
    if sandbox.path(name).exists() {
        for file in sandbox.files_in(name) {
            written.extend(sandbox.read(&format!("{name}/{file}")));
        }
    }
    for report in ["matches", "stats", "html"] {
        written.extend(sandbox.read(&format!("{name}.{report}")));
    }
    (run.stderr, written)
}

fn warnings_in(messages: &str) -> Vec<&str> {
    let is_warning = |line: &&str| line.contains("warning");
    messages.lines().filter(is_warning).collect()
}

fn assert_same_as_in_memory(sandbox: &Sandbox, options: &str) {
    let (fitting_messages, expected) = run_batch(sandbox, "fits", options);
    let (messages, written) = run_batch(sandbox, "spills", &format!("{options} {TINY}"));

    assert_lacks(&fitting_messages, ON_DISK);
    assert_contains(&messages, ON_DISK);
    assert_same_bytes(written, expected, options);
    assert_eq!(warnings_in(&messages), warnings_in(&fitting_messages));
}

fn names_in(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let entries = sandbox.path(folder).read_dir().unwrap();
    let mut names: Vec<String> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn every_option_gives_what_it_gives_in_memory() {
    for options in [
        "",
        "--dry-run",
        "--keep longest --emit annotated",
        "--keep min:score --verify exact --scope-field site",
        "--remember all --threshold 0.5 --compression zstd",
        "--against earlier.jsonl --keep max:score --emit duplicates",
        "--against earlier.jsonl --against-only --verify exact",
        "--sketch simhash --on-error skip",
        "--sketch cws --threshold 1 --threads 1",
    ] {
        assert_same_as_in_memory(&sandbox_with_corpus(), options);
    }
}

#[test]
fn a_reference_state_may_be_larger_than_memory() {
    let sandbox = sandbox_with_corpus();
    sandbox
        .run("stream earlier.jsonl --state earlier --remember all")
        .assert_success();

    assert_same_as_in_memory(&sandbox, "--against earlier");
}

#[test]
fn a_state_gets_the_entries_that_it_gets_in_memory() {
    for options in [
        "",
        "--keep longest --verify exact",
        "--remember all --against tests.jsonl",
    ] {
        let sandbox = sandbox_with_corpus();
        sandbox.write("tests.jsonl", numbered(mixed_texts(200)));
        for name in ["fits", "spills"] {
            let first_day = format!("batch earlier.jsonl -o {name}.first --state {name}.state");
            let limit = if name == "spills" { TINY } else { "" };
            sandbox
                .run(&format!("{first_day} {options} {limit}"))
                .assert_success();
        }
        let options = format!("--state STATE {options}");

        assert_same_as_in_memory(&sandbox, &options);

        // A repeat in memory would say so if it changed the state in any other way.
        let (messages, _) = run_batch(&sandbox, "spills", &format!("{options} --overwrite"));
        assert_contains(&messages, "has the run");
        assert_lacks(&messages, "differs");
        let next_day = |name| {
            let options = format!("--state {name}.state --dry-run --emit annotated");
            sandbox
                .run(&format!("stream in/1.jsonl earlier.jsonl {options}"))
                .text()
        };
        assert_same_bytes(next_day("spills"), next_day("fits"), &options);
    }
}

#[test]
fn long_chains_and_giant_groups_get_the_verdicts_of_one_pass() {
    let drifting = words(1, 3100);
    let chain = drifting.windows(100).step_by(2).map(|text| text.join(" "));
    let near_copies =
        (0..1500).map(|number| format!("{} {}", paragraph(2), words(number, 12).join(" ")));
    let sandbox = Sandbox::new();
    sandbox.write("in/x.jsonl", numbered(chain.chain(near_copies)));

    assert_same_as_in_memory(&sandbox, "--max-candidates unlimited");
}

#[test]
fn on_a_templated_site_the_copies_are_found() {
    let template = words(0, 300).join(" ");
    let mut pages: Vec<String> = (1..=6000)
        .map(|page| format!("{template} {}", words(page, 100).join(" ")))
        .collect();
    for page in (0..6000).step_by(200) {
        pages.push(format!("{} edited", pages[page]));
    }
    let sandbox = Sandbox::new();
    sandbox.write("in/site.jsonl", numbered(pages));

    run_batch(&sandbox, "out", "--max-memory 4MiB --max-candidates 50");

    let expected: Vec<String> = (0..6000).map(|id| id.to_string()).collect();
    assert_eq!(sandbox.read_ids("out/site.jsonl"), expected);
    assert!(sandbox.read_json("out.stats")["capped"].as_u64().unwrap() > 0);
}

#[test]
fn it_tells_of_its_disk_and_its_phases_and_leaves_no_temporary_files() {
    let sandbox = sandbox_with_corpus();
    for (name, options) in [("out", ""), ("dry", "--dry-run")] {
        let (messages, _) = run_batch(&sandbox, name, &format!("{TINY} --temp-dir temp {options}"));

        for phrase in [
            "records will need",
            "sketching",
            "linking",
            "deciding",
            "writing",
        ] {
            assert_contains(&messages, phrase);
        }
        assert_eq!(names_in(&sandbox, "temp"), [""; 0]);
    }
    assert_eq!(names_in(&sandbox, "out/.dyft"), ["lock", "run.json"]);
}

#[test]
fn a_retry_that_would_empty_an_output_is_refused_as_in_memory() {
    let sandbox = sandbox_with_corpus();
    sandbox
        .run("batch earlier.jsonl -o out --state state")
        .assert_success();
    let first_output = sandbox.read("out/earlier.jsonl");
    sandbox.write("again.jsonl", &first_output[..first_output.len() - 1]);

    let retry = sandbox.run(&format!(
        "batch again.jsonl -o out --state state --overwrite {TINY}"
    ));

    retry.assert_failure(&["no record is new"]);
    assert_same_bytes(
        sandbox.read("out/earlier.jsonl"),
        first_output,
        "the output",
    );
}

#[cfg(unix)]
#[test]
fn matches_that_go_down_a_pipe_are_sent_once() {
    let sandbox = sandbox_with_corpus();
    let matches = |limit| sandbox.run(&format!("batch in --dry-run --matches /dev/stdout {limit}"));

    // The first shard fits in this.
    let limited = matches("--max-memory 6MiB");

    limited.assert_success_saying(&[ON_DISK]);
    assert_same_bytes(limited.text(), matches("").text(), "the matches");
}

#[cfg(unix)]
mod after_a_full_disk {
    use super::*;
    use crate::support::{run_command, stream};

    const BATCH: &str = "batch in -o out --temp-dir temp --max-memory 1MiB";

    /// Returns the output that is due. The batch has its verdicts, and lacks its last shard.
    fn fail_at_the_last_shard(sandbox: &Sandbox) -> String {
        let dump = Dump {
            shards: 4,
            records_per_shard: 200,
        };
        let large_record = numbered([words(9, 100_000).join(" ")]);
        sandbox.write("in/last.jsonl.gz", crate::support::gzip(&large_record));
        let expected = stream("", dump.write(sandbox) + &large_record).text();
        let mut limited = sandbox.command_with_file_size_limit(200 << 10, BATCH);
        run_command(&mut limited, "").assert_failure(&["writing", "cannot write"]);
        expected
    }

    #[test]
    fn nothing_that_was_finished_is_done_again() {
        let sandbox = Sandbox::new();
        let expected = fail_at_the_last_shard(&sandbox);

        sandbox.spoil_unnoticed("in/0000.jsonl.gz");
        let resumed = sandbox.run(&BATCH.replace("1MiB", "1GiB"));

        resumed.assert_success();
        assert_lacks(&resumed.stderr, "linking");
        assert_same_bytes(read_shards(&sandbox, "out"), expected, "the resumed batch");
        assert_eq!(names_in(&sandbox, "temp"), [""; 0]);
    }

    #[test]
    fn damaged_temporary_files_are_made_again() {
        let sandbox = Sandbox::new();
        let expected = fail_at_the_last_shard(&sandbox);
        let folder = format!("temp/{}", names_in(&sandbox, "temp")[0]);
        for name in names_in(&sandbox, &folder) {
            if name.contains("-verdicts-") {
                let path = format!("{folder}/{name}");
                sandbox.write(&path, vec![0; sandbox.read(&path).len()]);
            }
        }

        sandbox.run(BATCH).assert_success_saying(&["damaged"]);

        assert_same_bytes(read_shards(&sandbox, "out"), expected, "the resumed batch");
    }

    #[test]
    fn another_temp_dir_can_be_named_and_the_first_is_emptied() {
        let sandbox = Sandbox::new();
        let expected = fail_at_the_last_shard(&sandbox);

        sandbox
            .run(&BATCH.replace("dir temp", "dir other"))
            .assert_success();

        assert_same_bytes(read_shards(&sandbox, "out"), expected, "the resumed batch");
        assert_eq!(names_in(&sandbox, "temp"), [""; 0]);
    }
}
