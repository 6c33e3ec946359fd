//! Files that are compressed, damaged, too large or in the way.

use crate::support::*;

#[test]
fn every_member_is_read_whatever_the_name() {
    let sandbox = Sandbox::new();
    for codec in CODECS {
        let members = [numbered(["a", "b"]), String::new(), numbered(["c", "a"])]
            .map(|part| pack(codec, part))
            .concat();
        sandbox.write("data.txt", &members);
        assert_eq!(
            sandbox.run("stream data.txt").ids(),
            ["0", "1", "0"],
            "{codec}"
        );
        assert_eq!(stream("", members).ids(), ["0", "1", "0"], "{codec}");
    }
}

#[test]
fn zstd_with_skippable_frames_and_the_longest_window() {
    let mut encoder = zstd::Encoder::new(b"\x50\x2A\x4D\x18\x02\0\0\0hi".to_vec(), 1).unwrap();
    encoder.window_log(31).unwrap();
    std::io::Write::write_all(&mut encoder, numbered(["a", "a"]).as_bytes()).unwrap();
    assert_eq!(stream("", encoder.finish().unwrap()).ids(), ["0"]);
}

#[test]
fn a_file_cut_short_fails_and_leaves_no_shard() {
    for codec in CODECS {
        let whole = pack(codec, numbered(mixed_texts(300)));
        for len in [whole.len() - 4, whole.len() / 2, 5, 0] {
            let sandbox = Sandbox::new();
            sandbox.write("cut.gz", &whole[..len]);
            lines(
                &sandbox
                    .run("stream cut.gz")
                    .exits(1, &["cut.gz", "cut short"])
                    .stdout,
            );
            sandbox.run("batch cut.gz -o out").exits(1, &["cut.gz"]);
            assert_eq!(sandbox.tree("out"), [""; 0]);
        }
    }
}

#[test]
fn a_file_that_expands_enormously_is_refused_early() {
    let bomb = pack("zstd", vec![b'a'; 1 << 20]).repeat(100_000);
    stream("--max-record-size 8MiB", bomb).exits(1, &["stdin:1", "--max-record-size"]);
}

#[test]
fn a_record_past_the_limit_stops_the_run() {
    let sandbox = Sandbox::new();
    for (size, limit) in [(2000, "1KiB"), (5_000_000, "2MiB")] {
        let input = numbered(["a".into(), "b ".repeat(size / 2), "c".into()]);
        sandbox.write("big", &input);
        for (file, place) in [("big", "big:2"), ("-", "stdin:2")] {
            let run = sandbox.pipe(&format!("stream {file} --max-record-size {limit}"), &input);
            assert_eq!(
                ids(&run.exits(1, &[place, "--max-record-size"]).stdout),
                ["0"]
            );
        }
    }
}

#[test]
fn records_larger_than_a_chunk_work() {
    let large = "word ".repeat(3_500_000);
    let (sandbox, input) = (Sandbox::new(), numbered([&large, "a", &large, "b"]));
    sandbox.write("large", &input);
    for file in ["large", "-"] {
        assert_eq!(
            sandbox
                .pipe(&format!("stream {file} --emit duplicates"), &input)
                .ids(),
            ["2"]
        );
    }
}

#[test]
fn a_missing_file_fails_before_any_output() {
    let sandbox = Sandbox::new();
    sandbox.write("a", numbered(["a"]));
    assert!(
        sandbox
            .run("stream a nowhere")
            .exits(1, &["nowhere"])
            .stdout
            .is_empty()
    );
}

#[test]
fn an_input_is_never_written_over() {
    let sandbox = Sandbox::new();
    sandbox.write("a", numbered(["a"]));
    sandbox
        .run("stream a --matches ./a")
        .exits(2, &["also an input"]);
    let appending = std::fs::File::options()
        .append(true)
        .open(sandbox.path("a"))
        .unwrap();
    finish(sandbox.command("stream a").stdout(appending), b"").exits(2, &["also an input"]);
    assert_eq!(sandbox.read("a"), numbered(["a"]).as_bytes());
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_fails_with_the_cause() {
    let (sandbox, input) = (Sandbox::new(), numbered(["a", "a"]));
    let full = std::fs::File::create("/dev/full").unwrap();
    finish(sandbox.command("stream").stdout(full), input.as_bytes()).exits(1, &["No space left"]);
    sandbox
        .pipe("stream --matches /dev/full", &input)
        .exits(1, &["/dev/full", "No space left"]);
}
