//! Measures `dyft serve` over loopback, with documents of 1 KB. It has four parts:
//!
//! - `rates`: throughput and latency under several kinds of load, beside `dyft stream`.
//! - `memory`: the peak under a small limit, with eight bodies of the largest size at once.
//! - `restart`: the time to ingest many documents, and to load them again after a kill.
//! - `soak`: memory and disk use while the window of remembered documents is replaced many times.
//!
//! The daemon's state is kept under Cargo's target folder, so the figures depend on that disk.
//! It needs Linux.
//!
//! ```sh
//! cargo bench --bench daemon
//! cargo bench --bench daemon -- --parts restart --entries 100000
//! ```

#[path = "../common/mod.rs"]
mod common;
mod connection;
mod load;
mod memory;
mod rates;
mod restart;
mod server;
mod soak;

use clap::{Parser, ValueEnum};

#[derive(Parser)]
struct Options {
    /// The parts to run, in this order
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "rates,memory,restart,soak"
    )]
    parts: Vec<Part>,
    /// Documents to ingest before the restart
    #[arg(long, default_value_t = 5_000_000)]
    entries: usize,
    /// `cargo bench` passes this flag to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    Rates,
    Memory,
    Restart,
    Soak,
}

fn main() {
    let options = Options::parse();
    for part in options.parts {
        match part {
            Part::Rates => rates::run(),
            Part::Memory => memory::run(),
            Part::Restart => restart::run(options.entries),
            Part::Soak => soak::run(),
        }
    }
}
