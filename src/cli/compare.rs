//! `dyft compare`.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::path::PathBuf;

use super::options::{ConfigOption, SimilarityOptions};
use crate::Settings;
use crate::dedup::Rules;
use crate::dedup::compare::Comparison;
use crate::failure::{Context, Failure, Result, printable};
use crate::format::encoding::decode_file;
use crate::format::input::Origin;
use crate::text::token_strings;

const MAX_TEXT: u64 = 256 << 20;
const WORDS_SHOWN: usize = 40;

/// Explain the verdict on two texts
///
/// Prints their exact Jaccard similarity, its estimate from the sketches, the distance, the
/// verdict, and the words that differ.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dyft compare a.txt b.txt
  dyft compare a.txt b.txt --ngram 1 --threshold 0.6")]
pub(super) struct Compare {
    /// A file of plain text; `-` is standard input
    file_a: PathBuf,
    /// The file to compare it with
    file_b: PathBuf,
    #[command(flatten)]
    similarity: SimilarityOptions,
    #[command(flatten)]
    config: ConfigOption,
}

impl Compare {
    pub(super) fn run(self) -> Result<()> {
        let rules = Rules::new(self.similarity.over(Settings::default()))?;
        let (a, b) = (read(&Origin(self.file_a))?, read(&Origin(self.file_b))?);
        let comparison = Comparison::new(&rules, [&a, &b]);
        let ([in_a, in_b], shared) = (comparison.shingles, comparison.shared);
        let mut rows = vec![(
            "exact Jaccard",
            format!(
                "{:.4} ({shared} shingles shared; A has {in_a}, B has {in_b})",
                comparison.jaccard()
            ),
        )];
        if let Some(distance) = comparison.distance {
            let (symbols, radius) = (rules.recipe.shape.symbols(), rules.radius);
            rows.push(("estimate", format!("{:.4}", rules.recipe.similarity(distance))));
            rows.push((
                "distance",
                format!("{distance} of {symbols} symbols; the radius is {radius}"),
            ));
            rows.push((
                "verdict",
                if distance <= radius { "duplicate" } else { "different" }.into(),
            ));
        } else {
            rows.push(("verdict", "different: a blank text is never matched".into()));
        }
        let [a, b] = [a, b].map(|text| token_strings(&text, rules.recipe.tokens));
        rows.extend([("only in A", surplus(&a, &b)), ("only in B", surplus(&b, &a))]);
        let mut stdout = std::io::stdout().lock();
        rows.iter()
            .try_for_each(|(name, value)| writeln!(stdout, "{name:<14} {value}"))
            .map_err(Failure::of_stdout)
    }
}

fn read(origin: &Origin) -> Result<String> {
    let mut bytes = Vec::new();
    origin
        .file()
        .and_then(|file| file.take(MAX_TEXT + 1).read_to_end(&mut bytes))
        .cannot("read", origin.name())?;
    if bytes.len() as u64 > MAX_TEXT {
        return Err("it is larger than 256 MiB").cannot("compare", origin.name());
    }
    Ok(decode_file(&bytes))
}

/// The tokens that `own` has more often than `other`, in order.
fn surplus(own: &[String], other: &[String]) -> String {
    let mut unmatched: HashMap<&str, isize> = HashMap::new();
    other.iter().for_each(|token| *unmatched.entry(token).or_default() += 1);
    let mut is_surplus = |token| {
        let left = unmatched.entry(token).or_default();
        *left -= 1;
        *left < 0
    };
    let tokens: Vec<&str> =
        own.iter().map(String::as_str).filter(|&token| is_surplus(token)).collect();
    let shown = printable(&tokens[..tokens.len().min(WORDS_SHOWN)].join(" "));
    match tokens.len() {
        0 => "(nothing)".into(),
        1..=WORDS_SHOWN => shown,
        all => format!("{shown} (and {} more)", all - WORDS_SHOWN),
    }
}
