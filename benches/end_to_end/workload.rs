//! The input of a benchmark.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use fastrand::Rng;

use crate::corpus::{self, Cipher};

#[derive(clap::Args)]
pub struct Workload {
    /// JSON Lines files with a `text` field, plain or gzipped
    #[arg(default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/articles.jsonl"))]
    corpus: Vec<PathBuf>,
    /// Make this many copies that do not match each other
    #[arg(long, default_value_t = 1)]
    grow: usize,
    /// Cut the texts into pieces of about this many bytes
    #[arg(long)]
    cut: Option<usize>,
    /// Write everything outside ASCII as \uXXXX
    #[arg(long)]
    escape: bool,
    /// In place of a corpus, this many pages of a site that is three quarters navigation
    #[arg(long)]
    templated: Option<usize>,
}

impl Workload {
    /// The first copy.
    pub fn texts(&self) -> Vec<String> {
        let texts = self
            .templated
            .map_or_else(|| corpus::read_texts(&self.corpus), templated_site);
        self.cut
            .map(|bytes| corpus::cut(&texts, bytes))
            .unwrap_or(texts)
    }

    /// Ids count from zero. Returns the number of records.
    pub fn write(&self, texts: &[String], path: &Path) -> usize {
        let mut file = BufWriter::new(File::create(path).expect("a file for the corpus"));
        for copy in 0..self.grow {
            let cipher = Cipher::new(copy);
            for (number, text) in texts.iter().enumerate() {
                let id = (copy * texts.len() + number).to_string();
                let line = serde_json::json!({ "id": id, "text": cipher.apply(text) }).to_string();
                writeln!(file, "{}", if self.escape { escaped(&line) } else { line })
                    .expect("room for the corpus");
            }
        }
        file.into_inner()
            .expect("room for the corpus")
            .sync_all()
            .expect("room for the corpus");
        self.grow * texts.len()
    }
}

fn escaped(json: &str) -> String {
    let unit = |unit: u16| {
        if unit < 128 {
            char::from(unit as u8).into()
        } else {
            format!("\\u{unit:04x}")
        }
    };
    json.encode_utf16().map(unit).collect()
}

/// Every hundredth page is an earlier one with a word changed.
fn templated_site(pages: usize) -> Vec<String> {
    let words = |seed: usize, count: usize| {
        let mut rng = Rng::with_seed(seed as u64);
        let word = |_| {
            (0..rng.usize(2..=8))
                .map(|_| rng.lowercase())
                .collect::<String>()
        };
        (0..count).map(word).collect::<Vec<_>>()
    };
    let (above, below) = (words(pages, 150).join(" "), words(pages + 1, 150).join(" "));
    let page = |number: usize| {
        let is_copy = number % 100 == 99;
        let mut own = words(
            if is_copy {
                number / 200 * 100 + number / 100 % 99
            } else {
                number
            },
            100,
        );
        own[50].push_str(if is_copy { "s" } else { "" });
        format!("{above}\n{}\n{below}", own.join(" "))
    };
    (0..pages).map(page).collect()
}
