//! A finished run of `dyft`, and assertions on how it ended.

use std::io::Write;
use std::process::{Command, Output};

use super::{assert_contains, ids_of};

const SUCCESS: i32 = 0;
const FAILURE: i32 = 1;
const USAGE_ERROR: i32 = 2;

/// What a process wrote, and how it ended.
#[must_use = "assert how the run ended"]
pub struct Run {
    /// `None` if a signal ended the process.
    pub exit_code: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

/// Runs `command` to its end, with `input` on its standard input.
pub fn run_command(command: &mut Command, input: impl AsRef<[u8]>) -> Run {
    let input = input.as_ref();
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // Another thread writes, or full pipes would block both processes. The write may fail,
        // because a command need not read all of its input.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    Run::from(output)
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Self {
            exit_code: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Run {
    /// Whether the exit code is 0.
    pub fn is_success(&self) -> bool {
        self.exit_code == Some(SUCCESS)
    }

    /// Asserts exit code 0.
    #[track_caller]
    pub fn assert_success(&self) {
        self.assert_exit(SUCCESS, &[]);
    }

    /// Asserts exit code 0, with each of `phrases` on standard error.
    #[track_caller]
    pub fn assert_success_saying(&self, phrases: &[&str]) {
        self.assert_exit(SUCCESS, phrases);
    }

    /// Asserts exit code 1, for bad data or a failing system, with `phrases` on standard error.
    #[track_caller]
    pub fn assert_failure(&self, phrases: &[&str]) {
        self.assert_exit(FAILURE, phrases);
    }

    /// Asserts exit code 2, for wrong arguments or settings, with `phrases` on standard error.
    #[track_caller]
    pub fn assert_usage_error(&self, phrases: &[&str]) {
        self.assert_exit(USAGE_ERROR, phrases);
    }

    /// Asserts the exit code, with each of `phrases` on standard error.
    #[track_caller]
    pub fn assert_exit(&self, code: i32, phrases: &[&str]) {
        assert_eq!(self.exit_code, Some(code), "{}", self.stderr);
        for phrase in phrases {
            assert_contains(&self.stderr, phrase);
        }
    }

    /// Asserts success, and returns the standard output.
    #[track_caller]
    pub fn text(&self) -> String {
        self.assert_success();
        String::from_utf8(self.stdout.clone()).unwrap()
    }

    /// Standard output, which must be one JSON value.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.text()).unwrap()
    }

    /// Asserts success, and returns the ids of the records on standard output.
    #[track_caller]
    pub fn ids(&self) -> Vec<String> {
        self.assert_success();
        ids_of(&self.stdout)
    }
}
