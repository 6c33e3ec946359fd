//! Measures the time and the peak memory of a command.
//!
//! The peak that the kernel reports for a child starts at the memory of its parent, and the
//! benchmark holds a whole corpus. So the benchmark starts a small, fresh copy of itself, the
//! *supervisor*, which runs the command and leaves the measurements in a file.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde::{Deserialize, Serialize};
use wait4::Wait4;

/// As the first argument, this makes the benchmark's executable act as the supervisor.
pub const ROLE_FLAG: &str = "--measure";

/// What one run of a command took.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Usage {
    pub seconds: f64,
    pub peak_bytes: u64,
}

pub fn own_executable() -> PathBuf {
    std::env::current_exe().expect("the benchmark can find its own executable")
}

/// Runs `command`, a program and its arguments, under a supervisor. The command must succeed.
pub fn run(command: &[String], output: Stdio, scratch_folder: &Path) -> Usage {
    let report_path = scratch_folder.join("run.json");
    let status = Command::new(own_executable())
        .arg(ROLE_FLAG)
        .arg(&report_path)
        .args(command)
        .stdout(output)
        .status()
        .expect("the supervisor starts");
    assert!(status.success(), "{command:?} failed");
    let report = std::fs::read(report_path).expect("the supervisor left a report");
    serde_json::from_slice(&report).expect("the report is valid")
}

/// The supervisor's side of [`run`]. `arguments` are those after [`ROLE_FLAG`].
pub fn supervise(arguments: &[String]) {
    let [report_path, program, program_arguments @ ..] = arguments else {
        panic!("usage: {ROLE_FLAG} REPORT PROGRAM [ARGUMENT]...");
    };
    let started = Instant::now();
    let finished = Command::new(program)
        .args(program_arguments)
        .spawn()
        .and_then(|mut child| child.wait4())
        .expect("the program starts");
    assert!(finished.status.success(), "{program} failed");
    let usage = Usage {
        seconds: started.elapsed().as_secs_f64(),
        peak_bytes: finished.rusage.maxrss,
    };
    let report = serde_json::to_vec(&usage).expect("numbers can be serialised");
    std::fs::write(report_path, report).expect("the temporary folder is writable");
}
