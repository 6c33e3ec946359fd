//! Repeats the experiments of Kanda and Tabei, "Dynamic Similarity Search on Integer Sketches", on
//! sketches of real text.
//!
//! It measures the search time, insert time and memory of dyft's index and of the paper's methods,
//! and writes a CSV file and an SVG plot for each figure. Every method's results are checked
//! against a linear scan at every size.
//!
//! ```sh
//! RUSTFLAGS="-C target-cpu=native" cargo bench --bench paper -- CORPUS... --output docs/figures
//! ```
//!
//! The flag gives the baselines the instructions that dyft picks at run time.
//!
//! The output uses the paper's letters: an index holds n sketches, each has m symbols from an
//! alphabet of σ, and a search finds those that differ from the query in at most r symbols.
//!
//! To read the code, start with [`figures`], which lists the experiments, and [`method`], which
//! lists what they compare.

mod contender;
#[path = "../corpus/mod.rs"]
mod corpus;
mod csv;
mod database;
mod experiment;
mod figures;
mod hashing;
mod measure;
mod method;
mod plain_trie;
mod plot;
mod space;
mod weight_tree;

use std::error::Error;
use std::path::PathBuf;

use clap::Parser;

use crate::figures::Figure;
use crate::space::{Code, Space};

const SHUFFLE_SEED: u64 = 1;

#[derive(Parser)]
struct Options {
    /// JSON Lines whose text is cut and grown to the size needed
    #[arg(default_value = corpus::SAMPLE_PATH)]
    corpus: Vec<PathBuf>,
    /// The largest n is ten to this power; experiments on r use a tenth of it
    #[arg(long, default_value_t = 7)]
    power: u32,
    /// The figures to make
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "binary,integer,thresholds,nodes"
    )]
    figures: Vec<Figure>,
    /// The folder for each figure's SVG and CSV
    #[arg(long, default_value = env!("CARGO_TARGET_TMPDIR"))]
    output: PathBuf,
    /// `cargo bench` passes this flag to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::parse();
    let full_codes = sketch_corpus(&options.corpus, 10usize.pow(options.power));
    std::fs::create_dir_all(&options.output)?;
    for figure in options.figures {
        let panels = figure.measure(&full_codes);
        let table = csv::format(&panels);
        println!("{table}");

        let path = options.output.join(figure.name());
        std::fs::write(path.with_extension("csv"), table)?;
        plot::draw(&path.with_extension("svg"), &panels)?;
    }
    Ok(())
}

/// Returns `count` sketches in [`Space::FULL`], from which every experiment derives its own.
fn sketch_corpus(corpus: &[PathBuf], count: usize) -> Vec<Code> {
    let symbols = corpus::sketches::symbols(Space::FULL.shape(), count, corpus);
    let mut codes: Vec<Code> = symbols
        .chunks(Space::FULL.len)
        .map(|sketch| Space::FULL.pack(sketch))
        .collect();
    // Small indexes take the first sketches, which should be a fair sample of all of them.
    fastrand::Rng::with_seed(SHUFFLE_SEED).shuffle(&mut codes);
    codes
}
