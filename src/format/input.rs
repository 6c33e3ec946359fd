//! Opens an input and works out what it holds.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::chunker::{Chunker, Supply};
use super::compression::Compression;
use super::encoding::{self, BYTE_ORDER_MARK, ReturnsToFeeds};
use super::fields::FieldSelector;
use super::layout::{Format, Framer, Layout};
use super::source::{PEEK_LIMIT, ReadMonitor, Reader, Source, peek};
use super::table::{TOP_LINES, Table};
use super::{jsonl, warc};
use crate::failure::{Context, Result};
use crate::sys::{self, FileInfo, FileKind};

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
pub(crate) struct Opener {
    pub max_record_size: usize,
    pub format: Option<Format>,
    /// The bytes that may be decompressed ahead of their turn.
    pub read_ahead: usize,
    pub monitor: ReadMonitor,
}

/// Where an input is. `-` is standard input.
#[derive(Clone, Debug)]
pub(crate) struct InputPath {
    pub path: PathBuf,
    pub name: String,
    /// Its position among all that a run reads.
    pub number: usize,
}

impl InputPath {
    pub(crate) fn new(path: PathBuf, number: usize) -> Self {
        let name = if path == Path::new("-") {
            "stdin".into()
        } else {
            path.display().to_string()
        };
        Self { path, name, number }
    }

    fn is_stdin(&self) -> bool {
        self.path == Path::new("-")
    }

    pub(crate) fn file(&self) -> io::Result<File> {
        if self.is_stdin() {
            sys::stdin_file()
        } else {
            File::open(&self.path)
        }
    }

    pub(crate) fn info(&self) -> Result<FileInfo> {
        let info = if self.is_stdin() {
            self.file().and_then(|file| sys::file_info(&file))
        } else {
            sys::path_info(&self.path)
        };
        info.cannot("read", &self.name)
    }

    /// The extension that names its format, in lower case: `jsonl` for `a.jsonl.gz`.
    pub(crate) fn extension(&self) -> String {
        if self.has_codec_extension() {
            last_extension(&self.path.with_extension(""))
        } else {
            last_extension(&self.path)
        }
    }

    pub(crate) fn has_codec_extension(&self) -> bool {
        let last = last_extension(&self.path);
        Compression::EXTENSIONS
            .iter()
            .any(|&(known, _)| known == last)
    }
}

fn last_extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

impl Opener {
    pub(crate) fn open(
        &self,
        origin: &InputPath,
        selector: &FieldSelector,
    ) -> Result<(Input, Chunker)> {
        let (input, supply) = self
            .examine(origin, selector)
            .cannot("read", &origin.name)?;
        Ok((
            input,
            Chunker {
                supply,
                max_record_size: self.max_record_size,
                monitor: self.monitor.clone(),
            },
        ))
    }

    fn examine(
        &self,
        origin: &InputPath,
        selector: &FieldSelector,
    ) -> Result<(Input, Supply), Box<dyn std::error::Error>> {
        let mut file = origin.file()?;
        let is_regular =
            sys::file_info(&file).is_ok_and(|info| info.kind == FileKind::Regular && info.len > 0);
        let start = file.stream_position().ok().filter(|_| is_regular);
        let file = Arc::new(file);
        let source = Source::new(Arc::clone(&file), !is_regular, self.monitor.clone());
        let (head, reader) = peek(Box::new(source), |head| {
            head.len() >= Compression::MAGIC_LEN || head.ends_with(b"\n")
        });
        let (compression, peeked, (extension, is_packed)) = (
            Compression::of(&head)?,
            head.len(),
            (origin.extension(), origin.has_codec_extension()),
        );
        if peeked == 0 && (is_packed || extension == "parquet") && !self.monitor.is_stopped() {
            return Err("it is empty, so it was cut short; fetch it again".into());
        }
        let mut input = Input {
            compression,
            ..Input::unread(origin.name.clone(), origin.number)
        };

        let (head, reader) = peek(compression.decoder(reader)?, |head| {
            head.len() >= 8 || head.ends_with(b"\n")
        });
        if head.starts_with(b"PAR1") {
            let is_in_place = start == Some(0) && compression == Compression::None;
            self.monitor.uncount(if is_in_place { peeked } else { 0 });
            let supply = open_parquet(
                if is_in_place {
                    file.try_clone()?
                } else {
                    spool(reader)?
                },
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
                self.monitor.uncount(peeked);
                Supply::Seekable { file, offset }
            }
            (_, layout) => {
                if let Layout::Table(table) = layout {
                    io::copy(
                        &mut reader.by_ref().take(table.top.len() as u64),
                        &mut io::sink(),
                    )?;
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
        selector: &FieldSelector,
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
            (head, reader) = peek(Box::new(ReturnsToFeeds(reader)), |head| {
                decide(head, false).is_some()
            });
        }
        let layout = decide(&head, true);
        let text = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&head);
        (input.is_blank, input.is_recognised) = (
            text.trim_ascii().is_empty() && head.len() < PEEK_LIMIT,
            layout.is_some(),
        );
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
    selector: &FieldSelector,
    is_all: bool,
) -> Option<Layout> {
    let text = head
        .strip_prefix(BYTE_ORDER_MARK)
        .unwrap_or(head)
        .trim_ascii_start();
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
        None if text
            .split(|&byte| byte == b'\n')
            .take(TOP_LINES)
            .any(opens_object) =>
        {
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
