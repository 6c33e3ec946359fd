//! Arrow's IPC format, in which Hugging Face saves data sets. Feather 2 is the same.
//!
//! A *stream* is a series of *messages*: a schema, and then dictionaries and *batches* of rows,
//! each stored column by column. A *file* is a stream with a footer that lists the messages.
//!
//! | File | Job |
//! |---|---|
//! | `messages` | Reads the messages, and holds them to a limit on size |
//! | `cutter` | Decodes them, and cuts each batch into chunks |
//! | `records`, `values` | Put together the values of the fields that are wanted |
//! | `writer` | Writes the rows of each batch that are kept, as one batch again |

mod cutter;
mod layout;
mod messages;
mod records;
mod values;
mod writer;

pub(super) use cutter::ArrowCutter;
pub(super) use layout::have_same_meaning;
pub(crate) use layout::{ArrowLayout, ArrowRows};
pub(super) use messages::Messages;
pub(super) use records::for_each_record;
pub(super) use writer::{ArrowWriter, annotated_schema};
