//! Holds every later version to what has been released: commands, routes and stored state.
//!
//! `tests/fixtures/freeze.py` recorded the cases with each release's own binary. A later version
//! may add flags and output fields, and may change nothing that these tests see.

mod commands;
#[cfg(feature = "server")]
mod routes;
mod stored;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use serde::Deserialize;
use serde_json::Value;

use crate::support::{Run, Sandbox, project_path};

const RELEASE: &str = "tests/fixtures/release-0.1.0";
/// The time of change that the inputs had when the cases were recorded, in seconds since 1970.
const INPUT_TIME: u64 = 1_700_000_000;

/// Options by their names, without the hyphens in front.
type Options = BTreeMap<String, Value>;

#[derive(Deserialize)]
struct Release {
    commands: Vec<Case>,
    /// Sets of options that `dyft serve` starts with.
    daemons: Vec<Options>,
    /// State folders.
    states: Vec<StoredCase>,
    /// Output folders of batches that were killed halfway.
    killed: Vec<StoredCase>,
    /// The names of all options, by command.
    options: BTreeMap<String, Vec<String>>,
}

/// A command, and what the release wrote.
#[derive(Deserialize)]
struct Case {
    arguments: String,
    options: Options,
    stdout: Option<String>,
    /// The contents of the files that it wrote, by name.
    files: BTreeMap<String, String>,
}

/// A folder that the release left, and commands to run on it in order.
#[derive(Deserialize)]
struct StoredCase {
    name: String,
    commands: Vec<Case>,
}

/// The full path of a file that was recorded with the release.
fn fixture(path: &str) -> PathBuf {
    project_path(RELEASE).join(path)
}

/// The recorded cases.
fn release() -> Release {
    let json = std::fs::read(fixture("cases.json")).unwrap();
    let mut release: Release = serde_json::from_slice(&json).unwrap();
    // The default for pages has been corrected. Their old text must still be had by asking, and
    // without asking in the release's states.
    for case in &mut release.commands {
        if case.options.contains_key("html") {
            case.options.insert("extract".into(), "visible".into());
        }
    }
    release
}

/// A sandbox with the files that the cases read.
fn sandbox_with_inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    copy_folder(&fixture("inputs"), &sandbox.root());
    sandbox
}

/// Copies a folder, and gives each file the time of change that the release saw.
fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap() {
        let source = entry.unwrap().path();
        let copy = to.join(source.file_name().unwrap());
        if source.is_dir() {
            copy_folder(&source, &copy);
        } else {
            write_as_recorded(&copy, &std::fs::read(source).unwrap());
        }
    }
}

/// Writes a file with the time of change that the release saw.
fn write_as_recorded(path: &Path, bytes: &[u8]) {
    std::fs::write(path, bytes).unwrap();
    let file = std::fs::File::options().write(true).open(path).unwrap();
    file.set_modified(UNIX_EPOCH + Duration::from_secs(INPUT_TIME))
        .unwrap();
}

/// The options as flags, each with a space before it. An array repeats its flag.
fn as_flags(options: &Options) -> String {
    let mut flags = String::new();
    for (name, value) in options {
        let values = match value {
            Value::Array(values) => values.as_slice(),
            single => std::slice::from_ref(single),
        };
        for value in values {
            flags += &match value {
                Value::Bool(true) => format!(" --{name}"),
                Value::String(text) => format!(" --{name} {text}"),
                number => format!(" --{name} {number}"),
            };
        }
    }
    flags
}

impl Case {
    /// Runs the command with its options as flags, and checks what it writes.
    fn run_with_flags(&self, sandbox: &Sandbox) {
        let run = sandbox.run(&format!("{} {}", self.arguments, as_flags(&self.options)));
        self.check(sandbox, run);
    }

    /// Asserts that `run` succeeded and wrote what the release wrote.
    fn check(&self, sandbox: &Sandbox, run: Run) {
        let command = format!("{}{}", self.arguments, as_flags(&self.options));
        assert!(run.is_success(), "{command}: {}", run.stderr);
        if let Some(released) = &self.stdout {
            assert_keeps(released, str::from_utf8(&run.stdout).unwrap(), &command);
        }
        for (name, released) in &self.files {
            let now = sandbox.read_text(name);
            assert_keeps(released, &now, &format!("{name} of {command}"));
        }
    }
}

/// Today's output must be the release's, except that JSON objects may have gained members.
#[track_caller]
fn assert_keeps(released: &str, now: &str, context: &str) {
    // An output is either one JSON value, which may have many lines, or a value on each line.
    let is_kept = is_equal_or_extended(released, now) || is_each_line_kept(released, now);
    assert!(
        is_kept,
        "{context}\nthe release wrote:\n{released}\nthis version writes:\n{now}"
    );
}

fn is_each_line_kept(released: &str, now: &str) -> bool {
    if released.lines().count() != now.lines().count() {
        return false;
    }
    let mut pairs = released.lines().zip(now.lines());
    pairs.all(|(released, now)| is_equal_or_extended(released, now))
}

/// JSON may have gained members. Any other text must be equal.
fn is_equal_or_extended(released: &str, now: &str) -> bool {
    match (serde_json::from_str(released), serde_json::from_str(now)) {
        (Ok(released), Ok(now)) => has_members_of(&released, &now),
        _ => released == now,
    }
}

/// Whether `now` is `released`, apart from members that objects have gained at any depth.
fn has_members_of(released: &Value, now: &Value) -> bool {
    let Value::Object(members) = released else {
        return released == now;
    };
    members
        .iter()
        .all(|(name, old)| now.get(name).is_some_and(|new| has_members_of(old, new)))
}
