//! Reads just as much of a JSON value as is needed, without building a tree.
//!
//! It accepts what real dumps hold even though JSON forbids it: `NaN` and `Infinity`, lone
//! surrogates, and strings with control characters or bytes that are not UTF-8. Values that are
//! not wanted are only checked for balanced brackets and closed strings, at any depth.

mod cursor;
mod escapes;
mod extraction;
mod locating;
mod outline;
mod strings;
#[cfg(test)]
mod tests;
mod validity;
mod writing;

pub(crate) use cursor::SyntaxError;
pub(crate) use extraction::extract;
pub(super) use extraction::extract_as_text;
#[cfg(feature = "parquet")]
pub(super) use extraction::extract_nested;
pub(super) use locating::find_string;
#[cfg(feature = "server")]
pub(crate) use outline::elements;
pub(crate) use outline::members;
pub(super) use outline::{LeadingMember, field_names, leading_members};
pub(super) use strings::{append_content, append_strings};
pub(crate) use validity::is_valid;
pub(super) use writing::append_as_ascii;
#[cfg(feature = "parquet")]
pub(super) use writing::{append_key, append_string, close};
