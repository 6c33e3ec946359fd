//! Measures the peak memory under a small limit, while several bodies of the largest size arrive.

use crate::common::process::peak_resident_bytes;
use crate::server::{Daemon, Upload, folder_on_disk};

const LIMITS_IN_MB: [u32; 2] = [64, 256];

/// Each request is just under the default of `--max-body-size`. They are enough to fill the limit.
const LARGEST_BODIES: Upload = Upload {
    documents: 32 * 32_000,
    documents_per_request: 32_000,
    connections: 8,
    seed: 1,
};

pub fn run() {
    println!("\n| --max-memory | Peak, MB | Times the limit |");
    println!("|---|---|---|");
    for limit in LIMITS_IN_MB {
        let folder = folder_on_disk();
        let daemon = Daemon::start(folder.path(), &format!("--max-memory {limit}MB"));
        daemon.post(&LARGEST_BODIES);
        let peak = peak_resident_bytes(&daemon.process) / 1e6;
        let ratio = peak / f64::from(limit);
        println!("| {limit} MB | {peak:.0} | {ratio:.2} |");
    }
}
