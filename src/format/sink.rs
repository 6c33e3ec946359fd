//! An output file: what a format needs before and after its records.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::ops::Range;
use std::sync::Arc;

use super::chunker::Chunk;
use super::compression::OutputCompression;
use super::input::Input;
use super::layout::Layout;

/// What is to be written of a chunk.
#[derive(Default)]
pub(crate) struct Rendered {
    /// Parts of the chunk, and then `bytes`.
    pub spans: Vec<Range<usize>>,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SinkOptions {
    pub compression: OutputCompression,
    /// Whether each record carries its verdict, for which a table needs more columns.
    pub annotates: bool,
}

pub(crate) struct Sink {
    file: File,
    output_compression: OutputCompression,
    annotates: bool,
    first: Option<Arc<Input>>,
    has_bytes: bool,
    #[cfg(feature = "parquet")]
    parquet: Option<super::parquet::Writer>,
}

impl Sink {
    pub(crate) fn new(file: File, options: SinkOptions) -> Self {
        let SinkOptions {
            compression: output_compression,
            annotates,
        } = options;
        Self {
            file,
            output_compression,
            annotates,
            first: None,
            has_bytes: false,
            #[cfg(feature = "parquet")]
            parquet: None,
        }
    }

    fn pack(&self, input: &Input, bytes: &[u8]) -> io::Result<()> {
        let mut member = Vec::new();
        self.output_compression
            .codec(input.compression)
            .map_err(io::Error::other)?
            .pack(bytes, &mut member);
        (&self.file).write_all(&member)
    }

    fn begin(&mut self, input: &Arc<Input>) -> io::Result<()> {
        match &input.layout {
            #[cfg(feature = "parquet")]
            Layout::Parquet(columns) => {
                self.parquet = Some(super::parquet::Writer::new(
                    self.file.try_clone()?,
                    columns,
                    self.output_compression,
                    self.annotates,
                )?);
            }
            Layout::Table(table) => self.pack(input, &table.output_top(self.annotates))?,
            Layout::Lines | Layout::Warc(_) if self.annotates => {
                return Err(io::Error::other(format!(
                    "{} has no place for an annotation; use --matches",
                    input.name
                )));
            }
            _ => {
                _ = self
                    .output_compression
                    .codec(input.compression)
                    .map_err(io::Error::other)?
            }
        }
        self.first = Some(Arc::clone(input));
        Ok(())
    }

    pub(crate) fn write(
        &mut self,
        input: &Arc<Input>,
        chunk: &Chunk,
        output: &Rendered,
    ) -> io::Result<()> {
        match &self.first {
            Some(_) if input.is_blank => return Ok(()),
            Some(first) if first.is_blank => self.begin(input)?,
            None => self.begin(input)?,
            Some(first) if Arc::ptr_eq(first, input) || first.layout.continues(&input.layout) => {}
            Some(first) => {
                let cause = format!(
                    "{} has another format or other columns than {}; use `dyft batch`",
                    input.name, first.name
                );
                return Err(io::Error::other(cause));
            }
        }
        #[cfg(feature = "parquet")]
        if let Some(writer) = &mut self.parquet {
            return chunk
                .rows
                .as_ref()
                .map_or(Ok(()), |rows| writer.write(rows));
        }
        // Kept records go from the chunk to the system without a copy.
        let parts = output
            .spans
            .iter()
            .map(|span| &chunk.bytes()[span.clone()])
            .chain([&output.bytes[..]]);
        let mut slices: Vec<_> = parts
            .filter(|part| !part.is_empty())
            .map(IoSlice::new)
            .collect();
        let mut rest = &mut slices[..];
        while !rest.is_empty() {
            self.has_bytes = true;
            match self.file.write_vectored(rest) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(len) => IoSlice::advance_slices(&mut rest, len),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Whether what has been written can be read before [`Sink::finish`].
    pub(crate) fn is_readable(&self) -> bool {
        #[cfg(feature = "parquet")]
        return self.parquet.is_none();
        #[cfg(not(feature = "parquet"))]
        true
    }

    pub(crate) fn finish(self) -> io::Result<File> {
        #[cfg(feature = "parquet")]
        if let Some(writer) = self.parquet {
            return writer.finish().map(|()| self.file);
        }
        // A compressed file of no bytes would not be valid.
        self.first
            .as_ref()
            .filter(|_| !self.has_bytes)
            .map_or(Ok(()), |input| self.pack(input, b""))?;
        Ok(self.file)
    }
}
