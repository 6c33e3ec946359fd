//! Pipes that stay open, close early or are interrupted.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::*;

fn start(options: &str) -> (Child, BufReader<ChildStdout>) {
    let mut child = Sandbox::new()
        .command(&format!("stream {options}"))
        .current_dir("/")
        .spawn()
        .unwrap();
    let output = BufReader::new(child.stdout.take().unwrap());
    (child, output)
}

/// A verdict that waited for more input would hang this test.
#[test]
fn each_record_has_its_verdict_before_the_next_is_sent() {
    for is_compressed in [false, true] {
        let (mut child, mut output) = start("--emit annotated");
        for (text, is_new) in [("a", true), ("b", true), ("a", false)] {
            let (record, mut line) = (numbered([text]), String::new());
            let bytes = if is_compressed {
                gzip(record)
            } else {
                record.into()
            };
            child.stdin.as_ref().unwrap().write_all(&bytes).unwrap();
            output.read_line(&mut line).unwrap();
            assert_eq!(line.contains("\"duplicate_of\":null"), is_new);
        }
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn without_a_time_field_entries_expire_by_the_clock() {
    let (mut child, mut output) = start("--window-time 20ms --emit annotated");
    for _ in 0..2 {
        let mut line = String::new();
        child
            .stdin
            .as_ref()
            .unwrap()
            .write_all(numbered(["a"]).as_bytes())
            .unwrap();
        output.read_line(&mut line).unwrap();
        assert!(line.contains("\"duplicate_of\":null"));
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn an_interrupt_finishes_the_records_that_were_read() {
    let (mut child, mut output) = start("");
    let (stdin, mut written) = (child.stdin.take().unwrap(), String::new());
    (&stdin)
        .write_all((numbered(["a", "b", "a"]) + "{\"text\":").as_bytes())
        .unwrap();
    output.read_line(&mut written).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    output.read_to_string(&mut written).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!(
        (written, ended.status.code()),
        (numbered(["a", "b"]), Some(130))
    );
    let stderr = String::from_utf8(ended.stderr).unwrap();
    assert!(
        stderr.contains("stdin:4: stopped 8 bytes into") && stderr.contains("3 records"),
        "{stderr}"
    );
}

#[test]
fn a_closed_output_ends_the_run_in_silence() {
    let (mut child, output) = start("");
    drop(output);
    let stdin = child.stdin.take().unwrap();
    (&stdin).write_all(numbered(["a"]).as_bytes()).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
}

#[test]
fn an_output_that_is_not_read_holds_back_the_input() {
    let (mut child, _output) = start("--threads 1");
    let mut stdin = child.stdin.take().unwrap();
    rustix::fs::fcntl_setfl(&stdin, rustix::fs::OFlags::NONBLOCK).unwrap();
    let (record, mut taken, mut refusals) = (
        format!("{{\"text\":\"\",\"pad\":\"{}\"}}\n", "x".repeat(400)),
        0,
        0,
    );
    while refusals < 20 && taken < 64 << 20 {
        match stdin.write(record.as_bytes()) {
            Ok(len) => (taken, refusals) = (taken + len, 0),
            Err(_) => {
                refusals += 1;
                std::thread::sleep(std::time::Duration::from_millis(10));
            }
        }
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(taken < 16 << 20, "{taken}");
}
