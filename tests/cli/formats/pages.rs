//! Web pages are compared by their main content, wherever they come from.

use crate::support::{Sandbox, assert_contains, numbered, paragraph, parse_json_lines, words};

/// One article, within the furniture of some site.
fn page(site: usize) -> String {
    let menu = words(site, 200).join(" ");
    format!(
        "<html><nav>{menu}</nav><h1>Ferry</h1><p>{}</p>",
        paragraph(0)
    )
}

fn warc(pages: [String; 2]) -> String {
    let record = |page| {
        let block = format!("HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n{page}");
        let len = block.len();
        format!("WARC/1.1\r\nWARC-Type: response\r\nContent-Length: {len}\r\n\r\n{block}\r\n\r\n")
    };
    pages.map(record).concat()
}

/// The same two pages in each form.
fn two_sites() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("pages.jsonl", numbered([page(1), page(2)]));
    sandbox.write("pages.warc", warc([page(1), page(2)]));
    sandbox.write("pages/a.html", page(1));
    sandbox.write("pages/b.html", page(2));
    sandbox
}

const INPUTS: [&str; 4] = ["pages.jsonl --html", "pages.warc", "pages", "pages --html"];

#[test]
fn they_match_unless_all_visible_text_is_asked_for() {
    let sandbox = two_sites();
    for input in INPUTS {
        let main = sandbox.run(&format!("stream {input}"));
        let visible = sandbox.run(&format!("stream {input} --extract visible"));

        main.assert_success_saying(&["1 duplicates"]);
        visible.assert_success_saying(&["0 duplicates"]);
    }
}

#[test]
fn the_text_that_is_compared_can_be_seen() {
    let sandbox = two_sites();
    for input in INPUTS {
        let shown = parse_json_lines(sandbox.run(&format!("text {input}")).text());

        assert_eq!(shown.len(), 2, "{input}");
        assert_eq!(
            shown[1]["text"],
            format!("Ferry\n{}\n", paragraph(0)),
            "{input}"
        );
    }
}

#[test]
fn an_unreadable_record_has_no_text_to_show() {
    let input = "{\"text\":1}\n{\"id\":7,\"text\":\"a\"}\n";

    let run = Sandbox::new().run_with_input("text", input);

    assert_eq!(
        run.text(),
        "{\"id\":\"stdin:1\",\"text\":null}\n{\"id\":7,\"text\":\"a\"}\n"
    );
}

#[test]
fn two_pages_can_be_compared() {
    let sandbox = two_sites();

    let main = sandbox.run("compare pages/a.html pages/b.html").text();
    let visible = sandbox
        .run("compare pages/a.html pages/b.html --extract visible")
        .text();

    assert_contains(&main, " 0 of 128 symbols");
    assert!(!visible.contains(" 0 of 128 symbols"), "{visible}");
}

#[test]
fn a_state_keeps_its_choice() {
    let sandbox = two_sites();
    sandbox
        .run("stream pages/a.html --state state --extract visible")
        .assert_success();

    let later = sandbox.run("stream pages/b.html --state state");
    let other = sandbox.run("stream pages/b.html --state state --extract main");
    let against = sandbox.run("stream pages/b.html --against state --extract main");

    later.assert_success_saying(&["0 duplicates"]);
    other.assert_usage_error(&["extract", "visible"]);
    against.assert_success_saying(&["made with --extract visible"]);
}

#[cfg(feature = "server")]
#[test]
fn the_daemon_compares_raw_pages_so_too() {
    let sandbox = Sandbox::new();
    let daemon = crate::support::Daemon::start(&sandbox, "");
    let status_of = |site: usize| {
        let path = format!("/v1/documents?id={site}");
        let request = crate::support::Request::post(&path, page(site));
        let reply = daemon.send(request.header("Content-Type", "text/html"));
        reply.json()["status"].clone()
    };

    assert_eq!([status_of(1), status_of(2)], ["new", "duplicate"]);
}
