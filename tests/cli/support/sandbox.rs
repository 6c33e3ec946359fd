//! A temporary folder to run `dyft` in.

use std::fs::File;
use std::io::Write;
use std::path::{MAIN_SEPARATOR, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;
use walkdir::WalkDir;

use super::{Run, ids_of, parse_json_lines, run_command, unquoted};

const DYFT: &str = env!("CARGO_BIN_EXE_dyft");

/// The working folder of one test, which is deleted on drop. File names are relative to it.
pub struct Sandbox {
    folder: TempDir,
}

impl Sandbox {
    /// Makes an empty sandbox.
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { folder }
    }

    /// The full path of the sandbox itself.
    pub fn root(&self) -> PathBuf {
        self.folder.path().to_owned()
    }

    /// The full path of a file or folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    /// Writes a file, and makes the folders above it.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    /// Fills a file with nonsense. It keeps its length and time of change, so it seems unchanged.
    pub fn spoil_unnoticed(&self, name: &str) {
        let mut file = File::options().write(true).open(self.path(name)).unwrap();
        let before = file.metadata().unwrap();
        file.write_all(&vec![b'x'; before.len() as usize]).unwrap();
        file.set_modified(before.modified().unwrap()).unwrap();
    }

    /// The bytes of a file.
    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The text of a file in UTF-8.
    pub fn read_text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The value in a JSON file.
    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// The ids of the records in a file of JSON Lines.
    pub fn read_ids(&self, name: &str) -> Vec<String> {
        ids_of(self.read(name))
    }

    /// Each line of a `--matches` file, as `ID copies ORIGINAL`.
    pub fn read_matches(&self, name: &str) -> Vec<String> {
        let mut matches = Vec::new();
        for line in parse_json_lines(self.read(name)) {
            let id = unquoted(&line["id"]);
            let original = unquoted(&line["duplicate_of"]);
            matches.push(format!("{id} copies {original}"));
        }
        matches
    }

    /// The files at any depth under `folder`, sorted, and with `/` on every system.
    ///
    /// What is hidden at the top is left out. A folder that does not exist has no files.
    pub fn files_in(&self, folder: &str) -> Vec<String> {
        let folder = self.path(folder);
        let mut names = Vec::new();
        for entry in WalkDir::new(&folder)
            .sort_by_file_name()
            .into_iter()
            .flatten()
        {
            let relative = entry.path().strip_prefix(&folder).unwrap();
            let name = relative.to_str().unwrap().replace(MAIN_SEPARATOR, "/");
            if entry.path().is_file() && !name.starts_with('.') {
                names.push(name);
            }
        }
        names
    }

    /// Runs `dyft` with nothing on its standard input. The arguments are split at spaces.
    pub fn run(&self, arguments: &str) -> Run {
        self.run_with_input(arguments, "")
    }

    /// Runs `dyft` with `input` on its standard input.
    pub fn run_with_input(&self, arguments: &str, input: impl AsRef<[u8]>) -> Run {
        run_command(&mut self.command(arguments), input)
    }

    /// A `dyft` command that has not started, for a test to adjust or to spawn.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.piped_command(DYFT);
        command.args(arguments.split_whitespace());
        command
    }

    /// A `dyft` command that may have `count` files open at a time.
    #[cfg(unix)]
    pub fn command_with_open_file_limit(&self, count: usize, arguments: &str) -> Command {
        self.command_under_ulimit(&format!("-n {count}"), arguments)
    }

    /// A `dyft` command whose writes fail, as on a full disk, once a file has `max_bytes`.
    ///
    /// The limit is a soft one, so a test can lift it while the command runs.
    #[cfg(unix)]
    pub fn command_with_file_size_limit(&self, max_bytes: usize, arguments: &str) -> Command {
        const ULIMIT_BLOCK_BYTES: usize = 512;
        let blocks = max_bytes / ULIMIT_BLOCK_BYTES;
        self.command_under_ulimit(&format!("-S -f {blocks}"), arguments)
    }

    #[cfg(unix)]
    fn command_under_ulimit(&self, limit: &str, arguments: &str) -> Command {
        // Unless it is ignored, SIGXFSZ kills a process that writes past the limit on file size.
        let script = format!("trap '' XFSZ; ulimit {limit}; exec \"$0\" {arguments}");
        let mut shell = self.piped_command("sh");
        shell.args(["-c", &script, DYFT]);
        shell
    }

    fn piped_command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.root());
        command.stdin(Stdio::piped());
        command.stdout(Stdio::piped());
        command.stderr(Stdio::piped());
        command
    }
}
