//! A sink is an output file. It writes the records that workers have rendered, and what their
//! format needs around them, such as a table's header or Parquet's footer.
//!
//! The output takes its format from the first input that is not blank.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::sync::Arc;

use super::chunk::Chunk;
use super::compression::Codec;
use super::encoding::BYTE_ORDER_MARK;
use super::input::Input;
use super::json_file::USUAL_CLOSING;
use super::layout::Layout;
use super::rendered::{Rendered, SinkOptions};
#[cfg(feature = "parquet")]
use super::row_writer::RowWriter;

pub(crate) struct Sink {
    file: File,
    options: SinkOptions,
    /// The input whose format the output has. It is `None` before the first write.
    template: Option<Arc<Input>>,
    has_written_records: bool,
    /// What ends the output, if it is a JSON array.
    closing: Option<Vec<u8>>,
    #[cfg(feature = "parquet")]
    row_writer: Option<RowWriter>,
}

impl Sink {
    pub(crate) fn new(file: File, options: SinkOptions) -> Self {
        Self {
            file,
            options,
            template: None,
            has_written_records: false,
            closing: None,
            #[cfg(feature = "parquet")]
            row_writer: None,
        }
    }

    /// Writes what was rendered for a chunk of `input`.
    pub(crate) fn write(
        &mut self,
        input: &Arc<Input>,
        chunk: &Chunk,
        rendered: &Rendered,
    ) -> io::Result<()> {
        // A blank input has no format to clash with the others, and nothing to write.
        if input.is_blank && self.template.is_some() {
            return Ok(());
        }
        match &self.template {
            Some(template) if !template.is_blank => check_same_format(template, input)?,
            _ => self.begin(input)?,
        }
        #[cfg(feature = "parquet")]
        if let Some(writer) = &mut self.row_writer {
            return writer.write(chunk, rendered);
        }
        if self.closing.is_some() && self.has_written_records && !rendered.is_empty() {
            self.write_member(input, b",")?;
        }
        if rendered.closing.is_some() {
            self.closing.clone_from(&rendered.closing);
        }
        self.write_records(chunk, rendered)
    }

    /// Whether what has been written can be read before [`Sink::finish`].
    pub(crate) fn is_readable(&self) -> bool {
        #[cfg(feature = "parquet")]
        if self.row_writer.is_some() {
            return false;
        }
        self.closing.is_none()
    }

    /// Completes the output, and returns its file.
    pub(crate) fn finish(self) -> io::Result<File> {
        #[cfg(feature = "parquet")]
        if let Some(writer) = self.row_writer {
            writer.finish()?;
            return Ok(self.file);
        }
        match (&self.template, &self.closing) {
            (Some(template), Some(closing)) => self.write_member(template, closing)?,
            // A compressed file of no bytes would not be valid, so it gets an empty member.
            (Some(template), None) if !self.has_written_records => {
                self.write_member(template, b"")?
            }
            _ => {}
        }
        Ok(self.file)
    }

    /// Gives the output the format of `input`, and writes whatever comes before the records.
    fn begin(&mut self, input: &Arc<Input>) -> io::Result<()> {
        let annotation = self.options.annotation;
        if annotation.is_some() && !self.has_place_for_annotation(&input.layout) {
            let name = &input.name;
            let cause = format!("{name} has no place for an annotation; use --matches");
            return Err(io::Error::other(cause));
        }
        if annotation.has_copies
            && let Layout::Table(table) = &input.layout
        {
            table.check_takes_copies().map_err(io::Error::other)?;
        }
        #[cfg(feature = "parquet")]
        {
            self.row_writer = RowWriter::for_layout(&input.layout, &self.file, self.options)?;
            if self.row_writer.is_some() {
                self.template = Some(Arc::clone(input));
                return Ok(());
            }
        }
        // Even if nothing comes before the records, a bad level has to be reported here.
        self.codec_for(input)?;
        let mut preamble = match &input.layout {
            Layout::Table(table) if annotation.is_some() => {
                table.annotated_preamble(annotation, input.encoding)
            }
            Layout::Table(table) => table.preamble_with_line_end(),
            Layout::Json(json) => {
                self.closing = json.is_array.then(|| USUAL_CLOSING.into());
                json.opening.clone()
            }
            _ => Vec::new(),
        };
        if input.conversion.has_mark {
            preamble = [BYTE_ORDER_MARK, &preamble].concat();
        }
        if !preamble.is_empty() {
            self.write_member(input, &preamble)?;
        }
        self.template = Some(Arc::clone(input));
        Ok(())
    }

    fn has_place_for_annotation(&self, layout: &Layout) -> bool {
        match layout {
            Layout::Lines | Layout::Warc => false,
            Layout::Json(json) => json.holds_objects,
            Layout::Document(file) => self.options.lists_documents || file.is_companion,
            _ => true,
        }
    }

    /// Passes all parts to the system at once, so that kept records are never copied.
    fn write_records(&mut self, chunk: &Chunk, rendered: &Rendered) -> io::Result<()> {
        let mut slices = Vec::new();
        for span in &rendered.spans {
            slices.push(IoSlice::new(&chunk.bytes()[span.clone()]));
        }
        slices.push(IoSlice::new(&rendered.bytes));
        slices.retain(|slice| !slice.is_empty());
        if !slices.is_empty() {
            self.has_written_records = true;
        }
        write_all_vectored(&mut self.file, &mut slices)
    }

    /// Writes `bytes` with the conversion and the compression that the records of `input` get.
    fn write_member(&self, input: &Input, bytes: &[u8]) -> io::Result<()> {
        let mut member = Vec::new();
        let mut converted = bytes.to_vec();
        input.conversion.undo(&mut converted);
        self.codec_for(input)?.pack(&converted, &mut member);
        (&self.file).write_all(&member)
    }

    fn codec_for(&self, input: &Input) -> io::Result<Codec> {
        let codec = self.options.compression.codec(input.compression);
        codec.map_err(io::Error::other)
    }
}

fn check_same_format(template: &Arc<Input>, input: &Arc<Input>) -> io::Result<()> {
    let (ours, theirs) = (template.conversion, input.conversion);
    let difference = if Arc::ptr_eq(template, input) {
        return Ok(());
    } else if !template.layout.can_share_output_with(&input.layout) {
        "another format or other columns or types"
    } else if ours.swaps_line_ends != theirs.swaps_line_ends || ours.utf16 != theirs.utf16 {
        "other line ends or another byte order"
    } else {
        return Ok(());
    };
    Err(io::Error::other(format!(
        "{} has {difference} than {}; use `dyft batch`",
        input.name, template.name
    )))
}

/// The standard library's method of this name is not stable yet.
fn write_all_vectored(file: &mut File, mut slices: &mut [IoSlice]) -> io::Result<()> {
    while !slices.is_empty() {
        match file.write_vectored(slices) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => IoSlice::advance_slices(&mut slices, written),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
