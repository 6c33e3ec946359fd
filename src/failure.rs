//! Why a job or a command stopped early. The library's own errors are in `error.rs`.

use std::fmt::Display;
use std::io;

use crate::Error;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Failure {
    /// The options are wrong, so trying again would not help.
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Failed(String),
    /// What must be remembered does not fit. A batch goes on from disk after it.
    #[error("{0}")]
    MemoryLimit(String),
    #[error("the temporary file {0} is missing or damaged; check the disk, and try again")]
    TemporaryFileDamaged(String),
    /// Whoever read standard output has gone.
    #[error("the output was closed")]
    OutputClosed,
    #[error("interrupted")]
    Interrupted,
}

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid { .. } | Error::Conflict { .. } => Self::Usage(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl Failure {
    pub(crate) fn usage(message: &str) -> Self {
        Self::Usage(message.into())
    }

    pub(crate) fn failed(message: &str) -> Self {
        Self::Failed(message.into())
    }

    /// For an error in writing to standard output.
    pub(crate) fn of_stdout(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::OutputClosed,
            _ => Self::Failed(format!("cannot write the output: {error}")),
        }
    }
}

pub(crate) trait Context<T> {
    /// Words an error as "cannot VERB SUBJECT: CAUSE".
    fn cannot(self, verb: &str, subject: impl Display) -> Result<T>;
}

impl<T, E: Display> Context<T> for Result<T, E> {
    fn cannot(self, verb: &str, subject: impl Display) -> Result<T> {
        self.map_err(|error| Failure::Failed(format!("cannot {verb} {subject}: {error}")))
    }
}

/// Users' text, made safe for one line of a terminal or a log.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        let changes_direction =
            matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || changes_direction {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// The start of some bytes of input, for a message.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    const MAX_BYTES: usize = 60;

    if bytes.len() > MAX_BYTES {
        format!("{}…", String::from_utf8_lossy(&bytes[..MAX_BYTES]))
    } else {
        String::from_utf8_lossy(bytes).into_owned()
    }
}
