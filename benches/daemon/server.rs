//! Starts `dyft serve` on loopback, and posts documents to it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, ChildStderr, Stdio};

use tempfile::TempDir;

use crate::common::process::dyft;
use crate::common::records::RecordGenerator;
use crate::load::{Load, LoadReport};

pub const DOCUMENT_BYTES: usize = 1000;

/// A folder that is removed when it is dropped.
///
/// It is under Cargo's target folder, because the system's temporary folder may be in memory, where
/// durable writes would cost nothing.
pub fn folder_on_disk() -> TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("the target folder is writable")
}

/// A series of distinct documents, and the way to send them.
pub struct Upload {
    pub documents: usize,
    pub documents_per_request: usize,
    pub connections: usize,
    /// Chooses the texts, and also the ids, which start at `seed * documents`. Uploads to the same
    /// daemon need seeds that keep their ids apart.
    pub seed: usize,
}

/// A running daemon. Dropping it kills the process, with no orderly shutdown.
pub struct Daemon {
    pub process: Child,
    pub address: String,
    /// The pipe stays open, so that the daemon can go on writing its log.
    _log: BufReader<ChildStderr>,
}

impl Daemon {
    /// Returns once the daemon has loaded `state_folder` and listens.
    pub fn start(state_folder: &Path, dyft_options: &str) -> Self {
        let mut process = dyft(&format!("serve --listen 127.0.0.1:0 {dyft_options}"))
            .arg("--state")
            .arg(state_folder)
            .stderr(Stdio::piped())
            .spawn()
            .expect("the daemon starts");
        let mut log = BufReader::new(process.stderr.take().expect("the log is a pipe"));
        let address = read_address(&mut log);
        Self {
            process,
            address,
            _log: log,
        }
    }

    pub fn post(&self, upload: &Upload) -> LoadReport {
        let documents_per_request = upload.documents_per_request;
        let first_id = upload.seed * upload.documents;
        let mut generator = RecordGenerator::new(upload.seed as u64, first_id);
        let load = Load {
            endpoint: "POST /v1/documents",
            connections: upload.connections,
            requests: upload.documents / documents_per_request,
        };
        load.run(&self.address, move |body| {
            for _ in 0..documents_per_request {
                generator.append_line(DOCUMENT_BYTES, body);
            }
        })
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        // Errors are ignored, because a panic here could hide the one that is being reported.
        if self.process.kill().is_ok() {
            let _ = self.process.wait();
        }
    }
}

/// The system picks the port, and the daemon names it in its log.
fn read_address(log: &mut impl BufRead) -> String {
    for line in log.lines() {
        let line = line.expect("the log is readable");
        if let Some((_, address)) = line.split_once("listening on http://") {
            return address.to_owned();
        }
    }
    panic!("the daemon exited before it listened");
}
