//! Makes the input file that every tool reads.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::corpus::cipher::Cipher;
use crate::{corpus, templated};

#[derive(clap::Args)]
pub struct Workload {
    /// JSON Lines files with a `text` field, plain or gzipped
    #[arg(default_value = corpus::SAMPLE_PATH)]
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

/// A JSON Lines file whose records have a `text`, and their position from zero as their `id`.
pub struct InputFile {
    pub path: PathBuf,
    pub records: usize,
    pub megabytes: f64,
}

impl Workload {
    /// Returns the texts before they are grown.
    pub fn original_texts(&self) -> Vec<String> {
        let texts = match self.templated {
            Some(page_count) => templated::site(page_count),
            None => corpus::texts::read(&self.corpus),
        };
        match self.cut {
            Some(piece_bytes) => corpus::texts::cut(&texts, piece_bytes),
            None => texts,
        }
    }

    /// Writes as many copies of `texts` as `--grow` asks for.
    pub fn write(&self, texts: &[String], path: PathBuf) -> InputFile {
        if let Err(error) = self.write_copies(texts, &path) {
            panic!("{}: {error}", path.display());
        }
        let bytes = path.metadata().expect("the file was just written").len();
        InputFile {
            path,
            records: self.grow * texts.len(),
            megabytes: bytes as f64 / 1e6,
        }
    }

    fn write_copies(&self, texts: &[String], path: &Path) -> io::Result<()> {
        let mut writer = BufWriter::new(File::create(path)?);
        for copy in 0..self.grow {
            let cipher = Cipher::for_copy(copy);
            for (position, text) in texts.iter().enumerate() {
                let id = copy * texts.len() + position;
                writeln!(writer, "{}", self.format_record(id, &cipher.apply(text)))?;
            }
        }
        // Without a sync, the kernel would write the file out while the tools are being timed.
        writer.into_inner()?.sync_all()
    }

    fn format_record(&self, id: usize, text: &str) -> String {
        let json = serde_json::json!({ "id": id.to_string(), "text": text }).to_string();
        if self.escape {
            escape_non_ascii(&json)
        } else {
            json
        }
    }
}

/// Writes each UTF-16 unit outside ASCII as `\uXXXX`, as Python's `json` module does by default.
fn escape_non_ascii(json: &str) -> String {
    const LAST_ASCII: u16 = 0x7F;

    let mut escaped = String::new();
    for unit in json.encode_utf16() {
        if unit <= LAST_ASCII {
            escaped.push(char::from(unit as u8));
        } else {
            escaped.push_str(&format!("\\u{unit:04x}"));
        }
    }
    escaped
}
