//! A run goes on from where the one before it ended.

use fastrand::Rng;
use serde_json::json;

use crate::support::{
    Sandbox, assert_same_bytes, json_lines, mixed_texts, numbered, project_path, read_project_text,
    stream, words,
};

/// Records that use all that a state must hold: templated pages, identical texts, two scopes, and
/// times that are a little out of order or far ahead.
fn varied_records(count: usize) -> String {
    const FAR_FUTURE: u64 = 1 << 35;
    let template = words(1, 60).join(" ");
    let mut records = Vec::new();
    for (id, ordinary_text) in mixed_texts(count).into_iter().enumerate() {
        let text = match id % 10 {
            0 | 1 => format!("{template} {}", words(id, 25).join(" ")),
            2 => "same".to_owned(),
            _ => ordinary_text,
        };
        let host = if id % 11 == 10 { 1 } else { 0 };
        let jitter = id % 7;
        let time = if id % 97 == 5 {
            FAR_FUTURE
        } else {
            (id + jitter) as u64
        };
        records.push(json!({ "id": id, "text": text, "host": host, "time": time }));
    }
    json_lines(records)
}

/// Cuts `input` into an empty part, a part of one line, and four parts of random lengths.
fn cut_into_parts(input: &str, rng: &mut Rng) -> Vec<String> {
    let lines: Vec<&str> = input.split_inclusive('\n').collect();
    let mut cuts = vec![0, 0, 1, lines.len()];
    for _ in 0..3 {
        cuts.push(rng.usize(..lines.len()));
    }
    cuts.sort_unstable();
    cuts.windows(2)
        .map(|ends| lines[ends[0]..ends[1]].concat())
        .collect()
}

#[test]
fn a_stream_that_is_cut_anywhere_gives_the_bytes_of_one_run() {
    let input = varied_records(6000);
    let mut rng = Rng::with_seed(1);
    for settings in [
        "",
        "--window 500 --refresh --remember all",
        "--window-time 900s --time-field time --refresh --scope-field host",
        "--verify exact --window 2000 --refresh",
    ] {
        let sandbox = Sandbox::new();
        let options = format!("--emit annotated --max-candidates 100 {settings}");

        let mut output = String::new();
        for part in cut_into_parts(&input, &mut rng) {
            let run = sandbox.run_with_input(&format!("stream --state state {options}"), part);
            output += &run.text();
        }

        assert_same_bytes(output, stream(&options, &input).text(), &options);
    }
}

#[track_caller]
fn batch_one_day(sandbox: &Sandbox, day: &str) {
    let run = sandbox.run(&format!("batch {day} -o clean/{day} --state state"));
    run.assert_success();
}

/// A dump for each of two days, which share the text "b". Both have been deduplicated.
fn sandbox_with_two_days() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("monday/x.jsonl", numbered(["a", "b"]));
    sandbox.write("tuesday/x.jsonl", numbered(["b", "c"]));
    batch_one_day(&sandbox, "monday");
    batch_one_day(&sandbox, "tuesday");
    sandbox
}

#[track_caller]
fn assert_only_tuesdays_copy_is_dropped(sandbox: &Sandbox) {
    assert_eq!(sandbox.read_ids("clean/monday/x.jsonl"), ["0", "1"]);
    assert_eq!(sandbox.read_ids("clean/tuesday/x.jsonl"), ["1"]);
}

#[test]
fn each_days_dump_is_matched_with_all_before_it() {
    assert_only_tuesdays_copy_is_dropped(&sandbox_with_two_days());
}

#[test]
fn a_repeated_batch_does_not_match_its_records_with_themselves() {
    let sandbox = sandbox_with_two_days();

    batch_one_day(&sandbox, "monday");
    batch_one_day(&sandbox, "tuesday");

    assert_only_tuesdays_copy_is_dropped(&sandbox);
}

#[test]
fn overwrite_gives_the_same_shards_for_a_batch_that_the_state_remembers() {
    let sandbox = sandbox_with_two_days();

    // The slash must not make it look like another folder.
    let run = sandbox.run("batch monday -o clean/monday --state state/ --overwrite");

    run.assert_success();
    assert_only_tuesdays_copy_is_dropped(&sandbox);
}

fn folder_size(sandbox: &Sandbox, folder: &str) -> usize {
    let mut size = 0;
    for name in sandbox.files_in(folder) {
        size += sandbox.read(&format!("{folder}/{name}")).len();
    }
    size
}

#[test]
fn the_folder_stays_in_proportion_to_the_window() {
    // The sketches of all the records of one run would take more than this.
    const MAX_BYTES: usize = 1_500_000;
    let sandbox = Sandbox::new();
    for round in 0..3 {
        let texts = (0..20_000).map(|number| format!("text {round} {number}"));

        let run = sandbox.run_with_input("stream --state state --window 1000", numbered(texts));

        run.assert_success();
        let size = folder_size(&sandbox, "state");
        assert!(size < MAX_BYTES, "{size} bytes in round {round}");
    }
}

/// The fixture stands for the folders that users have, so it must never be made again. It holds the
/// sample articles, "scoped" with the id 7 in the scope "h", and "nameless" without an id.
#[test]
fn a_state_in_format_one_opens_whole() {
    let sandbox = Sandbox::new();
    for name in ["snapshot", "log-00000002"] {
        let fixture = project_path("tests/fixtures/state-v1").join(name);
        sandbox.write(&format!("state/{name}"), std::fs::read(fixture).unwrap());
    }
    let articles = read_project_text("samples/articles.jsonl");
    let others = json_lines([
        json!({ "id": "same-scope", "text": "scoped", "host": "h" }),
        json!({ "id": "no-scope", "text": "scoped" }),
        json!({ "id": "named", "text": "nameless" }),
    ]);

    let arguments = "stream --state state --scope-field host --matches matches";
    let run = sandbox.run_with_input(arguments, articles + &others);

    assert_eq!(run.ids(), ["blank", "no-scope"]);
    let found = sandbox.read_matches("matches");
    let last_matches = [
        "thumbs-down copies thumbs-down",
        "same-scope copies 7",
        "named copies stdin:2",
    ];
    assert_eq!(found[found.len() - last_matches.len()..], last_matches);
}
