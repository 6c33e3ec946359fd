//! Files that are not read, and files that only look like those.

use super::stream_file;
use crate::support::stream;

#[test]
fn each_is_refused_by_its_name_with_a_way_to_convert_it() {
    let tar = [&b"a.jsonl"[..], &[0; 250], b"ustar\0", &[0; 250]].concat();
    let cases: [(&[u8], [&str; 2]); 9] = [
        (b"\x1B$B0!\x1B(B\n", ["ISO-2022", "iconv"]),
        (&tar, ["tar archive", "unpack"]),
        (
            b"filedesc://a.arc 0.0.0.0 19960923142103 text/plain 76\n",
            ["ARC", "warcio"],
        ),
        (
            b"From ann Tue Nov 14 22:13:20 2023\nSubject: a\n",
            ["mbox", "mailsplit"],
        ),
        (b"PARE\x15\0\0\0", ["encrypted Parquet", "decrypt"]),
        (b"Obj\x01\x04\x14avro.codec", ["Avro", "tojson"]),
        (b"SQLite format 3\0", ["SQLite", "-json"]),
        (b"<!DOCTYPE html>\n<p>a\n", ["web page", "--format files"]),
        (b"{'text': 'a'}\n", ["Python", "json.dumps"]),
    ];
    for (bytes, phrases) in cases {
        stream("", bytes).assert_failure(&phrases);
    }
}

#[test]
fn a_text_may_have_the_letters_of_a_signature() {
    let with_ustar = format!("{}mustard\n", "x".repeat(256));
    for (name, text) in [
        ("a.csv", "PAR1,text\n1,a\n"),
        ("a.csv", "ORCID,text\n1,a\n"),
        ("a.txt", "From here on\n"),
        ("a.txt", &with_ustar),
    ] {
        assert_eq!(stream_file(name, "", text).text(), text);
    }
}
