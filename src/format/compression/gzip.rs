//! Reads the members of a gzip file, and looks at how it ends.
//!
//! Tape and block devices pad a file with zeros, which gzip itself passes over. BGZF is gzip in
//! small members. A file of it that is cut between two is valid gzip, so it ends in an empty one.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

/// The start of the extra field in a BGZF member's header: its name, and a length of two.
const BGZF_FIELD: &[u8] = b"BC\x02\x00";

pub(super) struct Members<R> {
    /// It is `None` only while one is swapped for the next.
    decoder: Option<GzDecoder<R>>,
    /// Whether the current member has given any bytes.
    has_content: bool,
}

impl<R: BufRead> Members<R> {
    pub(super) fn new(reader: R) -> Self {
        Self {
            decoder: Some(GzDecoder::new(reader)),
            has_content: false,
        }
    }

    fn decoder(&mut self) -> &mut GzDecoder<R> {
        self.decoder.as_mut().expect("a swap cannot fail")
    }

    /// For the end of a member. Returns whether another follows.
    fn start_next_member(&mut self) -> io::Result<bool> {
        loop {
            let reader = self.decoder().get_mut();
            let available = reader.fill_buf()?;
            if available.is_empty() {
                self.check_is_last_member()?;
                return Ok(false);
            }
            let zeros = available.iter().take_while(|&&byte| byte == 0).count();
            if zeros == 0 {
                break;
            }
            reader.consume(zeros);
        }
        self.decoder = self
            .decoder
            .take()
            .map(|done| GzDecoder::new(done.into_inner()));
        self.has_content = false;
        Ok(true)
    }

    fn check_is_last_member(&mut self) -> io::Result<()> {
        let extra = self.decoder().header().and_then(|header| header.extra());
        let is_bgzf = extra.is_some_and(|extra| extra.starts_with(BGZF_FIELD));
        if is_bgzf && self.has_content {
            return Err(io::Error::other(
                "it is BGZF, and lacks the block that ends it",
            ));
        }
        Ok(())
    }
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read_len = self.decoder().read(buffer)?;
            self.has_content |= read_len > 0;
            if read_len > 0 || buffer.is_empty() || !self.start_next_member()? {
                return Ok(read_len);
            }
        }
    }
}
