//! For benchmarks that watch a running `dyft`. They read `/proc`, so they need Linux.

use std::io::Write;
use std::process::{Child, Command};

use fastrand::Rng;

pub fn dyft(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dyft"));
    command.args(arguments.split_whitespace());
    command
}

/// `VmRSS` or `VmHWM`, in bytes.
pub fn memory(child: &Child, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).expect("/proc");
    let line = status
        .lines()
        .find(|line| line.starts_with(field))
        .expect("a running process");
    1024.0
        * line
            .split_whitespace()
            .nth(1)
            .and_then(|kib| kib.parse::<f64>().ok())
            .expect("a number")
}

/// Makes distinct records quickly, from stretches of made-up text.
pub struct Records {
    text: Vec<u8>,
    rng: Rng,
    pub count: usize,
}

impl Records {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let text = (0..1 << 20)
            .map(|_| {
                if rng.u8(..6) == 0 {
                    b' '
                } else {
                    rng.lowercase() as u8
                }
            })
            .collect();
        Self {
            text,
            rng,
            count: 0,
        }
    }

    /// Appends a line of about `bytes`, with an id of eight characters.
    pub fn append(&mut self, bytes: usize, out: &mut Vec<u8>) {
        const STRETCH: usize = 16;
        let _ = write!(out, "{{\"id\":\"{:08}\",\"text\":\"", self.count);
        for _ in 0..(bytes - 28) / STRETCH {
            out.extend_from_slice(
                &self.text[self.rng.usize(..self.text.len() - STRETCH)..][..STRETCH],
            );
        }
        out.extend_from_slice(b"\"}\n");
        self.count += 1;
    }

    pub fn lines(&mut self, count: usize, bytes: usize) -> Vec<u8> {
        let mut lines = Vec::with_capacity(count * bytes);
        (0..count).for_each(|_| self.append(bytes, &mut lines));
        lines
    }
}
