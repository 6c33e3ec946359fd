//! `/metrics`, for Prometheus.

use super::distinct_records;
use crate::support::{Daemon, Sandbox, assert_contains, read_project_text, wait_until};

#[test]
fn a_daemon_with_the_example_config_counts_documents_and_requests() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "config.toml",
        read_project_text("pipelines/crawl-daemon.toml"),
    );
    let daemon = Daemon::start(&sandbox, "--config config.toml --state state");
    daemon.add(r#"[{"url":"a","text":"x"},{"url":"b","text":"x"}]"#);

    let metrics = daemon.get("/metrics").body;

    assert_contains(&metrics, "dyft_documents_total{status=\"duplicate\"} 1\n");
    assert_contains(&metrics, "dyft_entries 1\n");
    assert_contains(&metrics, "dyft_request_seconds_count 1\n");
    assert_contains(&metrics, "# EOF\n");
}

#[test]
fn evictions_are_counted_by_their_cause() {
    for (option, cause) in [
        ("--window 10", "window"),
        ("--window-time 100ms", "time"),
        ("--max-memory 1MB", "memory"),
    ] {
        let sandbox = Sandbox::new();
        let daemon = Daemon::start(&sandbox, option);
        // This starts its clock. What is overdue by then would be left to later records.
        daemon.query(distinct_records("a", 1));

        daemon.add(distinct_records("a", 3000));

        let of_cause = format!("dyft_evictions_total{{cause=\"{cause}\"}}");
        wait_until(option, || daemon.metric(&of_cause) > 0);
        wait_until("there is no other cause", || {
            daemon.metric(&of_cause) == daemon.metric("dyft_evicted_total")
        });
    }
}

#[test]
fn the_memory_limit_and_the_windows_clock_are_shown() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(
        &sandbox,
        "--max-memory 64MB --window-time 1d --time-field t",
    );

    daemon.add(r#"{"id":"a","text":"x","t":1700000000}"#);

    assert_eq!(daemon.metric("dyft_memory_limit_bytes"), 64_000_000);
    assert_eq!(daemon.metric("dyft_window_clock_seconds"), 1_700_000_000);
    assert_eq!(daemon.metric("dyft_oldest_entry_seconds"), 1_700_000_000);
}

#[test]
fn the_alerts_and_the_manual_name_only_metrics_that_exist() {
    let sandbox = Sandbox::new();
    let metrics = Daemon::start(&sandbox, "").get("/metrics").body;
    let manual = read_project_text("docs/operating.md");

    let words = manual.split(|letter: char| !letter.is_ascii_lowercase() && letter != '_');
    let names: Vec<&str> = words.filter(|word| word.starts_with("dyft_")).collect();

    assert!(names.len() > 10);
    for name in names {
        let family = name.trim_end_matches("_total");
        assert_contains(&metrics, &format!("# TYPE {family} "));
    }
}
