//! The step that brings the members of each group into one bin, in the order of deciding.

use serde::{Deserialize, Serialize};

use super::files::{BinFile, Sorter};
use super::member::Member;
use super::piece::Share;
use super::task::Task;
use crate::failure::Result;
use crate::simd::hash::{bin_of, mix};

/// A task for each share.
#[derive(Serialize, Deserialize)]
pub(super) struct Gather {
    pub shares: Vec<Share>,
    /// `None` if the members could not be linked, and are all one group.
    pub labels: Option<Vec<BinFile>>,
    pub bin_count: usize,
}

impl Gather {
    pub(super) fn run(&self, task: &Task) -> Result<Vec<BinFile>> {
        let site = &task.site;
        let share = &self.shares[task.number];
        let mut sorter = Sorter::new(
            site.store,
            task.file_name("groups"),
            self.bin_count,
            site.plan.main_bytes(),
        );
        let mut labels =
            task.read_pairs(self.labels.as_deref().unwrap_or_default(), task.number)?;
        let mut next_labelled = labels.next()?;
        let mut number = share.first_number;
        for piece in &share.pieces {
            piece.for_each(site, |item| {
                let mut label = None;
                if let Some([labelled, its_label]) = next_labelled
                    && labelled == number
                {
                    label = Some(its_label);
                    next_labelled = labels.next()?;
                } else if self.labels.is_none() || Member::of(item, site.shape()).earlier.is_some()
                {
                    // A member that is alone now may still be owed the verdict of a screening.
                    label = Some(number);
                }
                number += 1;
                match label {
                    Some(label) => sorter.push(bin_of(mix(label), self.bin_count), item),
                    None => Ok(()),
                }
            })?;
        }
        sorter.finish()
    }
}
