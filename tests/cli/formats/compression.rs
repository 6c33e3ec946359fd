//! Compressed inputs, whole and damaged.

use std::io::Write;

use super::stream_file;
use crate::support::{Codec, Sandbox, mixed_texts, numbered, parse_json_lines, stream};

/// `cat a.gz b.gz` makes a file of several members, and some readers stop after the first.
#[test]
fn every_member_is_read_whatever_the_file_is_called() {
    for codec in Codec::ALL {
        let first = codec.compress(numbered(["a", "b"]));
        let empty = codec.compress("");
        let last = codec.compress(numbered(["c", "a"]));
        let input = [first, empty, last].concat();

        let from_file = stream_file("data.txt", "", &input);
        let from_pipe = stream("", &input);

        let ids_of_a_b_and_c = ["0", "1", "0"];
        assert_eq!(from_file.ids(), ids_of_a_b_and_c, "{codec:?}");
        assert_eq!(from_pipe.ids(), ids_of_a_b_and_c, "{codec:?}");
    }
}

/// A zstd decoder refuses a window of 2 GiB unless it is told to allow one.
#[test]
fn zstd_may_start_with_a_skippable_frame_and_have_the_longest_window() {
    // A magic number, a length of two, and two bytes that mean nothing.
    const SKIPPABLE_FRAME: &[u8] = b"\x50\x2A\x4D\x18\x02\0\0\0hi";
    const LONGEST_WINDOW_LOG: u32 = 31;
    const LEVEL: i32 = 1;
    let mut encoder = zstd::Encoder::new(SKIPPABLE_FRAME.to_vec(), LEVEL).unwrap();
    encoder.window_log(LONGEST_WINDOW_LOG).unwrap();
    encoder.write_all(numbered(["a", "a"]).as_bytes()).unwrap();
    let input = encoder.finish().unwrap();

    assert_eq!(stream("", input).ids(), ["0"]);
}

/// A file in each codec, cut in its trailer, in its middle, in its header, and to nothing.
fn truncated_files() -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for codec in Codec::ALL {
        let whole = codec.compress(numbered(mixed_texts(300)));
        for len in [whole.len() - 4, whole.len() / 2, 5, 0] {
            files.push(whole[..len].to_vec());
        }
    }
    files
}

#[test]
fn a_file_cut_short_fails_a_stream_after_whole_records() {
    for truncated in truncated_files() {
        let run = stream_file("cut.gz", "", truncated);

        run.assert_failure(&["cut.gz", "cut short"]);
        // This panics if half a record was written.
        parse_json_lines(&run.stdout);
    }
}

#[test]
fn a_file_cut_short_fails_a_batch_and_leaves_no_shard() {
    for truncated in truncated_files() {
        let sandbox = Sandbox::new();
        sandbox.write("cut.gz", truncated);

        let run = sandbox.run("batch cut.gz -o out");

        run.assert_failure(&["cut.gz"]);
        assert!(sandbox.files_in("out").is_empty());
    }
}

#[test]
fn zeros_may_follow_a_gzip_member_and_other_bytes_may_not() {
    let member = |text| crate::support::gzip(crate::support::numbered([text]).as_bytes());
    let padded = [member("a"), vec![0; 300_000], member("b"), vec![0; 3]].concat();

    assert_eq!(stream("", &padded).ids().len(), 2);
    stream("", [&padded[..], b"this is not gzip"].concat()).assert_failure(&["damaged"]);
}

#[test]
fn bgzf_must_have_its_last_block() {
    let block = |content: &str| {
        let builder = flate2::GzBuilder::new().extra(*b"BC\x02\x00\x00\x00");
        let mut encoder = builder.write(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut encoder, content.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let cut = block("{\"text\":\"a\"}\n");

    stream("", &cut).assert_failure(&["BGZF"]);
    stream("", [cut, block("")].concat()).assert_success();
}
