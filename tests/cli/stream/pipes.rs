//! Pipes that stay open, close early or are interrupted.

use std::time::Duration;

use crate::support::{LiveStream, Sandbox, assert_contains, gzip, numbered};

const ANNOTATED_AS_NEW: &str = r#""duplicate_of":null"#;
const ANNOTATED_AS_COPY: &str = r#""duplicate_of":0"#;

/// Sends records one at a time. If a verdict waited for more input, this would hang.
fn assert_each_verdict_comes_at_once(encode: fn(String) -> Vec<u8>) {
    let sandbox = Sandbox::new();
    let mut stream = LiveStream::start(&sandbox, "--emit annotated");
    for (text, annotation) in [
        ("a", ANNOTATED_AS_NEW),
        ("b", ANNOTATED_AS_NEW),
        ("a", ANNOTATED_AS_COPY),
    ] {
        stream.send(encode(numbered([text])));
        assert_contains(&stream.read_line(), annotation);
    }
    stream.finish().assert_success();
}

#[test]
fn a_record_has_its_verdict_before_the_next_is_sent() {
    assert_each_verdict_comes_at_once(String::into_bytes);
}

#[test]
fn a_gzipped_record_has_its_verdict_before_the_next_is_sent() {
    assert_each_verdict_comes_at_once(gzip);
}

#[test]
fn without_a_time_field_a_text_expires_by_the_clock() {
    let sandbox = Sandbox::new();
    let mut stream = LiveStream::start(&sandbox, "--window-time 20ms --emit annotated");
    stream.send(numbered(["a"]));
    assert_contains(&stream.read_line(), ANNOTATED_AS_NEW);

    let longer_than_the_window = Duration::from_millis(50);
    std::thread::sleep(longer_than_the_window);
    stream.send(numbered(["a"]));

    assert_contains(&stream.read_line(), ANNOTATED_AS_NEW);
    stream.finish().assert_success();
}

#[cfg(unix)]
#[test]
fn an_interrupt_finishes_the_records_that_were_read() {
    const INTERRUPTED: i32 = 130;
    let sandbox = Sandbox::new();
    let mut stream = LiveStream::start(&sandbox, "");
    let unfinished_record = r#"{"text":"#;
    stream.send(numbered(["a", "b", "a"]) + unfinished_record);
    // Once there is output, the input has been read and the signal has a handler.
    let first_line = stream.read_line();

    stream.interrupt();

    let run = stream.wait_with_input_open();
    run.assert_exit(INTERRUPTED, &["stdin:4: stopped 8 bytes into", "3 records"]);
    let other_lines = str::from_utf8(&run.stdout).unwrap();
    assert_eq!(first_line + other_lines, numbered(["a", "b"]));
}

#[test]
fn a_closed_output_ends_the_run_in_silence() {
    let sandbox = Sandbox::new();
    let mut stream = LiveStream::start(&sandbox, "");
    stream.close_output();

    stream.send(numbered(["a"]));

    let run = stream.wait_with_input_open();
    run.assert_success();
    assert_eq!(run.stderr, "");
}

/// Otherwise a slow reader downstream would make `dyft` hold the whole input in memory.
#[cfg(unix)]
#[test]
fn an_output_that_is_not_read_holds_back_the_input() {
    use std::io::Write;

    const MAX_BUFFERED_BYTES: usize = 16 << 20;
    const REFUSALS_THAT_MEAN_A_STALL: usize = 20;
    let sandbox = Sandbox::new();
    let stream = LiveStream::start(&sandbox, "--threads 1");
    let mut stdin = stream.stdin();
    rustix::fs::fcntl_setfl(stdin, rustix::fs::OFlags::NONBLOCK).unwrap();
    // A blank text is always kept. The record is short enough for a pipe to take all or none of it.
    let record = format!("{{\"text\":\"\",\"pad\":\"{}\"}}\n", "x".repeat(400));

    let mut accepted_bytes = 0;
    let mut refusals_in_a_row = 0;
    while refusals_in_a_row < REFUSALS_THAT_MEAN_A_STALL && accepted_bytes < MAX_BUFFERED_BYTES {
        if let Ok(len) = stdin.write(record.as_bytes()) {
            accepted_bytes += len;
            refusals_in_a_row = 0;
        } else {
            refusals_in_a_row += 1;
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    stream.kill();

    assert!(accepted_bytes < MAX_BUFFERED_BYTES, "{accepted_bytes}");
}
