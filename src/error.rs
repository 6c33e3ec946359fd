//! The library's error type.

use std::fmt::Display;

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or an argument is out of its range.
    #[error("{name} must be {expected}, not {found}")]
    #[non_exhaustive]
    Invalid {
        /// What was given, by the name of its command-line option where it has one.
        name: &'static str,
        /// The values that are allowed.
        expected: String,
        /// The value that was given.
        found: String,
    },
}

impl Error {
    /// Fails with [`Error::Invalid`] unless `valid`.
    pub(crate) fn check(
        valid: bool,
        name: &'static str,
        expected: impl Display,
        found: impl Display,
    ) -> Result<(), Self> {
        if valid {
            return Ok(());
        }
        Err(Self::Invalid { name, expected: expected.to_string(), found: found.to_string() })
    }
}
