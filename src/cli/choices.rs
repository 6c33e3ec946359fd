//! Parsers for the options that take one of a few names, and the help for each name.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::Extract;
use crate::engine::Verify;
use crate::format::layout::Format;
use crate::named::Named;
use crate::pipeline::{Emit, Keep, OnError};

/// For a choice whose names explain themselves.
pub(super) fn named<T: Named + Send + Sync>() -> impl TypedValueParser<Value = T> {
    parser(T::NAMES.iter().map(|&(name, _)| PossibleValue::new(name)))
}

fn described<T: Named + Send + Sync>(
    help: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    parser(
        T::NAMES
            .iter()
            .map(move |&(name, value)| PossibleValue::new(name).help(help(value))),
    )
}

fn parser<T: Named + Send + Sync>(
    values: impl Iterator<Item = PossibleValue>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(values)
        .map(|name| T::from_name(&name).expect("clap lets only the listed names through"))
}

pub(super) fn format() -> impl TypedValueParser<Value = Format> {
    described(|format| match format {
        Format::Jsonl => "One JSON object a line",
        Format::Csv => "Commas, semicolons or bars, with a header",
        Format::Tsv => "Tabs, with a header",
        Format::Lines => "Each line is a text",
        Format::Json => "An array of records, or objects over several lines",
        Format::Files => "Each file is a record, and its path is its id",
        Format::Arrow => "Arrow's IPC file or stream",
    })
}

pub(super) fn extract() -> impl TypedValueParser<Value = Extract> {
    described(|extract| match extract {
        Extract::Main => "Its own content, without the site's menus, sidebars and comments",
        Extract::Visible => "All that a reader sees",
    })
}

pub(super) fn on_error() -> impl TypedValueParser<Value = OnError> {
    described(|action| match action {
        OnError::Keep => "Write it out unchanged",
        OnError::Skip => "Leave it out",
        OnError::Fail => "Stop the run",
    })
}

pub(super) fn verify() -> impl TypedValueParser<Value = Verify> {
    described(|verify| match verify {
        Verify::Off => "Decide by the sketches",
        Verify::Exact => "Decide by exact Jaccard similarity, on shingles kept on disk",
    })
}

pub(super) fn keep(rule: &str) -> Result<Keep, &'static str> {
    match rule.split_once(':') {
        None if rule == "first" => Ok(Keep::First),
        None if rule == "longest" => Ok(Keep::Longest),
        Some(("max", path)) if !path.is_empty() => Ok(Keep::Max(path.into())),
        Some(("min", path)) if !path.is_empty() => Ok(Keep::Min(path.into())),
        _ => Err("expected first, longest, max:FIELD or min:FIELD"),
    }
}

pub(super) fn emit() -> impl TypedValueParser<Value = Emit> {
    described(|emit| match emit {
        Emit::Unique => "The records that are kept",
        Emit::Duplicates => "The records that are dropped",
        Emit::Annotated => "Every record, with its verdict under the key \"dedup\"",
    })
}

#[cfg(feature = "server")]
pub(super) fn durability() -> impl TypedValueParser<Value = crate::state::Durability> {
    use crate::state::Durability;

    described(|durability| match durability {
        Durability::Synced => "Once it is on disk",
        Durability::Written => {
            "Once the system has it. Faster; a crash loses nothing, and a power cut up to a second"
        }
    })
}
