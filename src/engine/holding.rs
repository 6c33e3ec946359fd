//! Whether an engine has its entries in memory, and what it does if they do not fit.

use super::packed::Serial;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Holding {
    /// The oldest entries make room.
    #[default]
    Newest,
    /// Its owner gives up once an entry has had to go, so the rest of a state is not loaded.
    AllOrNone,
    /// It only counts entries and records changes. The verdicts are made elsewhere.
    OnDisk,
}

/// All that an engine knows of entries that it does not hold.
#[derive(Default)]
pub(super) struct EntriesOnDisk {
    pub len: usize,
    pub oldest: Option<Serial>,
}

impl EntriesOnDisk {
    pub(super) fn add(&mut self, serial: Serial) {
        self.len += 1;
        self.oldest.get_or_insert(serial);
    }
}
