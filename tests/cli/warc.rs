//! WARC and WET.

use std::io::Read;

use crate::support::*;

fn record(kind: &str, id: &str, content_type: &str, block: &[u8]) -> Vec<u8> {
    let header = format!(
        "WARC/1.1\r\nWARC-Type: {kind}\r\nWARC-Record-ID: {id}\r\ncontent-type: {content_type}\r\nCONTENT-LENGTH:  {}\r\n\r\n",
        block.len()
    );
    [header.as_bytes(), block, b"\r\n\r\n"].concat()
}

fn response(id: &str, head: &str, body: &[u8]) -> Vec<u8> {
    record(
        "response",
        id,
        "application/http; msgtype=response",
        &[format!("HTTP/1.1 {head}\r\n\r\n").as_bytes(), body].concat(),
    )
}

fn chunked(body: &[u8]) -> Vec<u8> {
    let chunks = body.chunks(7).chain([&b""[..]]);
    chunks
        .flat_map(|chunk| {
            [
                format!("{:x};x=y\r\n", chunk.len()).as_bytes(),
                chunk,
                b"\r\n",
            ]
            .concat()
        })
        .collect()
}

#[test]
fn pages_match_however_they_were_sent_and_the_rest_passes_through() {
    let (page, html) = (
        "<p>Старый мост через реку закроют на ремонт до конца осени</p>",
        "200 OK\r\nContent-Type: text/html",
    );
    let legacy = encoding_rs::WINDOWS_1251.encode(page).0;
    let kept = [
        record(
            "warcinfo",
            "info",
            "application/warc-fields",
            b"a: b\r\n\r\nWARC/1.1\r\n",
        ),
        record(
            "request",
            "request",
            "application/http",
            b"GET / HTTP/1.1\r\n\r\n",
        ),
        response("first", html, page.as_bytes()),
        response(
            "image",
            "200 OK\r\nContent-Type: image/png",
            page.as_bytes(),
        ),
        response(
            "missing",
            "404 Not Found\r\nContent-Type: text/html",
            page.as_bytes(),
        ),
    ];
    let copies = [
        response(
            "packed",
            &format!("{html}\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip"),
            &chunked(&gzip(page)),
        ),
        response(
            "stored-decoded",
            &format!("{html}\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip"),
            page.as_bytes(),
        ),
        response(
            "by-header",
            &format!("{html}; charset=windows-1251"),
            &legacy,
        ),
        response(
            "by-meta",
            html,
            &[b"<meta charset=\"cp1251\">", &legacy[..]].concat(),
        ),
        response("by-guess", html, &legacy),
        record(
            "conversion",
            "wet",
            "text/plain",
            &page.as_bytes()[3..page.len() - 4],
        ),
    ];
    let sandbox = Sandbox::new();
    sandbox.write("x.warc.gz", gzip([kept.concat(), copies.concat()].concat()));
    sandbox
        .run("batch x.warc.gz -o out --matches m --stats s")
        .ok();
    assert_eq!(
        sandbox
            .matches("m")
            .iter()
            .filter(|pair| pair.ends_with(">first"))
            .count(),
        copies.len()
    );
    assert_eq!(
        [&sandbox.json("s")["records"], &sandbox.json("s")["passed"]],
        [7, 4]
    );

    let written = sandbox.read("out/x.warc.gz");
    let mut members = &written[..];
    for expected in &kept {
        let mut member = Vec::new();
        flate2::bufread::GzDecoder::new(&mut members)
            .read_to_end(&mut member)
            .unwrap();
        assert_eq!(member, *expected);
    }
    assert!(members.is_empty());
}

#[test]
fn many_records_and_converted_line_ends() {
    let texts = mixed_texts(3000);
    let records = texts.iter().enumerate().flat_map(|(id, text)| {
        record("conversion", &id.to_string(), "text/plain", text.as_bytes())
    });
    let (wet, expected) = (
        String::from_utf8(records.collect()).unwrap(),
        matches("", numbered(&texts)),
    );
    assert_eq!(matches("", &wet), expected);
    assert_eq!(
        matches(
            "",
            wet.replace("\r\n", "\n").replace("LENGTH:  ", "LENGTH: 1")
        ),
        expected
    );
}

#[test]
fn a_false_length_is_refused_after_the_records_before_it() {
    let good = String::from_utf8(record("conversion", "a", "text/plain", b"some text")).unwrap();
    for (length, phrase) in [
        ("4", "Content-Length of 4"),
        ("900", "ends inside"),
        ("99999999999999", "--max-record-size"),
        ("-1", "no valid"),
    ] {
        let input = good.clone() + &good.replace(":  9", &format!(": {length}"));
        assert_eq!(
            stream("", input).exits(1, &["stdin", phrase]).stdout,
            good.as_bytes()
        );
    }
}

#[test]
fn a_body_that_expands_enormously_is_an_unreadable_record() {
    let bomb = response(
        "bomb",
        "200 OK\r\nContent-Type: text/html\r\nContent-Encoding: gzip",
        &gzip(vec![b'a'; 1 << 20]).repeat(50),
    );
    let input = [record("conversion", "a", "text/plain", b"a"), bomb].concat();
    assert!(
        stream("--max-record-size 2MiB", &input)
            .exits(0, &["expands past"])
            .stdout
            == input
    );
}
