//! The experiments of Kanda and Tabei's paper, on sketches of real text. Every contender's results
//! are checked against a linear scan at every size.

mod contender;
#[path = "../corpus/mod.rs"]
mod corpus;
mod hashing;
mod plain_trie;
mod plot;
mod weight_tree;

use std::fmt::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Parser;
use contender::{Code, Contender, Database, Item, Space, library};
use dyft_dedup::Shape;
use hashing::{HmSearch, MultiIndex};
use plain_trie::{Nodes, PlainTrie};
use plot::Panel;
use weight_tree::WeightTree;

#[derive(Parser)]
struct Options {
    /// JSON Lines whose text is cut and grown to the size needed
    #[arg(default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/articles.jsonl"))]
    corpus: Vec<PathBuf>,
    /// The largest n is ten to this power; experiments on r use a tenth of it
    #[arg(long, default_value_t = 7)]
    power: u32,
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "binary,integer,thresholds,nodes"
    )]
    figures: Vec<String>,
    /// For each figure's SVG and CSV
    #[arg(long, default_value = env!("CARGO_TARGET_TMPDIR"))]
    output: PathBuf,
    #[arg(long, hide = true)]
    bench: bool,
}

/// A contender stops growing before it would pass these.
const MOST_BYTES: f64 = 6e9;
const MOST_SECONDS: f64 = 20.0;
const SEARCHING: Duration = Duration::from_millis(150);
const CHECKED_QUERIES: usize = 8;

#[derive(Clone, Copy)]
struct Measurement {
    size: usize,
    radius: usize,
    search: f64,
    insert: f64,
    bytes: f64,
}

impl Measurement {
    const NAMES: [&str; 3] = ["search µs", "insert µs", "bytes a sketch"];

    fn values(&self) -> [f64; 3] {
        [self.search, self.insert, self.bytes]
    }
}

type Entrant = (&'static str, fn(Space, usize) -> Box<dyn Contender>);

const OURS: Entrant = ("dyft", |space, radius| Box::new(library(space, radius)));
const HWT: Entrant = ("HWT", |_, radius| Box::new(WeightTree::new(radius)));
const MIH_2: Entrant = ("MIH q=2", |space, radius| {
    Box::new(MultiIndex::mih(space, radius, 2))
});
const MIH_4: Entrant = ("MIH q=4", |space, radius| {
    Box::new(MultiIndex::mih(space, radius, 4))
});
const GV: Entrant = ("GV", |space, radius| {
    Box::new(MultiIndex::gv(space, radius))
});
const HSV: Entrant = ("HSV", |space, radius| {
    Box::new(HmSearch::new(space, radius, false))
});
const HSD: Entrant = ("HSD", |space, radius| {
    Box::new(HmSearch::new(space, radius, true))
});
const COMPUTED: Entrant = ("paper's DyFT", |space, radius| {
    Box::new(PlainTrie::new(space, radius, Nodes::Mart, None))
});
const ART: Entrant = ("with ART", |space, radius| {
    Box::new(PlainTrie::new(space, radius, Nodes::Art, None))
});
const ARRAY: Entrant = ("with arrays", |space, radius| {
    Box::new(PlainTrie::new(space, radius, Nodes::Array, None))
});

fn fixed<const THRESHOLD: usize>(space: Space, radius: usize) -> Box<dyn Contender> {
    Box::new(PlainTrie::new(space, radius, Nodes::Mart, Some(THRESHOLD)))
}

/// A fixed sample of the first `size`, as in the paper.
fn queries(space: Space, codes: &[Code], size: usize) -> Vec<Item> {
    let mut rng = fastrand::Rng::with_seed(size as u64);
    (0..1000)
        .map(|_| Item::new(space, codes[rng.usize(..size)]))
        .collect()
}

fn measure(
    mut contender: Box<dyn Contender>,
    space: Space,
    radius: usize,
    codes: &[Code],
    truths: &[(usize, Vec<Vec<u32>>)],
) -> Vec<Measurement> {
    let (mut measurements, mut len, mut inserting) = (Vec::<Measurement>::new(), 0, 0.0);
    for &(size, ref expected) in truths {
        if measurements.last().is_some_and(|last| {
            last.bytes * size as f64 > MOST_BYTES || last.insert * size as f64 > MOST_SECONDS * 1e6
        }) {
            break;
        }
        for codes in codes[len..size].chunks(1000) {
            let (items, started) = (
                Vec::from_iter(codes.iter().map(|&code| Item::new(space, code))),
                Instant::now(),
            );
            items.iter().for_each(|item| contender.insert(item));
            inserting += started.elapsed().as_secs_f64();
        }
        len = size;
        let queries = queries(space, codes, size);
        for (query, expected) in queries.iter().zip(expected) {
            let mut found = contender.search(query);
            found.sort_unstable();
            assert_eq!(found, *expected, "a search differs from the scan");
        }
        let started = Instant::now();
        let in_time = queries[CHECKED_QUERIES..]
            .iter()
            .enumerate()
            .take_while(|(done, _)| done % 8 > 0 || started.elapsed() < SEARCHING);
        let done = in_time
            .map(|(_, query)| std::hint::black_box(contender.search(query)))
            .fold(0.0, |done, _| done + 1.0);
        let (search, each) = (
            started.elapsed().as_secs_f64() * 1e6 / done,
            1.0 / size as f64,
        );
        measurements.push(Measurement {
            size,
            radius,
            search,
            insert: inserting * 1e6 * each,
            bytes: contender.bytes() as f64 * each,
        });
    }
    measurements
}

/// With one radius, n grows; with several, n is a tenth of the largest.
fn panel(
    full: &[Code],
    (len, bits): (usize, usize),
    radii: &[usize],
    entrants: &[Entrant],
) -> Panel {
    let (space, is_by_radius) = (Space { len, bits }, radii.len() > 1);
    let size = if is_by_radius {
        full.len() / 10
    } else {
        full.len()
    };
    let codes = Vec::from_iter(full[..size].iter().map(|code| space.narrow(code)));
    let mut series = Vec::from_iter(
        entrants
            .iter()
            .map(|entrant| (entrant.0.to_owned(), Vec::new())),
    );
    for &radius in radii {
        let (mut scan, mut truths) = (Database::new(space, radius), Vec::new());
        for size in (3..=size.ilog10()).map(|power| 10usize.pow(power)) {
            scan.extend(&codes[scan.len()..size]);
            truths.push((
                size,
                queries(space, &codes, size)[..CHECKED_QUERIES]
                    .iter()
                    .map(|query| scan.search(query))
                    .collect(),
            ));
        }
        for ((_, make), (_, all)) in entrants.iter().zip(&mut series) {
            all.extend(
                measure(make(space, radius), space, radius, &codes, &truths)
                    .into_iter()
                    .filter(|one| !is_by_radius || one.size == size),
            );
        }
    }
    let fixed = if is_by_radius {
        format!("n={size}")
    } else {
        format!("r={}", radii[0])
    };
    Panel {
        title: format!("σ={} m={len} {fixed}", space.alphabet()),
        is_by_radius,
        series,
    }
}

fn figure(name: &str, codes: &[Code]) -> Vec<Panel> {
    let (wide, tenth) = ([2, 4, 6, 8, 10], &codes[..codes.len() / 10]);
    let thresholds = [
        OURS,
        COMPUTED,
        ("τ=1", fixed::<1>),
        ("τ=10", fixed::<10>),
        ("τ=100", fixed::<100>),
    ];
    match name {
        "binary" => vec![
            panel(codes, (32, 1), &[2], &[OURS, COMPUTED, HWT]),
            panel(codes, (32, 1), &[1, 2, 3, 4], &[OURS, COMPUTED, HWT]),
            panel(codes, (64, 1), &[6], &[OURS, MIH_2, MIH_4, HSV, HSD]),
            panel(codes, (64, 1), &wide, &[OURS, MIH_2, MIH_4, HSV, HSD]),
        ],
        "integer" => vec![
            panel(codes, (64, 4), &[6], &[OURS, GV, HSD, HSV]),
            panel(codes, (64, 4), &wide, &[OURS, GV, HSD]),
        ],
        "thresholds" => [(1, 2), (1, 4), (4, 2), (4, 4)]
            .map(|(bits, radius)| panel(tenth, (32, bits), &[radius], &thresholds))
            .into(),
        "nodes" => [1, 4]
            .map(|bits| {
                panel(
                    codes,
                    (32, bits),
                    &[1, 2, 3, 4],
                    &[OURS, COMPUTED, ART, ARRAY],
                )
            })
            .into(),
        other => panic!("no figure is called {other}"),
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let options = Options::parse();
    let symbols = corpus::sketch_symbols(
        Shape::new(64, 4)?,
        10usize.pow(options.power),
        &options.corpus,
    );
    let word = |symbols: &[u8]| {
        symbols
            .iter()
            .rev()
            .fold(0, |word, &symbol| word << 4 | u64::from(symbol))
    };
    let mut codes: Vec<Code> = symbols
        .chunks(64)
        .map(|sketch| std::array::from_fn(|number| word(&sketch[16 * number..][..16])))
        .collect();
    drop(symbols);
    fastrand::Rng::with_seed(1).shuffle(&mut codes);
    std::fs::create_dir_all(&options.output)?;
    for name in &options.figures {
        let (panels, mut table) = (
            figure(name, &codes),
            format!("experiment,method,n,r,{}\n", Measurement::NAMES.join(",")),
        );
        for Panel { title, series, .. } in &panels {
            for (
                method,
                Measurement {
                    size,
                    radius,
                    search,
                    insert,
                    bytes,
                },
            ) in series
                .iter()
                .flat_map(|(method, all)| all.iter().map(move |one| (method, one)))
            {
                writeln!(
                    table,
                    "{title},{method},{size},{radius},{search:.2},{insert:.2},{bytes:.0}"
                )?;
            }
        }
        println!("{table}");
        std::fs::write(options.output.join(format!("{name}.csv")), table)?;
        plot::draw(&options.output.join(format!("{name}.svg")), &panels)?;
    }
    Ok(())
}
