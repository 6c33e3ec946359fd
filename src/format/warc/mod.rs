//! WARC and WET files (ISO 28500), in which web crawls are stored.
//!
//! A record is a *version line* such as `WARC/1.0`, some *headers*, a blank line, a *block* of
//! content and two more line ends. Only records that hold a page or its text are *documents*. The
//! fields of a document are its headers, `text` and `id`.

mod cutting;
mod framing;
mod headers;
mod http;
mod records;
mod revisits;

pub(super) use cutting::{cut_block, has_plain_text_at};
pub(super) use framing::{MAGIC, frame};
pub(super) use records::{field_names, for_each_record};
pub(crate) use revisits::{Link, TargetKey, links};
