//! `dyft batch`: what it reads, where it writes, and how it goes on after a stop.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::support::*;

/// Writes shards under `in`, and returns all their records.
fn dump(sandbox: &Sandbox, shards: usize, records: usize) -> String {
    let texts = mixed_texts(shards * records).into_iter().enumerate();
    let all = jsonl(texts.map(|(id, text)| {
        if id % 7 == 0 {
            json!({ "text": text })
        } else {
            json!({ "id": id, "text": text })
        }
    }));
    for (number, shard) in all
        .split_inclusive('\n')
        .collect::<Vec<_>>()
        .chunks(records)
        .enumerate()
    {
        sandbox.write(&format!("in/{number:04}.jsonl.gz"), gzip(shard.concat()));
    }
    all
}

fn output(sandbox: &Sandbox, folder: &str) -> Vec<u8> {
    sandbox
        .tree(folder)
        .iter()
        .flat_map(|name| unpack("gzip", &sandbox.read(&format!("{folder}/{name}"))))
        .collect()
}

#[test]
fn it_gives_the_verdicts_of_stream_on_the_concatenation() {
    let sandbox = Sandbox::new();
    let all = dump(&sandbox, 5, 400);
    for (number, options) in [
        "",
        "--window 300 --refresh --threads 1",
        "--emit duplicates --threads 8",
        "--verify exact",
    ]
    .iter()
    .enumerate()
    {
        sandbox
            .run(&format!("batch in -o out{number} --stats s {options}"))
            .ok();
        assert!(
            output(&sandbox, &format!("out{number}")) == stream(options, &all).ok().stdout,
            "{options}"
        );
        assert_eq!(sandbox.json("s"), stats(options, &all));
    }
}

#[test]
fn names_and_codecs_are_mirrored_or_overridden() {
    let sandbox = Sandbox::new();
    for codec in CODECS {
        sandbox.write(
            &format!("in/{codec}/x.gz"),
            pack(codec, numbered([codec, "shared"])),
        );
    }
    sandbox
        .write("in/z/all-copies.json.gz", gzip(numbered(["shared"])))
        .write("in/z/none.jsonl", "");
    sandbox.run("batch in -o same").ok();
    assert_eq!(sandbox.tree("same"), sandbox.tree("in"));
    for codec in CODECS {
        assert_eq!(
            lines(&unpack(codec, &sandbox.read(&format!("same/{codec}/x.gz")))).len(),
            if codec == "bzip2" { 2 } else { 1 }
        );
    }
    assert_eq!(
        unpack("gzip", &sandbox.read("same/z/all-copies.json.gz")),
        b""
    );

    sandbox
        .run("batch in/xz/x.gz in/gzip/x.gz in/xz/x.gz -o other --compression zstd --level 19")
        .exits(0, &["named twice"]);
    assert_eq!(sandbox.tree("other"), ["gzip/x.zst", "xz/x.zst"]);
    assert_eq!(
        ids(&unpack("zstd", &sandbox.read("other/xz/x.zst"))),
        ["0", "1"]
    );
    sandbox
        .run("batch in -o bad --compression gzip --level 19")
        .exits(2, &["from 0 to 9"]);
}

#[test]
fn two_thousand_shards_need_few_open_files() {
    let sandbox = Sandbox::new();
    dump(&sandbox, 2000, 1);
    finish(
        &mut sandbox.limited("-n 64", "batch in -o out --threads 64"),
        b"",
    )
    .ok();
    assert_eq!(sandbox.tree("out").len(), 2000);
}

#[test]
fn files_about_a_dump_are_passed_over_and_named() {
    let sandbox = Sandbox::new();
    sandbox
        .write("in/part-0", numbered(["a"]))
        .write("in/README.md", "# A\n")
        .write("in/_SUCCESS", "");
    sandbox
        .write("in/.part-0.crc", "crc")
        .write("in/dataset_info.json", "{\n \"a\": 1\n}")
        .write("in/logo.png", b"\x89PNG\0\0");
    sandbox.run("batch in -o out").exits(
        0,
        &[
            "README.md",
            "_SUCCESS",
            ".part-0.crc",
            "dataset_info.json",
            "logo.png",
        ],
    );
    assert_eq!(sandbox.tree("out"), ["part-0"]);
}

#[test]
fn nothing_is_overwritten_or_read_twice() {
    let (sandbox, records) = (Sandbox::new(), numbered(["a", "a"]));
    sandbox
        .write("in/x.jsonl", &records)
        .write("taken/notes.txt", "mine");
    for folder in ["in", ".", "in/x.jsonl", "taken"] {
        sandbox
            .run(&format!("batch in/x.jsonl -o {folder}"))
            .exits(2, &["new"]);
    }
    sandbox
        .run("batch in taken -o out --matches in/x.jsonl")
        .exits(2, &["also an input"]);
    sandbox.run("batch in -o out").ok();
    sandbox
        .run("batch in -o out --dry-run --stats out/x.jsonl")
        .exits(2, &["output shard"]);
    std::os::unix::fs::symlink("../out/x.jsonl", sandbox.path("taken/link.jsonl")).unwrap();
    sandbox
        .run("batch taken -o out --overwrite")
        .exits(2, &["holds the input"]);
    for _ in 0..2 {
        sandbox
            .run("batch in -o in/clean --matches in/m.jsonl")
            .ok();
        assert_eq!(
            (sandbox.tree("in/clean"), sandbox.matches("in/m.jsonl")),
            (vec!["x.jsonl".into()], vec!["1>0".into()])
        );
    }
    assert_eq!(
        (sandbox.read("in/x.jsonl"), sandbox.read("taken/notes.txt")),
        (records.into(), "mine".into())
    );
}

#[test]
fn changed_settings_and_inputs_are_noticed() {
    let sandbox = Sandbox::new();
    sandbox
        .write("in/x.jsonl", numbered(["a", "a"]))
        .run("batch in -o out")
        .ok();
    sandbox
        .run("batch in -o out --threads 1")
        .exits(0, &["finished already"]);
    sandbox
        .run("batch in -o out --threshold 0.7")
        .exits(2, &["--threshold was 0.8 and is now 0.7", "--overwrite"]);
    sandbox
        .write("in/x.jsonl", numbered(["a", "bb"]))
        .run("batch in -o out")
        .exits(2, &["in/x.jsonl has changed"]);
    sandbox.run("batch in -o out --overwrite").ok();
    assert_eq!(ids(&sandbox.read("out/x.jsonl")), ["0", "1"]);
}

#[test]
fn a_wrong_field_leaves_no_output_and_can_be_corrected() {
    let sandbox = Sandbox::new();
    sandbox.write("x.jsonl", "{\"title\":\"a\"}\n");
    for _ in 0..2 {
        sandbox.run("batch x.jsonl -o out").exits(1, &["`title`"]);
    }
    sandbox.run("batch x.jsonl -o out --text-field title").ok();
}

#[test]
fn a_dry_run_writes_only_reports() {
    let sandbox = Sandbox::new();
    sandbox.write("x.jsonl", numbered(["a", "a"]));
    sandbox
        .run("batch x.jsonl -o out --dry-run --matches m --state seen")
        .ok();
    assert_eq!(
        (sandbox.tree("."), sandbox.matches("m")),
        (vec!["m".into(), "x.jsonl".into()], vec!["1>0".into()])
    );
}

#[test]
fn killed_at_any_moment_it_ends_as_an_unbroken_run_does() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    dump(&sandbox, 12, 150);
    for round in 0..rounds(4) {
        let options = [
            "",
            "--keep longest",
            "--state @state --verify exact",
            "--state @state --keep longest",
        ][round % 4];
        let command = |name: &str| {
            format!("batch in -o @ --matches @m --stats @s {options}")
                .replace('@', &format!("{name}{round}"))
        };
        let started = Instant::now();
        sandbox.run(&command("whole")).ok();
        let (expected, time) = (
            output(&sandbox, &format!("whole{round}")),
            started.elapsed(),
        );
        for _ in 0..4 {
            let mut child = sandbox.command(&command("killed")).spawn().unwrap();
            std::thread::sleep(Duration::from_secs_f64(
                time.as_secs_f64() * rng.f64() * 0.8,
            ));
            child.kill().unwrap();
            child.wait().unwrap();
            assert!(expected.starts_with(&output(&sandbox, &format!("killed{round}"))));
        }
        sandbox.run(&command("killed")).ok();
        assert!(
            output(&sandbox, &format!("killed{round}")) == expected,
            "{options}"
        );
        for report in ["m", "s"] {
            assert!(
                sandbox.read(&format!("killed{round}{report}"))
                    == sandbox.read(&format!("whole{round}{report}")),
                "{options}"
            );
        }
    }
}

#[test]
fn after_a_full_disk_it_goes_on_without_reading_finished_shards() {
    let sandbox = Sandbox::new();
    let expected = stream("", dump(&sandbox, 8, 100)).ok().stdout;
    finish(&mut sandbox.limited("-f 140", "batch in -o out"), b"").exits(1, &["cannot write"]);
    assert!(
        (1..8).contains(&sandbox.tree("out").len())
            && expected.starts_with(&output(&sandbox, "out"))
    );

    let first = sandbox.path("in/0000.jsonl.gz");
    let about = first.metadata().unwrap();
    sandbox.write("in/0000.jsonl.gz", vec![b'x'; about.len() as usize]);
    std::fs::File::open(first)
        .unwrap()
        .set_modified(about.modified().unwrap())
        .unwrap();
    sandbox.run("batch in -o out").ok();
    assert!(output(&sandbox, "out") == expected);
}

#[test]
fn at_the_memory_limit_it_stops_and_can_go_on() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "x.jsonl",
        numbered((0..10_000).map(|number| format!("text {number}"))),
    );
    sandbox
        .run("batch x.jsonl -o out --max-memory 2MiB")
        .exits(1, &["--max-memory"]);
    assert_eq!(sandbox.tree("out"), [""; 0]);
    sandbox.run("batch x.jsonl -o out").ok();
}
