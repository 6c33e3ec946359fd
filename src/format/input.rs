//! Opens an input and works out what it holds.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::chunker::{Chunker, Supply};
use super::compression::Compression;
use super::encoding::{self, BYTE_ORDER_MARK, ReturnsToFeeds};
use super::fields::Selector;
use super::layout::{Format, Framer, Layout};
use super::source::{PEEK_LIMIT, Reader, Source, Watch, peek};
use super::table::{TOP_LINES, Table};
use super::{jsonl, warc};
use crate::failure::{Context, Result};

/// What is known of an open input.
#[derive(Debug)]
pub(crate) struct Input {
    /// For messages and `FILE:LINE`.
    pub name: String,
    pub number: usize,
    pub compression: Compression,
    pub layout: Layout,
    /// The lines of a header.
    pub lines_skipped: u64,
    pub is_blank: bool,
    /// Whether its content or its name says what it is. Otherwise JSON Lines is a guess.
    pub is_recognised: bool,
}

impl Input {
    /// For records that come from no file, or are not read again.
    pub(crate) fn unread(name: String, number: usize) -> Self {
        Self {
            name,
            number,
            compression: Compression::None,
            layout: Layout::Jsonl,
            lines_skipped: 0,
            is_blank: false,
            is_recognised: true,
        }
    }
}

/// How to read inputs.
#[derive(Clone)]
pub(crate) struct Reading {
    pub max_record: usize,
    pub format: Option<Format>,
    /// The bytes that may be decompressed ahead of their turn.
    pub ahead: usize,
    pub watch: Watch,
}

/// Where an input is. `-` is standard input.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub path: PathBuf,
    pub name: String,
    /// Its position among all that a run reads.
    pub number: usize,
}

impl Origin {
    pub(crate) fn new(path: PathBuf, number: usize) -> Self {
        let name = if path == Path::new("-") { "stdin".into() } else { path.display().to_string() };
        Self { path, name, number }
    }

    fn is_stdin(&self) -> bool {
        self.path == Path::new("-")
    }

    pub(crate) fn file(&self) -> io::Result<File> {
        if self.is_stdin() {
            Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
        } else {
            File::open(&self.path)
        }
    }

    pub(crate) fn metadata(&self) -> Result<std::fs::Metadata> {
        let metadata = if self.is_stdin() {
            self.file().and_then(|file| file.metadata())
        } else {
            self.path.metadata()
        };
        metadata.cannot("read", &self.name)
    }

    /// The extension in lower case, and whether one of a codec follows it.
    pub(crate) fn extension(&self) -> (String, bool) {
        let of =
            |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_packed = Compression::EXTENSIONS.iter().any(|known| known.0 == of(&self.path));
        (if is_packed { of(&self.path.with_extension("")) } else { of(&self.path) }, is_packed)
    }
}

impl Reading {
    pub(crate) fn open(&self, origin: &Origin, selector: &Selector) -> Result<(Input, Chunker)> {
        let (input, supply) = self.examine(origin, selector).cannot("read", &origin.name)?;
        Ok((input, Chunker { supply, max_record: self.max_record, watch: self.watch.clone() }))
    }

    fn examine(
        &self,
        origin: &Origin,
        selector: &Selector,
    ) -> Result<(Input, Supply), Box<dyn std::error::Error>> {
        let mut file = origin.file()?;
        let is_regular = file.metadata().is_ok_and(|about| about.is_file() && about.len() > 0);
        let start = file.stream_position().ok().filter(|_| is_regular);
        let file = Arc::new(file);
        let source = Source::new(Arc::clone(&file), !is_regular, self.watch.clone());
        let (head, reader) = peek(Box::new(source), |head| {
            head.len() >= Compression::MAGIC_LEN || head.ends_with(b"\n")
        });
        let (compression, peeked, (extension, is_packed)) =
            (Compression::of(&head)?, head.len(), origin.extension());
        if peeked == 0 && (is_packed || extension == "parquet") && !self.watch.is_stopped() {
            return Err("it is empty, so it was cut short; fetch it again".into());
        }
        let mut input = Input { compression, ..Input::unread(origin.name.clone(), origin.number) };

        let (head, reader) =
            peek(compression.decoder(reader)?, |head| head.len() >= 8 || head.ends_with(b"\n"));
        if head.starts_with(b"PAR1") {
            let is_in_place = start == Some(0) && compression == Compression::None;
            self.watch.uncount(if is_in_place { peeked } else { 0 });
            let supply = open_parquet(
                if is_in_place { file.try_clone()? } else { spool(reader)? },
                &mut input,
            )?;
            return Ok((input, supply));
        }
        if head.get(257..262) == Some(b"ustar") {
            return Err("it is a tar archive; unpack it and name the folder".into());
        }
        let (mut reader, is_converted) =
            self.describe(&head, reader, &extension, selector, &mut input)?;
        let supply = match (start, &input.layout) {
            (Some(offset), Layout::Jsonl)
                if compression == Compression::None && !is_converted && peeked == PEEK_LIMIT =>
            {
                self.watch.uncount(peeked);
                Supply::Seekable { file, offset }
            }
            (_, layout) => {
                if let Layout::Table(table) = layout {
                    io::copy(&mut reader.by_ref().take(table.top.len() as u64), &mut io::sink())?;
                    input.lines_skipped = memchr::memchr_iter(b'\n', &table.top).count() as u64;
                }
                Supply::Stream {
                    reader,
                    framer: Framer::of(layout),
                    unfinished: Vec::new(),
                    is_live: !is_regular,
                }
            }
        };
        Ok((input, supply))
    }

    /// Finds the layout of text. Returns a reader of UTF-8 with line feeds, and whether that took
    /// a conversion.
    fn describe(
        &self,
        head: &[u8],
        mut reader: Reader,
        extension: &str,
        selector: &Selector,
        input: &mut Input,
    ) -> Result<(Reader, bool), &'static str> {
        let utf16 = encoding::utf16_of(head)?;
        if let Some(encoding) = utf16 {
            reader = encoding::transcode(reader, encoding);
        }
        let by_name = match extension {
            "csv" => Some(Format::Csv),
            "tsv" | "tab" => Some(Format::Tsv),
            "txt" => Some(Format::Lines),
            _ => None,
        };
        let decide =
            |head: &[u8], is_all: bool| detect(head, self.format, by_name, selector, is_all);
        let (mut head, mut reader) = peek(reader, |head| decide(head, false).is_some());
        let bare_returns = encoding::has_bare_returns(&head);
        if bare_returns {
            (head, reader) =
                peek(Box::new(ReturnsToFeeds(reader)), |head| decide(head, false).is_some());
        }
        let layout = decide(&head, true);
        let text = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&head);
        (input.is_blank, input.is_recognised) =
            (text.trim_ascii().is_empty() && head.len() < PEEK_LIMIT, layout.is_some());
        input.layout = layout.unwrap_or(Layout::Jsonl);
        match input.layout {
            Layout::Jsonl => jsonl::check_layout(text)?,
            Layout::Lines | Layout::Warc(_) => {
                _ = io::copy(
                    &mut reader.by_ref().take((head.len() - text.len()) as u64),
                    &mut io::sink(),
                )
            }
            _ => {}
        }
        Ok((reader, utf16.is_some() || bare_returns))
    }
}

/// What the user says comes first, then the content, then the name. Unless `is_all`, `None` asks
/// for more.
fn detect(
    head: &[u8],
    given: Option<Format>,
    by_name: Option<Format>,
    selector: &Selector,
    is_all: bool,
) -> Option<Layout> {
    let text = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head).trim_ascii_start();
    let lines = memchr::memchr_iter(b'\n', text).take(TOP_LINES).count();
    let is_all = is_all || lines == TOP_LINES;
    let whole_lines = if is_all {
        head
    } else {
        &head[..memchr::memrchr(b'\n', head).filter(|_| lines > 0)? + 1]
    };
    let opens_object = |line: &[u8]| {
        line.strip_prefix(b"{")
            .is_some_and(|rest| matches!(rest.trim_ascii_start(), [] | [b'"' | b'}', ..]))
    };
    let table = |delimiters: &[u8], is_certain| {
        Table::find(whole_lines, delimiters, selector, is_certain).map(Layout::Table)
    };
    match given.or(by_name) {
        _ if text.starts_with(warc::MAGIC) && given != Some(Format::Lines) => {
            Some(Layout::Warc(warc::Framing::of(text)))
        }
        Some(Format::Jsonl) => Some(Layout::Jsonl),
        _ if given.is_none() && opens_object(text) => Some(Layout::Jsonl),
        Some(Format::Lines) if given.is_some() => Some(Layout::Lines),
        _ if text.is_empty() => None,
        // Spreadsheets save tab-separated text under this name.
        Some(Format::Lines) => {
            let is_at_top =
                |table: &Table| table.top.trim_ascii().iter().all(|&byte| byte != b'\n');
            Some(
                Table::find(whole_lines, b"\t", selector, false)
                    .filter(is_at_top)
                    .map_or(Layout::Lines, Layout::Table),
            )
        }
        Some(Format::Csv) => table(b",;\t|", is_all),
        Some(Format::Tsv) => table(if given.is_some() { b"\t" } else { b"\t,;" }, is_all),
        None if text.split(|&byte| byte == b'\n').take(TOP_LINES).any(opens_object) => {
            Some(Layout::Jsonl)
        }
        None => table(b",;\t|", false),
    }
}

/// Parquet is read from its end, so a pipe must first be saved.
fn spool(mut reader: Reader) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    loop {
        match io::copy(&mut reader, &mut file) {
            Err(error) if super::source::would_block(&error) => {}
            outcome => return outcome.map(|_| file),
        }
    }
}

#[cfg(feature = "parquet")]
fn open_parquet(file: File, input: &mut Input) -> Result<Supply, String> {
    let (columns, reader) = super::parquet::Reader::open(file)
        .map_err(|error| format!("{error}. If it is damaged or cut short, fetch it again"))?;
    input.layout = Layout::Parquet(columns);
    Ok(Supply::Parquet(Box::new(reader)))
}

#[cfg(not(feature = "parquet"))]
fn open_parquet(_: File, _: &mut Input) -> Result<Supply, String> {
    Err("it is Parquet, and this dyft was built without the `parquet` feature".into())
}
