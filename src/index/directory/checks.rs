//! Longer keys for large tables.
//!
//! A posting has room for a key of 27 bits, so a query meets more postings by chance as the index
//! grows, and each costs a cache miss to verify. The lines of a large table therefore hold fewer
//! postings, and a *check* of eight more bits for each:
//!
//! ```text
//! word    0 ... 11           12 ... 14    15
//!         packed postings    checks       header
//! ```
//!
//! A check only spares a verification. Lists and crowds still go by the key, so that a capped
//! result does not depend on how large the table happens to be.

use super::table::LineTable;
use super::table_update::InsertOutcome;
use crate::index::posting::{Check, EntryId, Key};
use crate::simd::{Kernels, set_bits};

impl LineTable {
    /// Visits the postings that have this key and this check, and returns how many others have the
    /// key. The table must have checks.
    #[inline(always)]
    pub fn search_with_check(
        &self,
        kernels: impl Kernels,
        key: Key,
        check: Check,
        mut visit: impl FnMut(EntryId),
    ) -> usize {
        let mut by_chance = 0;
        for line in self.lines_of(self.line_of(key)) {
            let equal_keys = self.equal_keys(kernels, line, key);
            let mut equal_checks = 0;
            for (position, &held) in line.checks().iter().enumerate() {
                equal_checks |= u32::from(held == check) << position;
            }
            by_chance += (equal_keys & !equal_checks).count_ones() as usize;
            for position in set_bits((equal_keys & equal_checks).into()) {
                visit(line.words[position] & self.id_mask());
            }
        }
        by_chance
    }

    /// Copies a line that has not split into a table of twice the size. Both must have checks.
    pub fn copy_with_checks(&self, line_number: usize, doubled: &mut Self) {
        let first_key = self.first_key(line_number);
        for line in self.lines_of(line_number) {
            for (&packed, &check) in line.postings().iter().zip(line.checks()) {
                let outcome = doubled.insert(self.unpack(packed, first_key), check);
                debug_assert!(
                    outcome == InsertOutcome::Inserted,
                    "they fitted in one line"
                );
            }
        }
    }
}
