//! Runs `dyft` in a folder of its own, and makes inputs for it.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use fastrand::Rng;
use serde_json::{Value, json};

pub struct Sandbox(tempfile::TempDir);

pub struct Run {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The files under a folder, without hidden ones.
    pub fn tree(&self, folder: &str) -> Vec<String> {
        let root = self.path(folder);
        let entries = walkdir::WalkDir::new(&root)
            .sort_by_file_name()
            .into_iter()
            .flatten()
            .filter(|entry| entry.path().is_file());
        let names = entries.map(|entry| {
            entry
                .path()
                .strip_prefix(&root)
                .unwrap()
                .display()
                .to_string()
        });
        names.filter(|name| !name.starts_with('.')).collect()
    }

    /// A command under a shell's `ulimit`. Past the limit on file size, a write fails.
    pub fn limited(&self, limit: &str, arguments: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            &format!("trap '' XFSZ; ulimit {limit}; exec \"$0\" {arguments}"),
            env!("CARGO_BIN_EXE_dyft"),
        ]);
        shell
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        shell
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dyft"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path());
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.pipe(arguments, "")
    }

    pub fn pipe(&self, arguments: &str, input: impl AsRef<[u8]>) -> Run {
        finish(&mut self.command(arguments), input.as_ref())
    }

    /// Each duplicate's id and original in a `--matches` file, as `id>original`.
    pub fn matches(&self, name: &str) -> Vec<String> {
        let pair =
            |line: &Value| format!("{}>{}", plain(&line["id"]), plain(&line["duplicate_of"]));
        lines(&self.read(name)).iter().map(pair).collect()
    }
}

pub fn finish(command: &mut Command, input: &[u8]) -> Run {
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let stderr = String::from_utf8(output.stderr).unwrap();
    Run {
        status: output.status.code().unwrap_or(-1),
        stdout: output.stdout,
        stderr,
    }
}

impl Run {
    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0, &[])
    }

    /// With each of `phrases` on standard error.
    #[track_caller]
    pub fn exits(self, status: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}", self.stderr);
        for phrase in phrases {
            assert!(
                self.stderr.contains(phrase),
                "no `{phrase}` in: {}",
                self.stderr
            );
        }
        self
    }

    #[track_caller]
    pub fn text(self) -> String {
        String::from_utf8(self.ok().stdout).unwrap()
    }

    #[track_caller]
    pub fn ids(self) -> Vec<String> {
        ids(&self.ok().stdout)
    }
}

pub fn stream(options: &str, input: impl AsRef<[u8]>) -> Run {
    Sandbox::new().pipe(&format!("stream {options}"), input)
}

#[track_caller]
pub fn matches(options: &str, input: impl AsRef<[u8]>) -> Vec<String> {
    let sandbox = Sandbox::new();
    sandbox
        .pipe(&format!("stream --matches m {options}"), input)
        .ok();
    sandbox.matches("m")
}

#[track_caller]
pub fn stats(options: &str, input: impl AsRef<[u8]>) -> Value {
    let sandbox = Sandbox::new();
    sandbox
        .pipe(&format!("stream --stats s {options}"), input)
        .ok();
    sandbox.json("s")
}

pub fn lines(bytes: &[u8]) -> Vec<Value> {
    str::from_utf8(bytes)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

pub fn ids(bytes: &[u8]) -> Vec<String> {
    lines(bytes)
        .iter()
        .map(|record| plain(&record["id"]))
        .collect()
}

fn plain(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), String::from)
}

pub fn jsonl(records: impl IntoIterator<Item = Value>) -> String {
    records
        .into_iter()
        .map(|record| format!("{record}\n"))
        .collect()
}

/// Records whose ids count from zero.
pub fn numbered<T: serde::Serialize>(texts: impl IntoIterator<Item = T>) -> String {
    jsonl(
        texts
            .into_iter()
            .enumerate()
            .map(|(id, text)| json!({ "id": id, "text": text })),
    )
}

pub fn words(seed: usize, count: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(seed as u64);
    (0..count)
        .map(|_| (0..rng.usize(2..9)).map(|_| rng.lowercase()).collect())
        .collect()
}

pub fn paragraph(seed: usize) -> String {
    words(seed, 80).join(" ")
}

/// Distinct texts, copies and near copies at all distances, in ASCII and not.
pub fn mixed_texts(count: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(1);
    let mut text = |number: usize| {
        let seed = if rng.u8(..3) == 0 {
            rng.usize(..=number)
        } else {
            number
        };
        let mut text = words(seed, 20 + seed % 150);
        for _ in 0..rng.usize(..4) {
            let position = rng.usize(..text.len());
            text[position] = rng
                .choice(["Größe", "\"q\"\n", "中文", "averyveryverylongword", "X1"])
                .unwrap()
                .into();
        }
        text.join(" ")
    };
    (0..count).map(&mut text).collect()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub const CODECS: [&str; 4] = ["gzip", "zstd", "bzip2", "xz"];

pub fn pack(codec: &str, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let (bytes, mut packed) = (bytes.as_ref(), Vec::new());
    match codec {
        "gzip" => return gzip(bytes),
        "zstd" => return zstd::encode_all(bytes, 1).unwrap(),
        "bzip2" => {
            bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()).read_to_end(&mut packed)
        }
        _ => liblzma::read::XzEncoder::new(bytes, 0).read_to_end(&mut packed),
    }
    .unwrap();
    packed
}

pub fn unpack(codec: &str, bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    match codec {
        "gzip" => flate2::read::MultiGzDecoder::new(bytes).read_to_end(&mut plain),
        "zstd" => zstd::Decoder::new(bytes).unwrap().read_to_end(&mut plain),
        "bzip2" => bzip2::read::MultiBzDecoder::new(bytes).read_to_end(&mut plain),
        _ => liblzma::read::XzDecoder::new_multi_decoder(bytes).read_to_end(&mut plain),
    }
    .unwrap();
    plain
}

/// How often a test of crashes is repeated. `DYFT_TEST_ROUNDS` asks for more.
pub fn rounds(usual: usize) -> usize {
    std::env::var("DYFT_TEST_ROUNDS").map_or(usual, |rounds| rounds.parse().unwrap())
}
