//! The index that pandas notes in the metadata of Parquet and Arrow files.
//!
//! pandas stores an index of consecutive numbers only as their range, and ignores that range once a
//! row is missing. So such an index cannot survive a drop.

use serde_json::Value;

pub(super) const METADATA_KEY: &str = "pandas";

/// An index that is stored as a range, and says more than the rows' positions.
pub(super) enum RangeIndex {
    /// It was a column once, such as the ids.
    Named(String),
    /// It gives the positions that the rows had in a larger frame.
    Shifted,
}

impl RangeIndex {
    /// `note` is the metadata under [`METADATA_KEY`].
    pub(super) fn in_note(note: &str) -> Option<Self> {
        let note: Value = serde_json::from_str(note).ok()?;
        let index = &note["index_columns"][0];
        if index["kind"] != "range" {
            return None;
        }
        match &index["name"] {
            Value::Null if index["start"] == 0 && index["step"] == 1 => None,
            Value::Null => Some(Self::Shifted),
            Value::String(name) => Some(Self::Named(name.clone())),
            other => Some(Self::Named(other.to_string())),
        }
    }
}
