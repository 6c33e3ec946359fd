//! A `dyft stream` that a test talks to while it runs.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout};

use super::{Run, Sandbox};

/// A running `dyft stream`, with the test at the other end of its pipes.
pub struct LiveStream {
    child: Child,
    stdin: ChildStdin,
    stdout: Option<BufReader<ChildStdout>>,
}

impl LiveStream {
    /// Starts `dyft stream` with `options`.
    pub fn start(sandbox: &Sandbox, options: &str) -> Self {
        let mut command = sandbox.command(&format!("stream {options}"));
        let mut child = command.spawn().unwrap();
        let stdin = child.stdin.take().unwrap();
        let stdout = child.stdout.take().map(BufReader::new);
        Self {
            child,
            stdin,
            stdout,
        }
    }

    /// Writes to the input, and leaves it open.
    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.stdin.write_all(bytes.as_ref()).unwrap();
    }

    /// Waits for the next line of output.
    pub fn read_line(&mut self) -> String {
        let stdout = self.stdout.as_mut().expect("the output is closed");
        let mut line = String::new();
        stdout.read_line(&mut line).unwrap();
        line
    }

    /// Closes the output, as `head` does when it has read enough.
    pub fn close_output(&mut self) {
        self.stdout = None;
    }

    /// The input pipe itself.
    #[cfg(unix)]
    pub fn stdin(&self) -> &ChildStdin {
        &self.stdin
    }

    /// Sends SIGINT, as Ctrl-C does.
    #[cfg(unix)]
    pub fn interrupt(&self) {
        use rustix::process::{Pid, Signal, kill_process};

        kill_process(Pid::from_child(&self.child), Signal::INT).unwrap();
    }

    /// Ends the process at once, with no chance to save anything.
    pub fn kill(mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    /// Closes the input and waits for the end. The run has the output that was not yet read.
    pub fn finish(self) -> Run {
        drop(self.stdin);
        wait_for_end(self.child, self.stdout)
    }

    /// Like [`Self::finish`], with the input left open, so the process must end by itself.
    pub fn wait_with_input_open(self) -> Run {
        wait_for_end(self.child, self.stdout)
    }
}

fn wait_for_end(child: Child, stdout: Option<BufReader<ChildStdout>>) -> Run {
    let mut unread = Vec::new();
    if let Some(mut stdout) = stdout {
        stdout.read_to_end(&mut unread).unwrap();
    }
    let mut run = Run::from(child.wait_with_output().unwrap());
    run.stdout = unread;
    run
}
