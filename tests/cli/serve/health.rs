//! The probes tell the truth: when the daemon is busy, and while it loads.

use super::START_OF_POST;
use crate::support::{Daemon, Sandbox};

#[test]
fn probes_are_answered_however_many_connections_are_idle() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "--max-connections 2 --client-timeout 600s");
    let _idle: Vec<_> = (0..100).map(|_| daemon.send_raw(START_OF_POST)).collect();

    daemon.get("/healthz").assert_status(200);
    daemon.get("/readyz").assert_status(200);
    assert_eq!(daemon.metric("dyft_connections"), 2);
    assert!(daemon.metric("dyft_refused_connections_total") > 30);
}

#[cfg(unix)]
mod while_loading {
    use super::super::record;
    use crate::support::{Daemon, Request, Sandbox};

    /// Its reference set is a pipe, so it loads until the test writes to that.
    fn start_loading(sandbox: &Sandbox, options: &str) -> Daemon {
        let made = std::process::Command::new("mkfifo")
            .arg(sandbox.path("pipe.jsonl"))
            .status();
        assert!(made.unwrap().success());
        let arguments = format!("serve --listen 127.0.0.1:0 --against pipe.jsonl {options}");
        Daemon::spawn_until(sandbox.command(&arguments), "probes are answered on ")
    }

    #[test]
    fn it_is_alive_and_not_ready_and_a_request_waits() {
        let sandbox = Sandbox::new();
        let daemon = start_loading(&sandbox, "");

        daemon.get("/healthz").assert_status(200);
        daemon.get("/readyz").assert_error(503, "loading");
        assert_eq!(daemon.metric("dyft_ready"), 0);
        std::thread::scope(|threads| {
            let posting = threads.spawn(|| daemon.add(record("a", "x")));
            sandbox.write("pipe.jsonl", record("r", "x"));
            assert_eq!(posting.join().unwrap(), ["duplicate of r"]);
        });
        daemon.get("/readyz").assert_status(200);
    }

    #[test]
    fn a_request_waits_no_longer_than_the_timeout_and_a_stop_not_at_all() {
        let sandbox = Sandbox::new();
        let daemon = start_loading(&sandbox, "--client-timeout 2s");

        let reply = daemon.send(Request::post("/v1/documents", record("a", "x")));

        reply.assert_error(503, "loading");
        assert_eq!(daemon.stop(), Some(0));
    }
}
