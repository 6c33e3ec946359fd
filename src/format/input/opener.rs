//! Opens an input: recognises its compression and its format, and chooses how to cut it.

use std::error::Error;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::Arc;

use encoding_rs::Encoding;

use super::Input;
use super::columnar;
use super::detect::LayoutDetector;
use super::foreign;
use super::path::{InputPath, InputRole};
use super::peek::{HEAD_LEN, Peeked, peek_signature};
use super::text::prepare_text;
use crate::failure::{Context, Result};
use crate::format::chunker::{Chunker, Cutter, SeekingCutter, StreamingCutter};
use crate::format::compression::Compression;
use crate::format::document::DocumentLayout;
use crate::format::encoding::ENCODING_SIGNATURE_LEN;
use crate::format::fields::FieldSelector;
use crate::format::layout::{Format, Layout};
use crate::format::record::Problem;
use crate::format::source::{ByteStream, MonitoredSource, Patient, ReadMonitor, SourceKind};
use crate::sys::{self, FileKind};

const PARQUET_MAGIC: &[u8] = b"PAR1";
const ARROW_FILE_MAGIC: &[u8] = b"ARROW1\0\0";
/// It starts each message of a stream.
const ARROW_STREAM_MAGIC: &[u8] = &[0xFF; 4];

/// The settings with which inputs are read.
#[derive(Clone)]
pub(crate) struct Opener {
    pub max_record_size: usize,
    /// The format that the user named, if any.
    pub format: Option<Format>,
    /// The encoding that the user named, if any.
    pub encoding: Option<&'static Encoding>,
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
        if path.role != InputRole::Records {
            return self.open_document(path);
        }
        let (open_file, stream) = self.open_decompressed(path)?;
        // No signature that is waited for is longer than that of an encoding.
        let peeked = peek_signature(stream, ENCODING_SIGNATURE_LEN);
        let head = &peeked.head;
        // Streams from before 2019 have no signature.
        let is_arrow = self.format == Some(Format::Arrow) && !foreign::is_text(head);
        let (layout, cutter) = if head.starts_with(PARQUET_MAGIC) && !foreign::is_text(head) {
            columnar::open_parquet(self.seekable_file(&open_file, peeked.stream)?)?
        } else if head.starts_with(ARROW_FILE_MAGIC) {
            let file = self.seekable_file(&open_file, peeked.stream)?;
            columnar::open_arrow_file(file, self.max_record_size)?
        } else if head.starts_with(ARROW_STREAM_MAGIC) || is_arrow {
            columnar::open_arrow_stream(peeked.stream, self.max_record_size)?
        } else {
            foreign::refuse_binary(head)?;
            return self.open_text(path, selector, open_file, peeked);
        };
        let input = Input {
            compression: open_file.compression,
            layout,
            ..Input::without_file(path.name.clone(), path.number)
        };
        Ok((input, cutter))
    }

    /// A document is copied as it is, so it is decompressed only where it is parsed.
    fn open_document(&self, path: &InputPath) -> Result<(Input, Cutter), Box<dyn Error>> {
        let mut bytes = Vec::new();
        let limit = self.max_record_size;
        path.file()?
            .take(limit as u64 + 1)
            .read_to_end(&mut bytes)?;
        if bytes.len() > limit {
            return Err(Problem::too_large(limit).cause.into());
        }
        self.monitor.count(bytes.len());
        let layout = Layout::Document(DocumentLayout {
            name: path.name.clone(),
            extension: path.extension(),
            given_encoding: self.encoding,
            is_companion: path.role == InputRole::Companion,
        });
        let input = Input {
            layout,
            ..Input::without_file(path.name.clone(), path.number)
        };
        Ok((input, Cutter::Document(bytes)))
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

        // Text may be empty, but a compressed or binary file has at least a signature.
        let needs_signature = path.has_codec_extension()
            || ["parquet", "arrow", "feather"].contains(&path.extension().as_str());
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
            given_encoding: self.encoding,
            extension: &path.extension(),
            selector,
        };
        let text = prepare_text(decompressed, &detector)?;

        // A file that fits in the head has been read already, so seeking would gain nothing.
        let is_large = open_file.peeked_len == HEAD_LEN;
        let suits_seeking = is_large && text.layout == Layout::Jsonl && !text.is_converted;
        let cutter = if suits_seeking && let Some(start) = open_file.plain_start() {
            self.monitor.uncount(open_file.peeked_len);
            Cutter::Seeking(SeekingCutter::new(open_file.file, start))
        } else {
            let streaming =
                StreamingCutter::new(text.stream, open_file.kind, &text.layout, text.encoding);
            Cutter::Streaming(streaming)
        };
        let input = Input {
            name: path.name.clone(),
            number: path.number,
            compression: open_file.compression,
            layout: text.layout,
            encoding: text.encoding,
            conversion: text.conversion,
            is_format_given: self.format.is_some(),
            lines_skipped: text.lines_skipped,
            is_blank: text.is_blank,
            is_recognised: text.is_recognised,
        };
        Ok((input, cutter))
    }

    /// For a format that is read from its end. Anything but a whole, plain file is saved first.
    fn seekable_file(&self, open_file: &OpenFile, stream: ByteStream) -> io::Result<File> {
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

fn save_to_temporary_file(stream: ByteStream) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut Patient(stream), &mut file)?;
    Ok(file)
}
