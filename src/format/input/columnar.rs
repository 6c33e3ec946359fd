//! Opens Parquet and Arrow, or says that this build lacks them.

pub(super) use openers::{open_arrow_file, open_arrow_stream, open_parquet};

use crate::format::chunker::Cutter;
use crate::format::layout::Layout;

/// An error is the cause, with its remedy.
type Opened = Result<(Layout, Cutter), String>;

#[cfg(feature = "parquet")]
mod openers {
    use std::fs::File;

    use super::{Cutter, Layout, Opened};
    use crate::format::arrow::{ArrowCutter, Messages};
    use crate::format::parquet::ParquetCutter;
    use crate::format::source::ByteStream;

    pub(in crate::format) fn open_parquet(file: File) -> Opened {
        let cutter = ParquetCutter::open(file)?;
        let layout = Layout::Parquet(cutter.layout());
        Ok((layout, Cutter::Parquet(Box::new(cutter))))
    }

    pub(in crate::format) fn open_arrow_file(file: File, max_record_size: usize) -> Opened {
        open_arrow(move || Messages::of_file(file, max_record_size))
    }

    pub(in crate::format) fn open_arrow_stream(
        stream: ByteStream,
        max_record_size: usize,
    ) -> Opened {
        open_arrow(move || Messages::of_stream(stream, max_record_size))
    }

    fn open_arrow(start: impl FnOnce() -> std::io::Result<Messages>) -> Opened {
        let (layout, cutter) = ArrowCutter::open(start)
            .map_err(|error| format!("{error}. If it is damaged or cut short, fetch it again"))?;
        Ok((Layout::Arrow(layout), Cutter::Arrow(Box::new(cutter))))
    }
}

#[cfg(not(feature = "parquet"))]
mod openers {
    use std::fs::File;

    use super::Opened;
    use crate::format::source::ByteStream;

    const LACKING: &str = "and this dyft was built without the `parquet` feature";

    pub(in crate::format) fn open_parquet(_: File) -> Opened {
        Err(format!("it is Parquet, {LACKING}"))
    }

    pub(in crate::format) fn open_arrow_file(_: File, _: usize) -> Opened {
        Err(format!("it is Arrow, {LACKING}"))
    }

    pub(in crate::format) fn open_arrow_stream(_: ByteStream, _: usize) -> Opened {
        Err(format!("it is Arrow, {LACKING}"))
    }
}
