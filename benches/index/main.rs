//! The index alone, beside a linear scan and a multi-index on flat hash tables.

#[path = "../corpus/mod.rs"]
mod corpus;
mod flat;
mod packed;
mod sketches;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Parser;
use dyft_dedup::Shape;
use dyft_dedup::index::Index;
use packed::Packed;
use sketches::Sketches;

#[derive(Parser)]
struct Options {
    /// Symbols in a sketch
    #[arg(long, default_value_t = 128)]
    len: usize,
    #[arg(long, default_value_t = 8)]
    bits: u32,
    #[arg(long, default_value_t = 25)]
    radius: u32,
    /// Entries in the index
    #[arg(long, default_value_t = 1_000_000)]
    size: usize,
    /// In place of the cost model's choice
    #[arg(long)]
    blocks: Option<usize>,
    /// JSON Lines whose text is cut and grown for the second table; else the project's samples
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/articles.jsonl"))]
    corpus: Vec<PathBuf>,
    #[arg(long, hide = true)]
    bench: bool,
}

/// Entries are numbered in order of arrival, and leave in that order.
trait Contender {
    fn insert(&mut self, number: usize, sketch: &Packed);
    fn remove(&mut self, number: usize);
    /// The number of results.
    fn search(&mut self, query: &Packed) -> usize;
    fn bytes(&self) -> usize;
}

struct Dyft {
    index: Index,
    ids: Vec<u32>,
}

impl Contender for Dyft {
    fn insert(&mut self, number: usize, sketch: &Packed) {
        let slot = number % self.ids.len();
        self.ids[slot] = self.index.insert(&sketch.sketch);
    }

    fn remove(&mut self, number: usize) {
        self.index.remove(self.ids[number % self.ids.len()]);
    }

    fn search(&mut self, query: &Packed) -> usize {
        self.index.search(&query.sketch).len()
    }

    fn bytes(&self) -> usize {
        self.index.memory_usage()
    }
}

/// Searches are timed for at most this long, since some contenders take milliseconds for one.
const PATIENCE: Duration = Duration::from_secs(1);
/// Sketches are unpacked this many at a time, outside the timed part.
const STEP: usize = 1000;

/// The mean microseconds of `step` on each of `numbers`, and the longest thousand's milliseconds.
fn time(
    sketches: &Sketches,
    numbers: std::ops::Range<usize>,
    patience: Duration,
    mut step: impl FnMut(usize, &Packed),
) -> (f64, f64) {
    let (mut total, mut longest, mut done) = (Duration::ZERO, Duration::ZERO, 0);
    for first in numbers.clone().step_by(STEP) {
        let batch: Vec<_> = (first..numbers.end.min(first + STEP))
            .map(|number| sketches.get(number))
            .collect();
        let started = Instant::now();
        (first..)
            .zip(&batch)
            .for_each(|(number, sketch)| step(number, sketch));
        (total, longest, done) = (
            total + started.elapsed(),
            longest.max(started.elapsed()),
            done + batch.len(),
        );
        if total > patience {
            break;
        }
    }
    (
        total.as_secs_f64() * 1e6 / done as f64,
        longest.as_secs_f64() * 1e3,
    )
}

fn report(
    name: &str,
    mut contender: impl Contender,
    sketches: &Sketches,
    size: usize,
    checks: &[(Packed, usize)],
) {
    let (insert, stall) = time(sketches, 0..size, Duration::MAX, |number, sketch| {
        contender.insert(number, sketch)
    });
    let bytes = contender.bytes() / size;
    assert!(
        checks
            .iter()
            .all(|(query, results)| contender.search(query) == *results),
        "{name} is wrong"
    );
    let later = size..sketches.len();
    let (search, _) = time(sketches, later.clone(), PATIENCE, |_, query| {
        _ = std::hint::black_box(contender.search(query))
    });
    let mut oldest = 0;
    let (slide, _) = time(sketches, later, 3 * PATIENCE, |number, sketch| {
        std::hint::black_box(contender.search(sketch));
        contender.remove(oldest);
        contender.insert(number, sketch);
        oldest += 1;
    });
    let (delete, _) = time(sketches, 0..size, PATIENCE, |number, _| {
        contender.remove(oldest + number)
    });
    println!(
        "| {name} | {insert:.2} | {search:.2} | {delete:.2} | {slide:.2} | {stall:.1} | {bytes} |"
    );
}

/// Queries near entries, with the number of results that a scan finds for each.
fn scan(options: &Options, shape: Shape, sketches: &Sketches) -> Vec<(Packed, usize)> {
    // With a radius this wide the index builds no tries, and is a vectorised scan.
    let mut all = Index::new(shape, u32::MAX);
    (0..options.size).for_each(|number| _ = all.insert(&sketches.get(number).sketch));
    let queries: Vec<_> = (0..50)
        .map(|query| {
            sketches.edited(
                query * options.size / 50,
                query % (options.radius as usize + 2),
            )
        })
        .collect();
    let started = Instant::now();
    let results: Vec<_> = queries
        .iter()
        .map(|query| all.search_within(&query.sketch, options.radius).len())
        .collect();
    let search = started.elapsed().as_secs_f64() * 1e6 / queries.len() as f64;
    println!(
        "| Linear scan | | {search:.0} | | | | {} |",
        all.memory_usage() / options.size
    );
    queries.into_iter().zip(results).collect()
}

fn main() {
    let options = Options::parse();
    let Options {
        len,
        bits,
        radius,
        size,
        ..
    } = options;
    let shape = Shape::new(len, bits).expect("a valid shape");
    let count = size + size.min(1_000_000);
    for kind in ["Uniform sketches", "Sketches of text"] {
        let sketches = match kind {
            "Uniform sketches" => Sketches::uniform(shape, count),
            _ => Sketches::of_text(shape, count, &options.corpus),
        };
        println!("\n{kind}: m={len}, b={bits}, r={radius}, n={size}\n");
        println!(
            "| | Insert µs | Search µs | Delete µs | Search, evict and insert µs | Slowest 1,000 inserts ms | Bytes a sketch |"
        );
        println!("|---|---|---|---|---|---|---|");
        let checks = scan(&options, shape, &sketches);
        let builder = Index::builder(shape, radius);
        let index = options
            .blocks
            .into_iter()
            .fold(builder, |builder, blocks| builder.blocks(blocks))
            .build();
        let index = index.unwrap_or_else(|error| panic!("{error}"));
        report(
            &format!("DyFT+, {} blocks", index.blocks()),
            Dyft {
                index,
                ids: vec![0; size],
            },
            &sketches,
            size,
            &checks,
        );
        // With fewer keys than this, each list is long enough to make the run take minutes.
        if len / (radius as usize + 1) * bits as usize + 4 >= size.ilog2() as usize {
            let tables = flat::FlatTables::new(&sketches.get(0), radius, size);
            report(
                &format!("Flat tables, {} blocks", radius + 1),
                tables,
                &sketches,
                size,
                &checks,
            );
        }
    }
}
