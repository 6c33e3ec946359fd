//! Measures the time and memory of the bare index, beside a linear scan and a multi-index on flat
//! hash tables.
//!
//! It prints one table for uniformly random sketches and one for sketches of real text. In their
//! titles, m is the number of symbols in a sketch, b the bits in a symbol, r the search radius and
//! n the number of entries.
//!
//! ```sh
//! cargo bench --bench index -- --len 128 --bits 8 --radius 25 --size 1000000
//! ```

mod contender;
#[path = "../corpus/mod.rs"]
mod corpus;
mod flat;
mod measure;
mod packed;
mod scan;
mod sketches;

use std::path::PathBuf;

use clap::Parser;
use dyft_dedup::Shape;
use dyft_dedup::index::Index;

use crate::contender::{Contender, Dyft};
use crate::flat::FlatTables;
use crate::measure::Trial;
use crate::scan::ScanReport;
use crate::sketches::Sketches;

/// Besides the entries, up to this many sketches are made to serve as queries and later inserts.
const MAX_SPARE_SKETCHES: usize = 1_000_000;

#[derive(Parser)]
struct Options {
    /// Symbols in a sketch
    #[arg(long, default_value_t = 128)]
    len: usize,
    /// Bits in a symbol
    #[arg(long, default_value_t = 8)]
    bits: u32,
    /// A search finds the entries that differ from the query in at most this many symbols
    #[arg(long, default_value_t = 25)]
    radius: u32,
    /// Entries in the index
    #[arg(long, default_value_t = 1_000_000)]
    size: usize,
    /// Give dyft's index this many blocks, in place of the cost model's choice
    #[arg(long)]
    blocks: Option<usize>,
    /// JSON Lines whose text is cut and grown for the second table
    #[arg(long, default_value = corpus::SAMPLE_PATH)]
    corpus: Vec<PathBuf>,
    /// `cargo bench` passes this flag to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let options = Options::parse();
    let shape = Shape::new(options.len, options.bits).expect("--len and --bits are in range");
    let count = options.size + options.size.min(MAX_SPARE_SKETCHES);

    let uniform = Sketches::uniform(shape, count);
    print_table("Uniform sketches", &uniform, &options);
    drop(uniform);

    let of_text = Sketches::of_text(shape, count, &options.corpus);
    print_table("Sketches of text", &of_text, &options);
}

fn print_table(title: &str, sketches: &Sketches, options: &Options) {
    let shape = sketches.shape();
    let radius = options.radius;
    let size = options.size;
    println!(
        "\n{title}: m={}, b={}, r={radius}, n={size}\n",
        options.len, options.bits
    );
    println!(
        "| | Insert µs | Search µs | Delete µs | Search, evict and insert µs \
         | Slowest 1,000 inserts ms | Bytes a sketch |"
    );
    println!("|---|---|---|---|---|---|---|");

    let scan = ScanReport::measure(sketches, size, radius);
    println!(
        "| Linear scan | | {:.0} | | | | {} |",
        scan.search_micros, scan.bytes_per_sketch
    );
    let trial = Trial {
        sketches,
        size,
        checks: &scan.checks,
    };

    let index = build_index(shape, options);
    let name = format!("DyFT+, {} blocks", index.blocks());
    print_row(&name, Dyft::new(index, size), &trial);

    if FlatTables::is_practical(shape, radius, size) {
        let tables = FlatTables::new(shape, radius, size);
        let name = format!("Flat tables, {} blocks", tables.block_count());
        print_row(&name, tables, &trial);
    }
}

fn build_index(shape: Shape, options: &Options) -> Index {
    let mut builder = Index::builder(shape, options.radius);
    if let Some(blocks) = options.blocks {
        builder = builder.blocks(blocks);
    }
    builder.build().unwrap_or_else(|error| panic!("{error}"))
}

fn print_row(name: &str, contender: impl Contender, trial: &Trial) {
    let report = trial.run(name, contender);
    println!(
        "| {name} | {:.2} | {:.2} | {:.2} | {:.2} | {:.1} | {} |",
        report.insert.mean_micros,
        report.search.mean_micros,
        report.delete.mean_micros,
        report.slide.mean_micros,
        report.insert.slowest_batch_millis,
        report.bytes_per_sketch,
    );
}
