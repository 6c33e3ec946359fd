//! Which files a batch reads, and what it writes for each.

use super::dump::{Dump, read_shards};
use crate::support::{
    Codec, Sandbox, assert_same_bytes, gunzip, gzip, ids_of, numbered, stream, stream_stats,
};

#[test]
fn a_batch_gives_the_verdicts_of_one_stream_of_all_its_shards() {
    let dump = Dump {
        shards: 5,
        records_per_shard: 400,
    };
    for options in [
        "",
        "--window 300 --refresh --threads 1",
        "--emit duplicates --threads 8",
        "--verify exact",
    ] {
        let sandbox = Sandbox::new();
        let records = dump.write(&sandbox);

        let run = sandbox.run(&format!("batch in -o out --stats stats {options}"));

        run.assert_success();
        let streamed = stream(options, &records).text();
        assert_same_bytes(read_shards(&sandbox, "out"), streamed, options);
        assert_eq!(sandbox.read_json("stats"), stream_stats(options, &records));
    }
}

/// A shard in each codec, with a text of its own and a text that all share. Every shard is named
/// `.gz`, so only its contents tell its codec.
fn sandbox_with_each_codec() -> Sandbox {
    let sandbox = Sandbox::new();
    for codec in Codec::ALL {
        let records = numbered([codec.name(), "shared"]);
        sandbox.write(
            &format!("in/{}/x.gz", codec.name()),
            codec.compress(records),
        );
    }
    sandbox
}

#[test]
fn each_output_has_the_name_and_the_codec_of_its_input() {
    let sandbox = sandbox_with_each_codec();

    sandbox.run("batch in -o out").assert_success();

    assert_eq!(sandbox.files_in("out"), sandbox.files_in("in"));
    for codec in Codec::ALL {
        let shard = sandbox.read(&format!("out/{}/x.gz", codec.name()));
        let kept = ids_of(codec.decompress(&shard));
        match codec {
            // This shard is first by name, so it keeps the shared text.
            Codec::Bzip2 => assert_eq!(kept, ["0", "1"]),
            _ => assert_eq!(kept, ["0"], "{codec:?}"),
        }
    }
}

#[test]
fn a_shard_with_nothing_to_keep_still_has_an_output() {
    let sandbox = sandbox_with_each_codec();
    sandbox.write("in/z/all-copies.json.gz", gzip(numbered(["shared"])));
    sandbox.write("in/z/no-records.jsonl", "");

    sandbox.run("batch in -o out").assert_success();

    assert_eq!(sandbox.files_in("out"), sandbox.files_in("in"));
    assert_eq!(gunzip(&sandbox.read("out/z/all-copies.json.gz")), b"");
}

#[test]
fn the_compression_option_changes_the_codec_and_the_extension() {
    let sandbox = sandbox_with_each_codec();

    let run = sandbox.run("batch in/xz/x.gz in/gzip/x.gz -o out --compression zstd --level 19");

    run.assert_success();
    assert_eq!(sandbox.files_in("out"), ["gzip/x.zst", "xz/x.zst"]);
    let first_shard = Codec::Zstd.decompress(&sandbox.read("out/xz/x.zst"));
    assert_eq!(ids_of(first_shard), ["0", "1"]);
}

#[test]
fn a_level_that_the_codec_lacks_is_refused() {
    let sandbox = sandbox_with_each_codec();

    let run = sandbox.run("batch in -o out --compression gzip --level 19");

    run.assert_usage_error(&["from 0 to 9"]);
}

#[test]
fn a_shard_that_is_named_twice_is_read_once_in_its_first_place() {
    let sandbox = sandbox_with_each_codec();

    let run = sandbox.run("batch in/xz/x.gz in/gzip/x.gz in/xz/x.gz -o out");

    run.assert_success_saying(&["named twice"]);
    assert_eq!(sandbox.files_in("out"), ["gzip/x.gz", "xz/x.gz"]);
    let first_shard = Codec::Xz.decompress(&sandbox.read("out/xz/x.gz"));
    assert_eq!(ids_of(first_shard), ["0", "1"]);
}

#[cfg(unix)]
#[test]
fn many_shards_need_few_open_files() {
    const MAX_OPEN_FILES: usize = 64;
    let sandbox = Sandbox::new();
    let dump = Dump {
        shards: 2000,
        records_per_shard: 1,
    };
    dump.write(&sandbox);
    let arguments = "batch in -o out --threads 64";
    let mut command = sandbox.command_with_open_file_limit(MAX_OPEN_FILES, arguments);

    crate::support::run_command(&mut command, "").assert_success();

    assert_eq!(sandbox.files_in("out").len(), dump.shards);
}

#[test]
fn files_that_hold_no_records_are_passed_over_and_named() {
    let sandbox = Sandbox::new();
    sandbox.write("in/part-0", numbered(["a"]));
    sandbox.write("in/README.md", "# A\n");
    sandbox.write("in/_SUCCESS", "");
    sandbox.write("in/.part-0.crc", "crc");
    sandbox.write("in/dataset_info.json", "{\n \"a\": 1\n}");
    sandbox.write("in/logo.png", b"\x89PNG\0\0");

    let run = sandbox.run("batch in -o out");

    let passed_over = [
        "README.md",
        "_SUCCESS",
        ".part-0.crc",
        "dataset_info.json",
        "logo.png",
    ];
    run.assert_success_saying(&passed_over);
    assert_eq!(sandbox.files_in("out"), ["part-0"]);
}

#[test]
fn a_dry_run_writes_only_its_reports() {
    let sandbox = Sandbox::new();
    sandbox.write("x.jsonl", numbered(["a", "a"]));

    let run = sandbox.run("batch x.jsonl -o out --dry-run --matches matches --state state");

    run.assert_success();
    assert_eq!(sandbox.files_in("."), ["matches", "x.jsonl"]);
    assert_eq!(sandbox.read_matches("matches"), ["1 copies 0"]);
}
