//! The terms of *framing*, which is finding where whole records end in bytes that are still
//! arriving. They are shared by the chunker and the formats that frame their own records.

/// Whether an input may go on after the bytes at hand.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum InputState {
    Open,
    Ended,
}

/// How far some bytes hold whole records, and what is known of the record after those.
pub(super) struct Framed {
    /// The length of the whole records.
    pub whole_len: usize,
    /// The size that the next record declares, which lets a huge one be refused before it is read.
    pub next_record_size: Option<u64>,
    /// Why the end of the next record cannot be found. Reading cannot go on after this.
    pub error: Option<String>,
}

impl Framed {
    /// For when nothing is known of the next record.
    pub(super) fn up_to(whole_len: usize) -> Self {
        Self {
            whole_len,
            next_record_size: None,
            error: None,
        }
    }
}
