//! Helpers for the benchmarks that feed a running `dyft` and watch it: `scale` and `daemon`.

pub mod process;
pub mod records;
