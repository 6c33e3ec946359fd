//! `--state`, a folder in which what was seen outlasts the run, and `dyft inspect`.

mod continuing;
mod safety;
mod settings;
