//! `--state` and `dyft inspect`.

use std::io::{BufRead, BufReader, Write};

use serde_json::json;

use crate::support::*;

#[test]
fn a_stream_cut_anywhere_gives_the_bytes_of_one_run() {
    let mut rng = fastrand::Rng::with_seed(1);
    let page = |id: usize| [words(1, 60), words(id, 25)].concat().join(" ");
    let texts = mixed_texts(6000)
        .into_iter()
        .enumerate()
        .map(|(id, text)| match id % 10 {
            0 | 1 => page(id),
            2 => "same".into(),
            _ => text,
        });
    let records = texts.enumerate().map(|(id, text)| json!({ "id": id, "text": text, "host": id % 11 / 10, "t": if id % 97 == 5 { 1 << 35 } else { id + id % 7 } }));
    let input = jsonl(records);
    let lines: Vec<&str> = input.split_inclusive('\n').collect();
    for options in [
        "",
        "--window 500 --refresh --remember all",
        "--window-time 900s --time-field t --refresh --scope-field host",
        "--verify exact --window 2000 --refresh",
    ] {
        let (sandbox, options) = (
            Sandbox::new(),
            format!("--emit annotated --max-candidates 100 {options}"),
        );
        let mut cuts = [
            0,
            0,
            1,
            rng.usize(..6000),
            rng.usize(..6000),
            rng.usize(..6000),
            6000,
        ];
        cuts.sort_unstable();
        let parts = cuts.windows(2).map(|cut| {
            sandbox
                .pipe(
                    &format!("stream --state s {options}"),
                    lines[cut[0]..cut[1]].concat(),
                )
                .text()
        });
        assert!(
            parts.collect::<String>() == stream(&options, &input).text(),
            "{options}"
        );
    }
}

#[test]
fn sketch_settings_are_taken_from_the_state_and_the_rest_may_change() {
    let sandbox = Sandbox::new();
    sandbox
        .pipe(
            "stream --state s --sketch-len 96 --ngram 1",
            numbered(["a b c d", "x", "y"]),
        )
        .ok();
    sandbox
        .pipe("stream --state s --ngram 2", "")
        .exits(2, &["ngram 1, not 2"]);
    sandbox
        .pipe("stream --state s --sketch cws", "")
        .exits(2, &["minhash, not cws"]);
    sandbox
        .pipe("stream --state s --verify exact", "")
        .exits(2, &["verify off, not exact"]);
    assert_eq!(
        sandbox
            .pipe("stream --state s --threshold 0.4", numbered(["d c b e"]))
            .text(),
        ""
    );
    assert_eq!(
        sandbox
            .pipe("stream --state s --window 1", numbered(["y", "x"]))
            .ids(),
        ["1"]
    );
    let about: serde_json::Value = serde_json::from_str(&sandbox.run("inspect s").text()).unwrap();
    assert_eq!(
        [
            &about["entries"],
            &about["settings"]["sketch-len"],
            &about["format_version"]
        ],
        [1, 96, 1]
    );
}

#[test]
fn damage_or_a_wrong_folder_is_never_an_empty_index() {
    let sandbox = Sandbox::new();
    sandbox.pipe("stream --state s", numbered(["a"])).ok();
    let mut snapshot = sandbox.read("s/snapshot");
    *snapshot.last_mut().unwrap() ^= 1;
    for command in ["stream --state s", "inspect s", "stream --against s"] {
        sandbox
            .write("s/snapshot", &snapshot)
            .run(command)
            .exits(1, &["s/snapshot", "checksum"]);
    }
    sandbox
        .write("mine/notes", "")
        .run("stream --state mine")
        .exits(1, &["other files"]);
    sandbox.run("inspect mine").exits(1, &["no state folder"]);
}

#[test]
fn a_second_process_is_refused_and_a_kill_releases_the_lock() {
    let sandbox = Sandbox::new();
    let mut first = sandbox.command("stream --state s").spawn().unwrap();
    let mut output = BufReader::new(first.stdout.take().unwrap());
    for text in ["a", "b"] {
        first
            .stdin
            .as_ref()
            .unwrap()
            .write_all(numbered([text]).as_bytes())
            .unwrap();
        output.read_line(&mut String::new()).unwrap();
    }
    sandbox.run("stream --state s").exits(1, &["in use"]);
    first.kill().unwrap();
    first.wait().unwrap();
    assert_eq!(
        sandbox.pipe("stream --state s", numbered(["a", "c"])).ids(),
        ["1"]
    );
}

#[cfg(target_os = "linux")]
#[test]
fn what_could_not_be_written_is_not_remembered() {
    let (sandbox, input) = (Sandbox::new(), numbered(["a"]));
    let full = std::fs::File::create("/dev/full").unwrap();
    finish(
        sandbox.command("stream --state s").stdout(full),
        input.as_bytes(),
    )
    .exits(1, &["No space"]);
    assert_eq!(sandbox.pipe("stream --state s", &input).text(), input);
}

#[test]
fn what_a_reader_left_in_the_pipe_is_not_remembered() {
    let (sandbox, input) = (Sandbox::new(), numbered(["a", "b"]));
    let mut child = sandbox
        .write("x", &input)
        .command("stream x --state s")
        .spawn()
        .unwrap();
    std::io::Read::read_exact(&mut child.stdout.take().unwrap(), &mut [0]).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(sandbox.run("stream x --state s").text(), input);
    sandbox
        .run("stream x --state s --stats s/snapshot")
        .exits(2, &["own files"]);
}

#[test]
fn each_days_dump_is_matched_with_all_before_it() {
    let sandbox = Sandbox::new();
    sandbox
        .write("monday/x.jsonl", numbered(["a", "b"]))
        .write("tuesday/x.jsonl", numbered(["b", "c"]));
    for day in ["monday", "tuesday", "monday", "tuesday"] {
        sandbox
            .run(&format!("batch {day} -o clean/{day} --state s"))
            .ok();
    }
    sandbox
        .run("batch monday -o clean/monday --state s/ --overwrite")
        .exits(2, &["would drop them all"]);
    assert_eq!(
        [
            ids(&sandbox.read("clean/monday/x.jsonl")).len(),
            ids(&sandbox.read("clean/tuesday/x.jsonl")).len()
        ],
        [2, 1]
    );
}

#[test]
fn the_folder_stays_in_proportion_to_the_window() {
    let sandbox = Sandbox::new();
    for run in 0..3 {
        sandbox
            .pipe(
                "stream --state s --window 1000",
                numbered((0..20_000).map(|number| format!("text {run} {number}"))),
            )
            .ok();
        assert!(
            sandbox
                .tree("s")
                .iter()
                .map(|name| sandbox.read(&format!("s/{name}")).len())
                .sum::<usize>()
                < 1_500_000
        );
    }
}

/// This folder was written once, by the first release. It must never be made again.
#[test]
fn state_of_format_one_opens_whole() {
    let sandbox = Sandbox::new();
    for name in ["snapshot", "log-00000002"] {
        sandbox.write(
            &format!("s/{name}"),
            std::fs::read(project("tests/fixtures/state-v1").join(name)).unwrap(),
        );
    }
    let articles = std::fs::read_to_string(project("samples/articles.jsonl")).unwrap();
    let others = [
        json!({ "id": "x", "text": "scoped", "host": "h" }),
        json!({ "id": "y", "text": "scoped" }),
        json!({ "id": "z", "text": "nameless" }),
    ];
    let kept = sandbox
        .pipe(
            "stream --state s --scope-field host --matches m",
            articles + &jsonl(others),
        )
        .ids();
    assert_eq!(kept, ["blank", "y"]);
    assert!(
        sandbox
            .matches("m")
            .ends_with(&["thumbs-down>thumbs-down", "x>7", "z>stdin:2"].map(String::from))
    );
}
