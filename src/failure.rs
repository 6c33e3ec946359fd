//! Why a command stopped early.

use std::fmt::Display;
use std::io;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Failure {
    /// Wrong usage or settings.
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Failed(String),
    /// Whoever read standard output has gone.
    #[error("the output was closed")]
    OutputClosed,
    #[error("interrupted")]
    Interrupted,
}

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

impl From<crate::Error> for Failure {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Invalid { .. } | crate::Error::Conflict { .. } => {
                Self::Usage(error.to_string())
            }
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl Failure {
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
        match character {
            '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
                safe.extend(character.escape_default())
            }
            _ if character.is_control() => safe.extend(character.escape_default()),
            _ => safe.push(character),
        }
    }
    safe
}

/// The start of some bytes of input, for a message.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    const LONGEST: usize = 60;
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST)]);
    format!("{start}{}", if bytes.len() > LONGEST { "…" } else { "" })
}
