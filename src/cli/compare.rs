//! `dyft compare`.

use std::io::{Read, Write};
use std::path::PathBuf;

use super::flags::{ConfigFlag, SimilarityFlags};
use crate::dedup::{Comparison, GivenSettings, StoredSettings};
use crate::engine::CheckedSettings;
use crate::failure::{Context, Failure, Result, printable};
use crate::format::encoding::decode_file;
use crate::format::input::InputPath;
use crate::format::{document, html};

const MAX_TEXT_BYTES: u64 = 256 << 20;
const MAX_TOKENS_SHOWN: usize = 40;

/// Explain the verdict on two texts
///
/// Prints their exact Jaccard similarity, its estimate from the sketches, the distance, the
/// verdict, and the words that differ.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dyft compare a.txt b.txt
  dyft compare story.html mirror.html
  dyft compare a.txt b.txt --ngram 1 --threshold 0.6")]
pub(super) struct CompareCommand {
    /// A file of plain text, or a web page; `-` is standard input
    file_a: PathBuf,
    /// The file to compare it with
    file_b: PathBuf,
    /// Both are web pages, even if their names and first lines do not say so
    #[arg(long)]
    html: bool,
    #[command(flatten)]
    similarity: SimilarityFlags,
    #[command(flatten)]
    config: ConfigFlag,
}

impl CompareCommand {
    pub(super) fn run(self) -> Result<()> {
        let mut given = GivenSettings::default();
        self.similarity.apply_to(&mut given);
        let settings = CheckedSettings::new(given.resolve(StoredSettings::default())?)?;
        let text_of = |path: PathBuf| -> Result<String> {
            let input = InputPath::new(path, 0);
            let bytes = read_whole(&input)?;
            if !self.html && !document::is_html(&input.extension(), &bytes) {
                return Ok(decode_file(&bytes));
            }
            let mut text = Vec::new();
            html::page_text(&bytes, b"text/html", settings.sketch.extract, &mut text);
            Ok(decode_file(&text))
        };
        let a = text_of(self.file_a)?;
        let b = text_of(self.file_b)?;

        let mut stdout = std::io::stdout().lock();
        for (name, value) in rows(&Comparison::new(&settings, &a, &b)?, &settings) {
            writeln!(stdout, "{name:<14} {value}").map_err(Failure::of_stdout)?;
        }
        Ok(())
    }
}

fn read_whole(input: &InputPath) -> Result<Vec<u8>> {
    let file = input.file().cannot("read", &input.name)?;
    let mut bytes = Vec::new();
    file.take(MAX_TEXT_BYTES + 1)
        .read_to_end(&mut bytes)
        .cannot("read", &input.name)?;
    if bytes.len() as u64 > MAX_TEXT_BYTES {
        return Err("it is larger than 256 MiB").cannot("compare", &input.name);
    }
    Ok(bytes)
}

/// The name and the value of each line to print.
fn rows(comparison: &Comparison, settings: &CheckedSettings) -> Vec<(&'static str, String)> {
    let Comparison {
        a,
        b,
        shared_shingles,
        jaccard,
        weighted,
        distance,
    } = comparison;
    let mut rows = Vec::new();
    if let Some(weighted) = weighted {
        rows.push((weighted.name, format!("{:.4}", weighted.similarity)));
    }
    let counts = format!(
        "{shared_shingles} shingles shared; A has {}, B has {}",
        a.shingles, b.shingles
    );
    rows.push(("exact Jaccard", format!("{jaccard:.4} ({counts})")));

    if let Some(distance) = *distance {
        let symbols = settings.sketch.shape.symbols();
        let radius = settings.radius;
        let verdict = if distance <= radius {
            "duplicate"
        } else {
            "different"
        };
        rows.push((
            "estimate",
            format!("{:.4}", settings.sketch.similarity(distance)),
        ));
        rows.push((
            "distance",
            format!("{distance} of {symbols} symbols; the radius is {radius}"),
        ));
        rows.push(("verdict", verdict.into()));
    } else {
        rows.push(("verdict", "different: a blank text is never matched".into()));
    }
    rows.push(("only in A", token_list(&a.own_tokens)));
    rows.push(("only in B", token_list(&b.own_tokens)));
    rows
}

fn token_list(tokens: &[String]) -> String {
    if tokens.is_empty() {
        return "(nothing)".into();
    }
    let (shown, hidden) = tokens.split_at(tokens.len().min(MAX_TOKENS_SHOWN));
    let list = printable(&shown.join(" "));
    if hidden.is_empty() {
        list
    } else {
        format!("{list} (and {} more)", hidden.len())
    }
}
