//! Helpers that run `dyft`, make its inputs and read its outputs.
//!
//! Most tests look like this:
//!
//! ```text
//! let input = numbered(["cat", "dog", "cat"]);  // JSON Lines with the ids 0, 1 and 2
//! let found = stream_matches("", input);        // `dyft stream` without options
//! assert_eq!(found, ["2 copies 0"]);            // record 2 is a duplicate of record 0
//! ```
//!
//! A record without an id is named by its file and line, as in `stdin:2 copies stdin:1`.

mod assertions;
#[cfg(feature = "server")]
mod browser;
mod compression;
#[cfg(feature = "server")]
mod daemon;
#[cfg(feature = "server")]
mod http;
mod live_stream;
mod paths;
mod records;
mod run;
mod sandbox;
mod stream;
mod texts;

pub use assertions::{assert_contains, assert_lacks, assert_same_bytes};
#[cfg(feature = "server")]
pub use browser::Browser;
pub use compression::{Codec, gunzip, gzip};
#[cfg(feature = "server")]
pub use daemon::{Daemon, wait_until};
#[cfg(feature = "server")]
pub use http::{Reply, Request};
pub use live_stream::LiveStream;
pub use paths::{native_path, project_path, read_project_text};
pub use records::{ids_of, json_lines, numbered, numbered_in_field, parse_json_lines, unquoted};
pub use run::{Run, run_command};
pub use sandbox::Sandbox;
pub use stream::{stream, stream_matches, stream_stats};
pub use texts::{mixed_texts, paragraph, words};

/// How often a test that kills a process is repeated. `DYFT_TEST_ROUNDS` overrides `usual`.
pub fn kill_rounds(usual: usize) -> usize {
    match std::env::var("DYFT_TEST_ROUNDS") {
        Ok(rounds) => rounds.parse().expect("DYFT_TEST_ROUNDS must be a number"),
        Err(_) => usual,
    }
}
