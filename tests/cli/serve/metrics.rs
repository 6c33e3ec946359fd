//! `/metrics`, for Prometheus.

use crate::support::{Daemon, Sandbox, assert_contains, read_project_text};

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
