//! Cuts paragraphs out of a record's text, and leaves all its other bytes as they are.

use std::ops::Range;

use super::chunk::Chunk;
use super::fields::{BodyPath, FieldSelector};
use super::input::Input;
use super::layout::Layout;
use super::line_ends::LineEnds;
#[cfg(feature = "parquet")]
use super::parquet;
use super::rendered::Rewritten;
use super::{json, warc};
use crate::passage::LineCut;

/// A record's text, as it is stored.
pub(crate) struct StoredText<'a> {
    pub input: &'a Input,
    pub chunk: &'a Chunk,
    /// The record's range in the chunk.
    pub record: Range<usize>,
    pub selector: &'a FieldSelector,
    pub path: BodyPath,
}

impl StoredText<'_> {
    fn record_bytes(&self) -> &[u8] {
        &self.chunk.bytes()[self.record.clone()]
    }

    /// Fails with the cause and a remedy if [`StoredText::cut`] would not work.
    #[inline]
    pub(crate) fn check(&self) -> Result<(), &'static str> {
        match &self.input.layout {
            Layout::Jsonl | Layout::Table(_) => Ok(()),
            Layout::Json(json) if json.holds_objects => Ok(()),
            Layout::Warc
                if warc::has_plain_text_at(self.record_bytes(), self.selector, self.path) =>
            {
                Ok(())
            }
            Layout::Warc => Err("it is a web page, whose text `dyft text` gives as JSON Lines"),
            #[cfg(feature = "parquet")]
            Layout::Parquet(layout) => {
                parquet::text_column(layout, self.selector, self.path).map(drop)
            }
            _ => Err("only JSON objects, tables, Parquet and WET are rewritten, \
                 and `dyft text` gives any text as JSON Lines"),
        }
    }

    /// For a text that has passed [`StoredText::check`].
    pub(crate) fn cut(&self, cuts: &[LineCut]) -> Rewritten {
        const WAS_READ: &str = "its text was read from there";
        #[cfg(feature = "parquet")]
        if let Layout::Parquet(layout) = &self.input.layout {
            let column = parquet::text_column(layout, self.selector, self.path).expect(WAS_READ);
            return Rewritten::Cell {
                column,
                cuts: cuts.to_vec(),
            };
        }
        let record = self.record_bytes();
        let masked = self.input.encoding.masked(record);
        Rewritten::Record(match &self.input.layout {
            Layout::Warc => warc::cut_block(record, cuts),
            Layout::Table(table) => {
                let field = table
                    .text_field(&masked, self.selector, self.path)
                    .expect(WAS_READ);
                table.cut_field(record, field, cuts)
            }
            _ => {
                let text = json::find_string(&masked, self.selector, self.path).expect(WAS_READ);
                LineEnds::of_json_string(&masked, text).cut(record, cuts)
            }
        })
    }
}
