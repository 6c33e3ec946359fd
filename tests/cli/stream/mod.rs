//! `dyft stream`, which filters files or standard input to standard output.

mod files;
mod pipes;
