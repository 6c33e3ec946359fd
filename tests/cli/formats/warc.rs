//! WARC, the format of web crawls, and WET, which has the text of each page in its place.

use std::io::Read;

use crate::support::{
    Sandbox, assert_same_bytes, gzip, mixed_texts, numbered, stream, stream_matches,
};

/// A WARC record. The case and the spacing of its headers are odd, and allowed.
fn warc_record(kind: &str, id: &str, content_type: &str, block: &[u8]) -> Vec<u8> {
    let len = block.len();
    let header = format!(
        "WARC/1.1\r\n\
         WARC-Type: {kind}\r\n\
         WARC-Record-ID: {id}\r\n\
         content-type: {content_type}\r\n\
         CONTENT-LENGTH:  {len}\r\n\r\n"
    );
    [header.as_bytes(), block, b"\r\n\r\n"].concat()
}

/// A record of a WET file.
fn text_record(id: &str, text: &str) -> Vec<u8> {
    warc_record("conversion", id, "text/plain", text.as_bytes())
}

/// A record of an HTTP response. `head` has its status and then its headers.
fn response_record(id: &str, head: &[&str], body: impl AsRef<[u8]>) -> Vec<u8> {
    let head = format!("HTTP/1.1 {}\r\n\r\n", head.join("\r\n"));
    let block = [head.as_bytes(), body.as_ref()].concat();
    warc_record("response", id, "application/http; msgtype=response", &block)
}

/// `body` in HTTP's chunked coding, with short chunks that each have an extension.
fn chunked(body: &[u8]) -> Vec<u8> {
    let mut coded = Vec::new();
    for chunk in body.chunks(7) {
        coded.extend(format!("{:x};x=y\r\n", chunk.len()).as_bytes());
        coded.extend(chunk);
        coded.extend(b"\r\n");
    }
    coded.extend(b"0;x=y\r\n\r\n");
    coded
}

const OK: &str = "200 OK";
const HTML: &str = "Content-Type: text/html";
const GZIPPED: &str = "Content-Encoding: gzip";
const CHUNKED: &str = "Transfer-Encoding: chunked";

/// It is in Russian, so it reads differently if its encoding is mistaken.
const TEXT: &str = "Старый мост через реку закроют на ремонт до конца осени";

/// One page, and four records that are no pages, although two of them have the same body.
fn records_to_keep() -> Vec<Vec<u8>> {
    let page = format!("<p>{TEXT}</p>");
    let looks_like_two_records = b"a: b\r\n\r\nWARC/1.1\r\n";
    vec![
        warc_record(
            "warcinfo",
            "info",
            "application/warc-fields",
            looks_like_two_records,
        ),
        warc_record(
            "request",
            "request",
            "application/http",
            b"GET / HTTP/1.1\r\n\r\n",
        ),
        response_record("first", &[OK, HTML], &page),
        response_record("image", &[OK, "Content-Type: image/png"], &page),
        response_record("missing", &["404 Not Found", HTML], &page),
    ]
}

/// The page again, sent in six other ways.
fn copies_of_the_page() -> Vec<Vec<u8>> {
    let page = format!("<p>{TEXT}</p>");
    let (legacy_page, _, _) = encoding_rs::WINDOWS_1251.encode(&page);
    let legacy_html = "Content-Type: text/html; charset=windows-1251";
    let legacy_page_with_meta = [b"<meta charset=\"cp1251\">", &legacy_page[..]].concat();
    vec![
        response_record(
            "packed",
            &[OK, HTML, CHUNKED, GZIPPED],
            chunked(&gzip(&page)),
        ),
        // Some crawlers store the decoded body under the headers that it came with.
        response_record("stored-decoded", &[OK, HTML, CHUNKED, GZIPPED], &page),
        response_record("charset-in-header", &[OK, legacy_html], &legacy_page),
        response_record("charset-in-meta", &[OK, HTML], legacy_page_with_meta),
        response_record("charset-to-guess", &[OK, HTML], &legacy_page),
        text_record("text-only", TEXT),
    ]
}

fn sandbox_with_deduplicated_crawl() -> Sandbox {
    let sandbox = Sandbox::new();
    let records = [records_to_keep(), copies_of_the_page()].concat();
    sandbox.write("x.warc.gz", gzip(records.concat()));
    let run = sandbox.run("batch x.warc.gz -o out --matches matches --stats stats");
    run.assert_success();
    sandbox
}

#[test]
fn pages_match_however_they_were_sent() {
    let sandbox = sandbox_with_deduplicated_crawl();

    let expected = [
        "packed copies first",
        "stored-decoded copies first",
        "charset-in-header copies first",
        "charset-in-meta copies first",
        "charset-to-guess copies first",
        "text-only copies first",
    ];
    assert_eq!(sandbox.read_matches("matches"), expected);
}

#[test]
fn records_that_are_no_pages_are_counted_apart() {
    let stats = sandbox_with_deduplicated_crawl().read_json("stats");

    assert_eq!(stats["records"], 7);
    assert_eq!(stats["passed"], 4);
}

/// Tools that index a WARC file seek to a record, which needs it to start a gzip member.
#[test]
fn each_kept_record_is_written_unchanged_in_a_gzip_member_of_its_own() {
    let output = sandbox_with_deduplicated_crawl().read("out/x.warc.gz");

    let mut unread = output.as_slice();
    for expected in records_to_keep() {
        let mut member = Vec::new();
        let mut decoder = flate2::bufread::GzDecoder::new(&mut unread);
        decoder.read_to_end(&mut member).unwrap();
        assert_eq!(member, expected);
    }
    assert_eq!(unread, b"");
}

/// A WET file whose ids count from zero.
fn wet_file(texts: &[String]) -> String {
    let mut file = Vec::new();
    for (id, text) in texts.iter().enumerate() {
        file.extend(text_record(&id.to_string(), text));
    }
    String::from_utf8(file).unwrap()
}

#[test]
fn a_large_wet_file_gives_the_verdicts_of_json_lines() {
    let texts = mixed_texts(3000);

    let found = stream_matches("", wet_file(&texts));

    assert_eq!(found, stream_matches("", numbered(&texts)));
}

/// A tool that converts line ends also makes the lengths in the headers too large.
#[test]
fn a_wet_file_with_converted_line_ends_is_read_despite_its_lengths() {
    let texts = mixed_texts(3000);
    let converted = wet_file(&texts).replace("\r\n", "\n");
    let with_false_lengths = converted.replace("LENGTH:  ", "LENGTH: 1");

    let found = stream_matches("", with_false_lengths);

    assert_eq!(found, stream_matches("", numbered(&texts)));
}

#[test]
fn a_false_length_is_refused_after_the_records_before_it() {
    let good = String::from_utf8(text_record("a", "some text")).unwrap();
    for (false_length, phrase) in [
        ("4", "Content-Length of 4"),
        ("900", "ends inside"),
        ("99999999999999", "--max-record-size"),
        ("-1", "no valid"),
    ] {
        let bad = good.replace("LENGTH:  9", &format!("LENGTH: {false_length}"));

        let run = stream("", format!("{good}{bad}"));

        run.assert_failure(&["stdin", phrase]);
        assert_eq!(run.stdout, good.as_bytes());
    }
}

#[test]
fn a_body_that_expands_past_the_limit_is_kept_as_unreadable() {
    let fifty_mebibytes = gzip(vec![b'a'; 1 << 20]).repeat(50);
    let too_large = response_record("large", &[OK, HTML, GZIPPED], fifty_mebibytes);
    let input = [text_record("a", "a"), too_large].concat();

    let run = stream("--max-record-size 2MiB", &input);

    run.assert_success_saying(&["expands past"]);
    assert_same_bytes(&run.stdout, &input, "both records are kept");
}

/// The ids of the records are "first" and "second".
fn matches_between(
    head: &[&str],
    first: impl AsRef<[u8]>,
    second: impl AsRef<[u8]>,
) -> Vec<String> {
    let records = [
        response_record("first", head, first),
        response_record("second", head, second),
    ];
    stream_matches("", records.concat())
}

#[test]
fn a_charset_that_does_not_fit_or_is_not_the_pages_own_is_not_believed() {
    let (legacy, ..) = encoding_rs::WINDOWS_1251.encode(TEXT);
    let wrong_header = "Content-Type: text/html; charset=utf-8";
    for (content_type, markup) in [
        (wrong_header, ""),
        (wrong_header, "<meta charset=windows-1251>"),
        (
            HTML,
            "<script charset=koi8-r></script><meta charset=windows-1251>",
        ),
        (HTML, "<!-- <meta charset=koi8-r> -->"),
    ] {
        let page = response_record(
            "second",
            &[OK, content_type],
            [markup.as_bytes(), &legacy].concat(),
        );

        let found = stream_matches("", [text_record("first", TEXT), page].concat());

        assert_eq!(found, ["second copies first"], "{markup}");
    }
}

#[test]
fn pages_do_not_match_by_their_title_alone() {
    for body in [
        "<div id=app>&nbsp;</div>",
        "<noscript>Some text</noscript>",
        "<script src=a />Text",
    ] {
        let page = format!("<title>The Harbour Times</title>{body}");

        assert_eq!(
            matches_between(&[OK, HTML], &page, &page),
            [""; 0],
            "{body}"
        );
    }
}

#[test]
fn a_body_that_only_looks_chunked_is_read_whole() {
    let head = [OK, "Content-Type: text/plain", CHUNKED];
    for start in ["1\r\n00:00:01 ", "0\r\n", "2\r\nno\r\nthen "] {
        let found = matches_between(&head, format!("{start}the ferry"), format!("{start}a bus"));
        let copies = matches_between(
            &head,
            format!("{start}the ferry"),
            format!("{start}the ferry"),
        );

        assert_eq!(found, [""; 0], "{start}");
        assert_eq!(copies, ["second copies first"], "{start}");
    }
}

#[test]
fn the_page_after_an_interim_response_is_read() {
    let head = [
        "103 Early Hints",
        "Link: </a.css>",
        "",
        "HTTP/1.1 200 OK",
        HTML,
    ];

    assert_eq!(matches_between(&head, TEXT, TEXT), ["second copies first"]);
}

#[test]
fn a_segment_is_never_dropped() {
    let segment = text_record("second\r\nWARC-Segment-Number: 1", TEXT);

    assert_eq!(
        stream_matches("", [text_record("first", TEXT), segment].concat()),
        [""; 0]
    );
}

#[test]
fn a_header_may_be_folded() {
    let folded = String::from_utf8(text_record("b", TEXT))
        .unwrap()
        .replace("LENGTH: ", "LENGTH:\r\n");

    let found = stream_matches("", [text_record("a", TEXT), folded.into()].concat());

    assert_eq!(found, ["b copies a"]);
}

#[test]
fn records_of_both_line_ends_can_follow_each_other() {
    let with_feeds = |id, text| {
        String::from_utf8(text_record(id, text))
            .unwrap()
            .replace('\r', "")
            .into_bytes()
    };
    let kept = [
        text_record("a", "one"),
        with_feeds("b", "two"),
        text_record("c", "three"),
    ]
    .concat();

    let run = stream("", [kept.clone(), with_feeds("d", "one")].concat());

    assert_same_bytes(run.text(), kept, "the records");
}

#[test]
fn blank_lines_between_records_are_no_record() {
    let input = [
        text_record("a", TEXT),
        b"\r\n".repeat(1 << 20),
        text_record("b", TEXT),
    ];

    assert_eq!(
        stream_matches("--max-record-size 64KiB", input.concat()),
        ["b copies a"]
    );
}

#[test]
fn pages_that_were_cut_short_do_not_match() {
    let truncated = |id| text_record(&format!("{id}\r\nWARC-Truncated: length"), TEXT);
    let partial = |id| response_record(id, &["206 Partial Content", HTML], TEXT);

    let short = |id| response_record(id, &[OK, HTML, "Content-Length: 9000"], TEXT);
    let unfinished = |id| response_record(id, &[OK, HTML, CHUNKED], format!("fff\r\n{TEXT}"));

    let input =
        ["a", "b"].map(|id| [truncated(id), partial(id), short(id), unfinished(id)].concat());

    assert_eq!(stream_matches("", input.concat()), [""; 0]);
}

#[test]
fn a_script_in_xhtml_may_close_itself() {
    let page = format!("<title>News</title><script src='a.js'/><p>{TEXT}</p>");
    let xhtml = response_record("b", &[OK, "Content-Type: application/xhtml+xml"], page);

    let input = [text_record("a", &format!("News {TEXT}")), xhtml];

    assert_eq!(stream_matches("", input.concat()), ["b copies a"]);
}

#[test]
fn zstd_may_bring_a_dictionary() {
    let records = [text_record("a", TEXT), text_record("b", TEXT)];
    let samples: Vec<_> = mixed_texts(200)
        .iter()
        .map(|text| text_record("x", text))
        .collect();
    let dictionary = zstd::dict::from_samples(&samples, 4096).unwrap();
    let mut compressor = zstd::bulk::Compressor::with_dictionary(3, &dictionary).unwrap();
    let frames = records
        .map(|record| compressor.compress(&record).unwrap())
        .concat();

    for stored in [zstd::bulk::compress(&dictionary, 3).unwrap(), dictionary] {
        let len = (stored.len() as u32).to_le_bytes();
        let input = [&b"\x5D\x2A\x4D\x18"[..], &len, &stored, &frames].concat();

        assert_eq!(stream_matches("", input), ["b copies a"]);
    }
}
