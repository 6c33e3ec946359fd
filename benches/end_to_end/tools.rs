//! The tools that `--tools` can name, and the command line that runs each.

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Deserializer, Value};

use crate::gaoya_peer;
use crate::measure::own_executable;

const PYTHON_PEERS_SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers.py");
const BENCHMARK_NAME: &str = "end_to_end";

pub enum Tool<'a> {
    Dyft(Dyft<'a>),
    Peer(Peer<'a>),
}

impl<'a> Tool<'a> {
    /// Any name that is not known here is left to the script of the Python peers.
    pub fn from_name(name: &'a str) -> Self {
        if let Some(suffix) = name.strip_prefix("dyft") {
            let instruction_set = suffix.trim_start_matches('-');
            return Self::Dyft(Dyft { instruction_set });
        }
        Self::Peer(match name {
            "gaoya" => Peer::Gaoya,
            "gaoya-native" => Peer::GaoyaFor {
                processor: "native",
            },
            "gaoya-avx2" => Peer::GaoyaFor {
                processor: "x86-64-v3",
            },
            _ => Peer::Python { library: name },
        })
    }
}

/// `dyft stream`, as Cargo built it along with this benchmark.
#[derive(Default)]
pub struct Dyft<'a> {
    /// The value for `DYFT_SIMD`, such as `avx2`. If it is empty, dyft picks the best one.
    instruction_set: &'a str,
}

impl Dyft<'_> {
    pub fn command(&self, dyft_options: &str, input: &Path) -> Vec<String> {
        let mut command = vec![
            "env".to_owned(),
            format!("DYFT_SIMD={}", self.instruction_set),
            env!("CARGO_BIN_EXE_dyft").to_owned(),
            "stream".to_owned(),
            "--quiet".to_owned(),
        ];
        command.extend(dyft_options.split_whitespace().map(String::from));
        command.push(input.display().to_string());
        command
    }
}

pub enum Peer<'a> {
    /// The gaoya crate, which is linked into this benchmark.
    Gaoya,
    /// The same, compiled for one kind of processor. gaoya leaves vector instructions to the
    /// compiler, so only such a build can use those that dyft picks at run time.
    GaoyaFor { processor: &'a str },
    /// A library that `peers.py` drives.
    Python { library: &'a str },
}

impl Peer<'_> {
    /// For [`Peer::GaoyaFor`], this first compiles the program.
    pub fn command(&self, python: &Path, input: &Path) -> Vec<String> {
        let mut command = match *self {
            Self::Gaoya => vec![
                own_executable().display().to_string(),
                gaoya_peer::ROLE_FLAG.to_owned(),
            ],
            Self::GaoyaFor { processor } => {
                vec![build_for(processor), gaoya_peer::ROLE_FLAG.to_owned()]
            }
            Self::Python { library } => vec![
                python.display().to_string(),
                PYTHON_PEERS_SCRIPT.to_owned(),
                library.to_owned(),
            ],
        };
        command.push(input.display().to_string());
        command
    }
}

/// Builds this benchmark again for a `target-cpu`, and returns the executable's path.
fn build_for(processor: &str) -> String {
    // Other compiler flags make Cargo rebuild everything, so each has its own folder.
    let folder = format!("{}/{processor}", env!("CARGO_TARGET_TMPDIR"));
    let output = Command::new(env!("CARGO"))
        .args(["bench", "--no-run", "--bench", BENCHMARK_NAME])
        .args(["--quiet", "--message-format=json"])
        .args(["--no-default-features", "--features", "cli"])
        .args(["--target-dir", &folder])
        .env("RUSTFLAGS", format!("-C target-cpu={processor}"))
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .stderr(Stdio::inherit())
        .output()
        .expect("cargo starts");

    let messages = Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    for message in messages.flatten() {
        if message["target"]["name"] == BENCHMARK_NAME
            && let Some(executable) = message["executable"].as_str()
        {
            return executable.to_owned();
        }
    }
    panic!("the build for {processor} failed");
}
