//! WARC's `revisit` records, which have no content but refer to an earlier record's.

use crate::support::{Sandbox, assert_same_bytes, gzip, paragraph, stream};

fn record(headers: &str, block: &str) -> String {
    let len = block.len();
    format!("WARC/1.1\r\n{headers}\r\nContent-Length: {len}\r\n\r\n{block}\r\n\r\n")
}

/// Pages with different numbers are near duplicates.
fn page(number: usize) -> String {
    let headers = format!(
        "WARC-Type: resource\r\nContent-Type: text/plain\r\nWARC-Record-ID: <urn:{number}>\r\n\
         WARC-Target-URI: <http://a/{number}>\r\nWARC-Date: 2024\r\nWARC-Payload-Digest: sha1:{number}"
    );
    record(&headers, &format!("{} {number}", paragraph(1)))
}

fn revisit(reference: &str) -> String {
    record(&format!("WARC-Type: revisit\r\n{reference}"), "")
}

#[test]
fn a_target_is_kept_however_it_is_named() {
    for reference in [
        "WARC-Refers-To: <urn:2>",
        "WARC-Refers-To-Target-URI: http://a/2\r\nWARC-Refers-To-Date: 2024",
        "WARC-Payload-Digest: sha1:2",
        "WARC-Target-URI: http://a/2",
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("in/a.warc", page(1) + &page(2) + &page(3));
        sandbox.write("in/b.warc.gz", gzip(revisit(reference).as_bytes()));

        let run = sandbox.run("batch in -o out --matches matches");
        let streamed = sandbox.run("stream in/a.warc in/b.warc.gz");

        run.assert_success_saying(&["revisit", "1 duplicates"]);
        assert_same_bytes(sandbox.read("out/a.warc"), page(1) + &page(2), reference);
        assert_eq!(sandbox.read_matches("matches"), ["<urn:3> copies <urn:1>"]);
        assert_eq!(streamed.text(), page(1) + &page(2) + &revisit(reference));
    }
}

#[test]
fn in_a_pipe_it_is_warned_of() {
    let run = stream("", page(1) + &page(2) + &revisit("WARC-Refers-To: <urn:2>"));

    run.assert_success_saying(&["revisit", "--matches"]);
}
