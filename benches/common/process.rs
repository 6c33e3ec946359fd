//! Starts the `dyft` command, and reads its memory use from `/proc`, which needs Linux.

use std::process::{Child, Command};

/// A command for the `dyft` that Cargo built along with this benchmark.
///
/// The variable `DYFT_BINARY` names another in its place, to compare two builds under one load.
/// `arguments` is split at white space, so add paths afterwards with [`Command::arg`].
pub fn dyft(arguments: &str) -> Command {
    let own = || env!("CARGO_BIN_EXE_dyft").into();
    let mut command = Command::new(std::env::var_os("DYFT_BINARY").unwrap_or_else(own));
    command.args(arguments.split_whitespace());
    command
}

/// The memory that a running process holds now.
pub fn resident_bytes(process: &Child) -> f64 {
    status_bytes(process, "VmRSS")
}

/// The most memory that a running process has held so far.
pub fn peak_resident_bytes(process: &Child) -> f64 {
    status_bytes(process, "VmHWM")
}

/// Reads a line such as `VmRSS:  1234 kB` from the kernel's status file for the process.
fn status_bytes(process: &Child, field: &str) -> f64 {
    let path = format!("/proc/{}/status", process.id());
    let status = std::fs::read_to_string(path).expect("/proc is readable");
    let line = status
        .lines()
        .find(|line| line.starts_with(field))
        .expect("the process is still running");
    let value = line.split_whitespace().nth(1).expect("a value follows");
    let kibibytes: f64 = value.parse().expect("the value is a number");
    1024.0 * kibibytes
}
