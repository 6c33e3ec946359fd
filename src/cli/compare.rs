//! `dyft compare`.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::path::PathBuf;

use super::options::{ConfigOption, SimilarityOptions};
use crate::engine::{Content, Maker, Rules, Scope, ShingleSet, Sketches};
use crate::failure::{Context, Failure, Result, printable};
use crate::format::encoding::decode_file;
use crate::format::input::InputPath;
use crate::simd::Scalar;
use crate::text::token_strings;
use crate::{Scheme, Sketcher};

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
        let rules = Rules::new(self.similarity.resolve(None))?;
        let texts = [
            read(&InputPath::new(self.file_a, 0))?,
            read(&InputPath::new(self.file_b, 1))?,
        ];
        let (sketcher, mut sketches) = (Sketcher::following(rules.recipe), Sketches::default());
        let (mut maker, mut shingles) = (Maker::new(&sketcher, true), [Vec::new(), Vec::new()]);
        for (text, shingles) in texts.iter().zip(&mut shingles) {
            if sketches.sketch(&mut maker, Content::Text(text), Scope::default())? {
                *shingles = sketches.shingles(sketches.len() - 1).to_vec();
            }
        }
        let mut rows = Vec::from_iter(weighted_similarity(rules.recipe.scheme, &shingles));
        let [a, b] = shingles.map(ShingleSet::new);
        let counts = format!(
            "{} shingles shared; A has {}, B has {}",
            a.shared(&b),
            a.len(),
            b.len()
        );
        rows.push(("exact Jaccard", format!("{:.4} ({counts})", a.jaccard(&b))));
        if sketches.len() == 2 {
            let (shape, radius) = (rules.recipe.shape, rules.radius);
            let distance = shape.distance(Scalar, sketches.get(0), sketches.get(1));
            rows.push((
                "estimate",
                format!("{:.4}", rules.recipe.similarity(distance)),
            ));
            rows.push((
                "distance",
                format!(
                    "{distance} of {} symbols; the radius is {radius}",
                    shape.symbols()
                ),
            ));
            rows.push((
                "verdict",
                if distance <= radius {
                    "duplicate"
                } else {
                    "different"
                }
                .into(),
            ));
        } else {
            rows.push(("verdict", "different: a blank text is never matched".into()));
        }
        let [a, b] = texts.map(|text| token_strings(&text, rules.recipe.tokens));
        rows.extend([
            ("only in A", surplus(&a, &b)),
            ("only in B", surplus(&b, &a)),
        ]);
        let mut stdout = std::io::stdout().lock();
        rows.iter()
            .try_for_each(|(name, value)| writeln!(stdout, "{name:<14} {value}"))
            .map_err(Failure::of_stdout)
    }
}

/// What a scheme that weighs shingles by their counts estimates.
fn weighted_similarity(scheme: Scheme, shingles: &[Vec<u64>; 2]) -> Option<(&'static str, String)> {
    let mut counts: HashMap<u64, [f64; 2]> = HashMap::new();
    for (side, shingles) in shingles.iter().enumerate() {
        shingles
            .iter()
            .for_each(|&shingle| counts.entry(shingle).or_default()[side] += 1.0);
    }
    let sum = |term: fn(f64, f64) -> f64| counts.values().map(|&[a, b]| term(a, b)).sum::<f64>();
    let (name, above, below) = match scheme {
        Scheme::MinHash => return None,
        Scheme::SimHash => (
            "exact cosine",
            sum(|a, b| a * b),
            (sum(|a, _| a * a) * sum(|_, b| b * b)).sqrt(),
        ),
        Scheme::Cws => ("exact min-max", sum(f64::min), sum(f64::max)),
    };
    Some((name, format!("{:.4}", above / below.max(1.0))))
}

fn read(origin: &InputPath) -> Result<String> {
    let mut bytes = Vec::new();
    origin
        .file()
        .and_then(|file| file.take(MAX_TEXT + 1).read_to_end(&mut bytes))
        .cannot("read", &origin.name)?;
    if bytes.len() as u64 > MAX_TEXT {
        return Err("it is larger than 256 MiB").cannot("compare", &origin.name);
    }
    Ok(decode_file(&bytes))
}

/// The tokens that `own` has more often than `other`, in order.
fn surplus(own: &[String], other: &[String]) -> String {
    let mut unmatched: HashMap<&str, isize> = HashMap::new();
    other
        .iter()
        .for_each(|token| *unmatched.entry(token).or_default() += 1);
    let mut is_surplus = |token| {
        let left = unmatched.entry(token).or_default();
        *left -= 1;
        *left < 0
    };
    let tokens: Vec<&str> = own
        .iter()
        .map(String::as_str)
        .filter(|&token| is_surplus(token))
        .collect();
    let shown = printable(&tokens[..tokens.len().min(WORDS_SHOWN)].join(" "));
    match tokens.len() {
        0 => "(nothing)".into(),
        1..=WORDS_SHOWN => shown,
        all => format!("{shown} (and {} more)", all - WORDS_SHOWN),
    }
}
