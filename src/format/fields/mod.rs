//! Picks a record's text, id, time and scope from its fields, in the same way for every format.
//!
//! A *path* names a field, with a dot for each level of nesting, as in `meta.url`. The items
//! of a list are named by their numbers from zero, as in `messages.1.content`.
//!
//! 1. [`FieldPaths`] holds the paths that the user gave.
//! 2. [`FieldSelector`] adds the default paths and numbers them all.
//! 3. A format shows the selector the name of each field in a record, and gets a [`PathMatch`].
//!    If the field is wanted, the format stores its value in [`FieldValues`].
//! 4. The selector then says which of the stored values is the text, which is the id, and so on.

mod attachments;
mod chat;
mod path_set;
mod paths;
mod selector;
mod text;
mod values;

pub(super) use attachments::digest_attachments;
pub(crate) use path_set::BodyPath;
pub(super) use path_set::{BestField, PathMatch, PathPrefix};
pub(crate) use paths::{AUTO_TIME_PATH, FieldContent, FieldPaths};
pub(super) use paths::{ID_FIELD, TEXT_FIELD};
pub(crate) use selector::FieldSelector;
pub(crate) use values::{FieldValues, Value, ValueKind};
