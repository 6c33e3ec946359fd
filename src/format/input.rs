//! Opens an input and works out what it holds.

use std::fs::File;
use std::io::{self, Seek};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::chunker::{Chunker, Supply};
use super::compression::Compression;
use super::encoding::{self, BYTE_ORDER_MARK, ReturnsToFeeds};
use super::jsonl;
use super::source::{PEEK_LIMIT, Reader, Source, Watch, peek};
use crate::failure::{Context, Result};

/// What is known of an open input.
#[derive(Debug)]
pub(crate) struct Input {
    /// For messages and `FILE:LINE`.
    pub name: String,
}

/// How to read inputs.
#[derive(Clone)]
pub(crate) struct Reading {
    pub max_record: usize,
    pub watch: Watch,
}

/// Where an input is. `-` is standard input.
#[derive(Clone, Debug)]
pub(crate) struct Origin(pub PathBuf);

impl Origin {
    pub(crate) fn is_stdin(&self) -> bool {
        self.0 == Path::new("-")
    }

    pub(crate) fn name(&self) -> String {
        if self.is_stdin() { "stdin".into() } else { self.0.display().to_string() }
    }

    pub(crate) fn file(&self) -> io::Result<File> {
        if self.is_stdin() {
            Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
        } else {
            File::open(&self.0)
        }
    }

    pub(crate) fn metadata(&self) -> Result<std::fs::Metadata> {
        let metadata = if self.is_stdin() {
            self.file().and_then(|file| file.metadata())
        } else {
            self.0.metadata()
        };
        metadata.cannot("read", self.name())
    }
}

impl Reading {
    pub(crate) fn open(&self, origin: &Origin) -> Result<(Input, Chunker)> {
        let name = origin.name();
        let mut file = origin.file().cannot("read", &name)?;
        let is_regular = file.metadata().is_ok_and(|about| about.is_file() && about.len() > 0);
        let start = file.stream_position().ok().filter(|_| is_regular);
        let file = Arc::new(file);
        let source = Source::new(Arc::clone(&file), !is_regular, self.watch.clone());
        // No record is shorter than a magic number, but a blank line is.
        let has_magic =
            |head: &[u8]| head.len() >= Compression::MAGIC_LEN || head.ends_with(b"}\n");
        let (head, reader) = peek(Box::new(source), has_magic);
        let (compression, peeked) = (Compression::of(&head), head.len());

        let (head, reader, is_converted) =
            as_lines_of_utf8(compression.decoder(reader)).cannot("read", &name)?;
        jsonl::check_layout(head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&head))
            .cannot("read", &name)?;

        let supply = match start {
            Some(offset)
                if compression == Compression::None && !is_converted && peeked == PEEK_LIMIT =>
            {
                self.watch.uncount(peeked);
                Supply::Seekable { file, offset }
            }
            _ => Supply::Stream { reader, unfinished: Vec::new(), is_live: !is_regular },
        };
        let chunker = Chunker { supply, max_record: self.max_record, watch: self.watch.clone() };
        Ok((Input { name }, chunker))
    }
}

/// Returns the first lines, a reader of all, and whether anything had to be converted.
fn as_lines_of_utf8(reader: Reader) -> Result<(Vec<u8>, Reader, bool), &'static str> {
    let (head, mut reader) = peek(reader, |head| head.len() >= 8 || head.ends_with(b"}\n"));
    let utf16 = encoding::utf16_of(&head)?;
    if let Some(encoding) = utf16 {
        reader = encoding::transcode(reader, encoding);
    }
    let (mut head, mut reader) = peek(reader, |head| head.trim_ascii_start().contains(&b'\n'));
    let bare_returns = encoding::has_bare_returns(&head);
    if bare_returns {
        (head, reader) =
            peek(Box::new(ReturnsToFeeds(reader)), |head| head.trim_ascii_start().contains(&b'\n'));
    }
    Ok((head, reader, utf16.is_some() || bare_returns))
}
