//! The status page, and that it opens the daemon to no other page.

use super::record;
use crate::support::{Browser, Daemon, Request, Sandbox, assert_contains, assert_lacks};

const HOSTILE_ID: &str = "<img src=x onerror=\"document.title='run'\"></script><b>bold";

fn start_with_a_match(sandbox: &Sandbox) -> Daemon {
    sandbox.write("token", "secret");
    let daemon = Daemon::start(sandbox, "--token-file token --window 500");
    let body = record(HOSTILE_ID, "the ferry leaves") + &record("copy", "The ferry leaves!");
    let request = Request::post("/v1/documents", body).header("Authorization", "Bearer secret");
    daemon.send(request).assert_status(200);
    daemon
}

#[test]
fn without_the_token_it_holds_no_data() {
    let sandbox = Sandbox::new();
    let daemon = start_with_a_match(&sandbox);

    let page = daemon.get("/");
    let data = daemon.send(Request::get("/").header("Accept", "application/json"));

    page.assert_status(401);
    assert_contains(&page.body, "needs its token");
    assert_lacks(&page.body, "onerror");
    data.assert_error(401, "Bearer");
}

#[test]
fn a_page_of_its_own_origin_may_only_read_and_only_under_a_known_name() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    let from_page = |path, host: &str, origin: &str| {
        let request = Request::post(path, record("a", "x")).header("Host", host);
        daemon.send(request.header("Origin", origin)).status
    };

    assert_eq!(
        from_page("/v1/query", "localhost:1", "http://localhost:1"),
        200
    );
    assert_eq!(
        from_page("/v1/documents", "localhost:1", "http://localhost:1"),
        403
    );
    assert_eq!(
        from_page("/v1/query", "localhost:1", "http://localhost:2"),
        403
    );
    assert_eq!(
        from_page("/v1/query", "rebound.example", "http://rebound.example"),
        403
    );
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_it_asks_for_the_token_shows_ids_as_text_and_tries_a_text() {
    let sandbox = Sandbox::new();
    let daemon = start_with_a_match(&sandbox);
    let browser = Browser::start(&sandbox);

    browser.open(&format!("http://{}/", daemon.address));
    browser.wait_for("needs its token");
    browser.submit("token", "wrong");
    browser.wait_for("not the daemon's token");
    browser.submit("token", "secret");
    browser.wait_for(&format!("copy\t{HOSTILE_ID}\t1.00"));
    assert_contains(&browser.text(), "50.0%");
    assert_contains(&browser.text(), "window\n500");
    browser.submit("text", "THE FERRY LEAVES");
    browser.wait_for(&format!("similarity 1.00, of: {HOSTILE_ID}"));

    assert_eq!(browser.evaluate("document.title"), "dyft status");
    assert_eq!(browser.evaluate("document.images.length"), 0);
    daemon.kill();
    browser.wait_for("not answering");
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_a_page_from_another_port_can_neither_post_nor_read() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, "");
    let other_site = Daemon::start(&sandbox, "");
    let browser = Browser::start(&sandbox);
    browser.open(&format!("http://{}/healthz", other_site.address));

    let post = r#"{method: "POST", mode: "no-cors", body: '{"text": "x"}'}"#;
    for (path, options) in [("v1/documents", post), ("v1/query", post), ("", "{}")] {
        let url = format!("http://{}/{path}", daemon.address);
        browser.evaluate(&format!("fetch('{url}', {options}).then(() => 0, () => 0)"));
    }

    assert_eq!(daemon.metric("dyft_refusals_total{code=\"403\"}"), 3);
    assert_eq!(daemon.stats()["remembered"], 0);
}
