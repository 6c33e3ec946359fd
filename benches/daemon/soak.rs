//! Shows whether memory and disk use stay level in a daemon that keeps evicting documents.
//!
//! A *turnover* is an upload of as many documents as the window holds, which replaces all of them.

use std::path::Path;

use crate::common::process::resident_bytes;
use crate::server::{Daemon, Upload, folder_on_disk};

const WINDOW: usize = 100_000;
const TURNOVERS: usize = 50;
const TURNOVERS_PER_ROW: usize = 10;

pub fn run() {
    println!("\n| Turnovers of {WINDOW} | Resident MB | Most on disk MB |");
    println!("|---|---|---|");
    let state_folder = folder_on_disk();
    let daemon = Daemon::start(state_folder.path(), &format!("--window {WINDOW}"));

    // Disk use rises and falls with compaction, so a row has the most that its turnovers ended on.
    let mut most_disk_bytes = 0;
    for turnover in 1..=TURNOVERS {
        daemon.post(&Upload {
            documents: WINDOW,
            documents_per_request: 100,
            connections: 10,
            seed: turnover,
        });
        most_disk_bytes = most_disk_bytes.max(folder_bytes(state_folder.path()));

        if turnover % TURNOVERS_PER_ROW == 0 {
            let resident_mb = resident_bytes(&daemon.process) / 1e6;
            let disk_mb = most_disk_bytes / 1_000_000;
            println!("| {turnover} | {resident_mb:.0} | {disk_mb} |");
            most_disk_bytes = 0;
        }
    }
}

fn folder_bytes(folder: &Path) -> u64 {
    let mut total = 0;
    for file in folder.read_dir().expect("the folder exists").flatten() {
        // A compaction may have removed the file since it was listed.
        if let Ok(metadata) = file.metadata() {
            total += metadata.len();
        }
    }
    total
}
