//! Opens an input: recognises its compression and its format, and chooses how to cut it.

use std::error::Error;
use std::fs::File;
use std::io::{self, Seek};
use std::ops::Range;
use std::sync::Arc;

use super::Input;
use super::detect::LayoutDetector;
use super::path::InputPath;
use super::peek::{MAX_HEAD_LEN, Peeked, peek_signature};
use super::text::prepare_text;
use crate::failure::{Context, Result};
use crate::format::chunker::{Chunker, Cutter, SeekingCutter, StreamingCutter};
use crate::format::compression::Compression;
use crate::format::encoding::ENCODING_SIGNATURE_LEN;
use crate::format::fields::FieldSelector;
use crate::format::layout::{Format, Layout};
use crate::format::source::{ByteStream, MonitoredSource, ReadMonitor, SourceKind, is_temporary};
use crate::sys::{self, FileKind};

const PARQUET_MAGIC: &[u8] = b"PAR1";
const TAR_MAGIC: &[u8] = b"ustar";
/// Where a tar header has its magic bytes.
const TAR_MAGIC_RANGE: Range<usize> = 257..262;

/// The settings with which inputs are read.
#[derive(Clone)]
pub(crate) struct Opener {
    pub max_record_size: usize,
    /// The format that the user named, if any.
    pub format: Option<Format>,
    /// How many bytes of later inputs may be decompressed while an earlier one is being read.
    pub read_ahead: usize,
    pub monitor: ReadMonitor,
}

/// An open file, and what its raw bytes showed.
struct OpenFile {
    file: Arc<File>,
    kind: SourceKind,
    compression: Compression,
    /// The offset at which reading began, if the file can be read at any offset. Standard input
    /// need not be at the start of its file.
    start: Option<u64>,
    /// How many raw bytes were read to recognise the compression.
    peeked_len: usize,
}

impl OpenFile {
    /// The offset of the content, if it can be read straight from the file.
    fn plain_start(&self) -> Option<u64> {
        if self.compression != Compression::None {
            return None;
        }
        self.start
    }
}

impl Opener {
    /// Returns a description of the input, and the chunker that reads it.
    pub(crate) fn open(
        &self,
        path: &InputPath,
        selector: &FieldSelector,
    ) -> Result<(Input, Chunker)> {
        let (input, cutter) = self.identify(path, selector).cannot("read", &path.name)?;
        let chunker = Chunker {
            cutter,
            max_record_size: self.max_record_size,
            monitor: self.monitor.clone(),
        };
        Ok((input, chunker))
    }

    fn identify(
        &self,
        path: &InputPath,
        selector: &FieldSelector,
    ) -> Result<(Input, Cutter), Box<dyn Error>> {
        let (open_file, stream) = self.open_decompressed(path)?;
        // No signature that is waited for is longer than that of an encoding.
        let peeked = peek_signature(stream, ENCODING_SIGNATURE_LEN);
        if peeked.head.starts_with(PARQUET_MAGIC) {
            let file = self.seekable_parquet_file(&open_file, peeked.stream)?;
            let (layout, cutter) = open_parquet(file)?;
            let input = Input {
                compression: open_file.compression,
                layout,
                ..Input::without_file(path.name.clone(), path.number)
            };
            return Ok((input, cutter));
        }
        if peeked.head.get(TAR_MAGIC_RANGE) == Some(TAR_MAGIC) {
            return Err("it is a tar archive; unpack it and name the folder".into());
        }
        self.open_text(path, selector, open_file, peeked)
    }

    /// Opens the file, and returns it with a stream of its decompressed bytes.
    fn open_decompressed(
        &self,
        path: &InputPath,
    ) -> Result<(OpenFile, ByteStream), Box<dyn Error>> {
        let mut file = path.file()?;
        let kind = source_kind(&file);
        let start = match kind {
            SourceKind::Stored => file.stream_position().ok(),
            SourceKind::Live => None,
        };
        let file = Arc::new(file);
        let source = MonitoredSource::new(Arc::clone(&file), kind, self.monitor.clone());
        let raw = peek_signature(Box::new(source), Compression::MAGIC_LEN);
        let compression = Compression::detect(&raw.head)?;

        // Text may be empty, but a compressed or Parquet file has at least a signature.
        let needs_signature = path.has_codec_extension() || path.extension() == "parquet";
        if raw.head.is_empty() && needs_signature && !self.monitor.is_stopped() {
            return Err("it is empty, so it was cut short; fetch it again".into());
        }
        let open_file = OpenFile {
            file,
            kind,
            compression,
            start,
            peeked_len: raw.head.len(),
        };
        Ok((open_file, compression.decompress(raw.stream)?))
    }

    fn open_text(
        &self,
        path: &InputPath,
        selector: &FieldSelector,
        open_file: OpenFile,
        decompressed: Peeked,
    ) -> Result<(Input, Cutter), Box<dyn Error>> {
        let detector = LayoutDetector {
            given_format: self.format,
            extension: &path.extension(),
            selector,
        };
        let text = prepare_text(decompressed, &detector)?;

        // A file that fits in the head has been read already, so seeking would gain nothing.
        let is_large = open_file.peeked_len == MAX_HEAD_LEN;
        let suits_seeking = is_large && text.layout == Layout::Jsonl && !text.is_converted;
        let cutter = if suits_seeking && let Some(start) = open_file.plain_start() {
            self.monitor.uncount(open_file.peeked_len);
            Cutter::Seeking(SeekingCutter::new(open_file.file, start))
        } else {
            let streaming = StreamingCutter::new(text.stream, open_file.kind, &text.layout);
            Cutter::Streaming(streaming)
        };
        let input = Input {
            name: path.name.clone(),
            number: path.number,
            compression: open_file.compression,
            layout: text.layout,
            lines_skipped: text.lines_skipped,
            is_blank: text.is_blank,
            is_recognised: text.is_recognised,
        };
        Ok((input, cutter))
    }

    /// Parquet is read from its end, so anything but a whole, plain file has to be saved first.
    fn seekable_parquet_file(&self, open_file: &OpenFile, stream: ByteStream) -> io::Result<File> {
        if open_file.plain_start() != Some(0) {
            return save_to_temporary_file(stream);
        }
        self.monitor.uncount(open_file.peeked_len);
        open_file.file.try_clone()
    }
}

fn source_kind(file: &File) -> SourceKind {
    match sys::file_info(file) {
        // Files such as those in `/proc` claim a length of zero, though they have content.
        Ok(info) if info.kind == FileKind::Regular && info.len > 0 => SourceKind::Stored,
        _ => SourceKind::Live,
    }
}

fn save_to_temporary_file(mut stream: ByteStream) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    loop {
        match io::copy(&mut stream, &mut file) {
            Ok(_) => return Ok(file),
            Err(error) if is_temporary(&error) => {}
            Err(error) => return Err(error),
        }
    }
}

#[cfg(feature = "parquet")]
fn open_parquet(file: File) -> Result<(Layout, Cutter), String> {
    let cutter = crate::format::parquet::ParquetCutter::open(file)?;
    let layout = Layout::Parquet(cutter.layout());
    Ok((layout, Cutter::Parquet(Box::new(cutter))))
}

#[cfg(not(feature = "parquet"))]
fn open_parquet(_file: File) -> Result<(Layout, Cutter), String> {
    Err("it is Parquet, and this dyft was built without the `parquet` feature".into())
}
