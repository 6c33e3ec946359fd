//! Reads the texts of a corpus, and cuts them to a given length.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

/// Returns the `text` field of every record. The files may be plain or gzipped.
pub fn read(paths: &[PathBuf]) -> Vec<String> {
    let mut texts = Vec::new();
    for path in paths {
        for line in BufReader::new(open(path)).lines() {
            let line = line.expect("the corpus is UTF-8");
            let record: serde_json::Value =
                serde_json::from_str(&line).expect("the corpus is JSON Lines");
            let text = record["text"].as_str().expect("a record has a `text`");
            texts.push(text.to_owned());
        }
    }
    texts
}

fn open(path: &Path) -> Box<dyn Read> {
    let file = File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    if path.extension().is_some_and(|extension| extension == "gz") {
        Box::new(MultiGzDecoder::new(file))
    } else {
        Box::new(file)
    }
}

/// Joins all the texts, and cuts the whole between words into pieces of about `piece_bytes`.
///
/// Words at the end that do not fill a piece are left out.
pub fn cut(texts: &[String], piece_bytes: usize) -> Vec<String> {
    let mut pieces = Vec::new();
    let mut piece = String::new();
    for word in texts.iter().flat_map(|text| text.split_whitespace()) {
        piece.push_str(word);
        piece.push(' ');
        if piece.len() >= piece_bytes {
            pieces.push(std::mem::take(&mut piece));
        }
    }
    pieces
}
