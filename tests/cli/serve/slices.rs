//! With little memory a large request goes through in slices. The model is a daemon with much.

use fastrand::Rng;

use super::{distinct_records, post_with_key, record};
use crate::support::{Daemon, Request, Sandbox, gzip, words};

const LITTLE_MEMORY: &str = "--max-memory 40MB";

/// Records with every verdict, some keys that come back, and commas and brackets in strings.
fn mixed_records(count: usize, rng: &mut Rng) -> Vec<String> {
    let mut records = Vec::new();
    for _ in 0..count {
        let id = rng.usize(..count);
        let text = format!("text {}, \"] {{", rng.usize(..count));
        records.push(match rng.u8(..20) {
            0 => record(&id.to_string(), " "),
            1 => format!("{{\"id\":{id}}}\n"),
            2 => format!("{{\"text\":\"nameless {id}\"}}\n"),
            3 => format!("[{id}, {id}]\n"),
            _ => record(&id.to_string(), &text),
        });
    }
    records
}

#[test]
fn every_form_of_body_gets_the_replies_of_ample_memory() {
    let mut rng = Rng::with_seed(1);
    let sandbox = Sandbox::new();
    let options = "--window 5000 --refresh";
    let model = Daemon::start(&sandbox, options);
    let sliced_options = format!("{options} --state state {LITTLE_MEMORY}");
    let sliced = Daemon::start(&sandbox, &sliced_options);

    let mut last = None;
    for form in 0..8 {
        let records = mixed_records(12_000, &mut rng);
        let lines = record("first", "x") + &records.concat();
        let array = format!("\u{FEFF} [\n{}]\n", records.join(","));
        let key = form.to_string();
        let request = match form {
            0 => post_with_key(&key, lines),
            1 => post_with_key(&key, array),
            2 => post_with_key(&key, gzip(lines)),
            3 => post_with_key(&key, array).header("Accept", "application/json"),
            4 => post_with_key(&key, format!("{{broken\n{}", lines.replace('\n', "\r\n"))),
            5 => Request::post("/v1/query", lines.replace("{\"text", "{\"id\":0,\"text")),
            6 => post_with_key(
                &key,
                format!("{{\n\"text\":\n\"{}\"\n}}", words(1, 60_000).join(" ")),
            ),
            _ => post_with_key(&key, lines.trim_end()),
        };

        let expected = model.send(request.clone());
        expected.assert_status(200);
        assert!(
            sliced.send(request.clone()).body == expected.body,
            "form {form}"
        );
        last = Some((request, expected));
    }
    for name in ["records", "duplicates", "queries", "remembered", "evicted"] {
        assert_eq!(sliced.stats()[name], model.stats()[name], "{name}");
    }

    drop(sliced);
    let restarted = Daemon::start(&sandbox, &sliced_options);
    let (request, expected) = last.unwrap();
    assert!(restarted.send(request).body == expected.body);
    assert_eq!(restarted.stats()["remembered"], model.stats()["remembered"]);
}

#[test]
fn a_fault_in_a_late_slice_takes_back_the_early_ones() {
    let sandbox = Sandbox::new();
    let options = format!("--state state --window 10 {LITTLE_MEMORY}");
    let daemon = Daemon::start(&sandbox, &options);
    daemon.add(record("old", "x"));
    // It is a whole number of slices, so the faults are just after a cut.
    let lines = distinct_records("a", 20 * 1024);
    let elements = lines.trim_end().replace('\n', ",");

    for (body, status, phrase) in [
        (format!("[{elements}"), 400, "JSON"),
        (format!("[{elements},"), 400, "JSON"),
        (format!("[{elements},]"), 400, "JSON"),
        (format!("[{elements}] []"), 400, "JSON"),
        (distinct_records("a", 100_001), 413, "100000 records"),
        (
            lines + &record("huge", &"a ".repeat(5_000_000)),
            413,
            "--max-memory",
        ),
    ] {
        let reply = daemon.send(Request::post("/v1/documents", body));

        reply.assert_error(status, phrase);
        assert_eq!(daemon.query(record("old", "x")), ["seen"]);
    }
    assert_eq!(daemon.add(record("new", "y")), ["new"]);
    drop(daemon);
    assert_eq!(Daemon::start(&sandbox, &options).stats()["remembered"], 2);
}

#[test]
fn a_temporary_folder_that_fails_is_logged_and_counted() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--max-memory 8MiB --temp-dir missing");

    // The refusal may come before the body is sent, so the client need not see it.
    let _ = daemon.try_send(Request::post("/v1/documents", " ".repeat(8 << 20)));

    daemon.wait_for_log("needs a file in --temp-dir");
    assert_eq!(daemon.metric("dyft_disk_failures_total"), 1);
}
