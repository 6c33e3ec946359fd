//! Very large records, and `--max-record-size`.

use crate::support::{Codec, Sandbox, ids_of, numbered, stream};

#[test]
fn a_record_past_the_limit_stops_the_run_after_those_before_it() {
    // The reader gets the smaller record in one piece, and must gather the larger from several.
    for (record_bytes, limit) in [(2000, "1KiB"), (5_000_000, "2MiB")] {
        let too_large = "b ".repeat(record_bytes / 2);
        let input = numbered(["a", &too_large, "c"]);
        let sandbox = Sandbox::new();
        sandbox.write("large", &input);

        for (source, line_of_error) in [("large", "large:2"), ("-", "stdin:2")] {
            let arguments = format!("stream {source} --max-record-size {limit}");
            let run = sandbox.run_with_input(&arguments, &input);

            run.assert_failure(&[line_of_error, "--max-record-size"]);
            assert_eq!(ids_of(&run.stdout), ["0"]);
        }
    }
}

#[test]
fn a_line_that_expands_enormously_is_refused_before_it_fills_memory() {
    let one_mebibyte = Codec::Zstd.compress(vec![b'a'; 1 << 20]);
    let line_of_100_gigabytes = one_mebibyte.repeat(100_000);

    let run = stream("--max-record-size 8MiB", line_of_100_gigabytes);

    run.assert_failure(&["stdin:1", "--max-record-size"]);
}

#[test]
fn records_larger_than_the_readers_buffer_are_deduplicated() {
    let large = "word ".repeat(3_500_000);
    let input = numbered([&large, "a", &large, "b"]);
    let sandbox = Sandbox::new();
    sandbox.write("large", &input);

    for source in ["large", "-"] {
        let run = sandbox.run_with_input(&format!("stream {source} --emit duplicates"), &input);

        assert_eq!(run.ids(), ["2"], "{source}");
    }
}
