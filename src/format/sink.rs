//! A sink is an output file. It writes the records that workers have rendered, and what their
//! format needs around them, such as a table's header or Parquet's footer.
//!
//! The output takes its format from the first input that is not blank.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::ops::Range;
use std::sync::Arc;

use super::chunk::Chunk;
use super::compression::{Codec, OutputCompression};
use super::input::Input;
use super::layout::Layout;
#[cfg(feature = "parquet")]
use super::parquet::{ParquetLayout, ParquetWriter, WriterOptions};

/// What is to be written for one chunk: first the `spans`, and then the `bytes`.
#[derive(Default)]
pub(crate) struct Rendered {
    /// Ranges of the chunk that are written unchanged, without being copied.
    pub spans: Vec<Range<usize>>,
    /// Records that were annotated or compressed.
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SinkOptions {
    pub compression: OutputCompression,
    /// Whether each record carries its verdict, for which tables and Parquet need more columns.
    pub annotates: bool,
    /// Whether all its records come from one input.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    pub has_one_input: bool,
}

pub(crate) struct Sink {
    file: File,
    options: SinkOptions,
    /// The input whose format the output has. It is `None` before the first write.
    template: Option<Arc<Input>>,
    has_written_records: bool,
    #[cfg(feature = "parquet")]
    parquet_writer: Option<ParquetWriter>,
}

impl Sink {
    pub(crate) fn new(file: File, options: SinkOptions) -> Self {
        Self {
            file,
            options,
            template: None,
            has_written_records: false,
            #[cfg(feature = "parquet")]
            parquet_writer: None,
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
        if let Some(writer) = &mut self.parquet_writer {
            return match &chunk.rows {
                Some(rows) => writer.write(rows, &rendered.spans),
                None => Ok(()),
            };
        }
        self.write_records(chunk, rendered)
    }

    /// Whether what has been written can be read before [`Sink::finish`].
    pub(crate) fn is_readable(&self) -> bool {
        #[cfg(feature = "parquet")]
        if self.parquet_writer.is_some() {
            return false;
        }
        true
    }

    /// Completes the output, and returns its file.
    pub(crate) fn finish(self) -> io::Result<File> {
        #[cfg(feature = "parquet")]
        if let Some(writer) = self.parquet_writer {
            writer.finish()?;
            return Ok(self.file);
        }
        // A compressed file of no bytes would not be valid, so it gets an empty member.
        if !self.has_written_records
            && let Some(template) = &self.template
        {
            self.write_member(template, b"")?;
        }
        Ok(self.file)
    }

    /// Gives the output the format of `input`, and writes whatever comes before the records.
    fn begin(&mut self, input: &Arc<Input>) -> io::Result<()> {
        let annotates = self.options.annotates;
        match &input.layout {
            Layout::Lines | Layout::Warc(_) if annotates => {
                let name = &input.name;
                let cause = format!("{name} has no place for an annotation; use --matches");
                return Err(io::Error::other(cause));
            }
            Layout::Jsonl | Layout::Lines | Layout::Warc(_) => {
                // Nothing comes before these records, but a bad level has to be reported here.
                self.codec_for(input)?;
            }
            Layout::Table(table) => {
                let preamble = if annotates {
                    table.annotated_preamble()
                } else {
                    table.preamble_with_line_end()
                };
                self.write_member(input, &preamble)?;
            }
            #[cfg(feature = "parquet")]
            Layout::Parquet(layout) => self.begin_parquet(layout)?,
        }
        self.template = Some(Arc::clone(input));
        Ok(())
    }

    #[cfg(feature = "parquet")]
    fn begin_parquet(&mut self, layout: &ParquetLayout) -> io::Result<()> {
        let SinkOptions {
            compression,
            annotates,
            has_one_input,
        } = self.options;
        let options = WriterOptions {
            compression,
            annotates,
            has_one_input,
        };
        let writer = ParquetWriter::new(self.file.try_clone()?, layout, options)?;
        self.parquet_writer = Some(writer);
        Ok(())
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

    /// Writes `bytes` with the compression that the records of `input` get.
    fn write_member(&self, input: &Input, bytes: &[u8]) -> io::Result<()> {
        let mut member = Vec::new();
        self.codec_for(input)?.pack(bytes, &mut member);
        (&self.file).write_all(&member)
    }

    fn codec_for(&self, input: &Input) -> io::Result<Codec> {
        let codec = self.options.compression.codec(input.compression);
        codec.map_err(io::Error::other)
    }
}

fn check_same_format(template: &Arc<Input>, input: &Arc<Input>) -> io::Result<()> {
    if Arc::ptr_eq(template, input) || template.layout.can_share_output_with(&input.layout) {
        return Ok(());
    }
    Err(io::Error::other(format!(
        "{} has another format or other columns than {}; use `dyft batch`",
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
