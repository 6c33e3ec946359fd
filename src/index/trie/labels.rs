//! Tables that compare two labels without unpacking their symbols: the paper's H and A.
//!
//! They take 128 KiB for each way of packing symbols, and are built on first use.

use std::array;
use std::sync::OnceLock;

use super::node::LABEL_VALUES;
use crate::simd::Scalar;
use crate::sketch::Shape;

/// A symbol is packed into a lane of 1, 2, 4 or 8 bits.
const LANE_WIDTHS: usize = 4;

pub(super) struct LabelTables {
    /// H: for each two labels, how many of their symbols differ.
    errors: Vec<[u8; LABEL_VALUES]>,
    /// A: for each label, all labels in order of their errors against it.
    nearest_first: Vec<[u8; LABEL_VALUES]>,
}

impl LabelTables {
    pub fn for_shape(shape: Shape) -> &'static Self {
        static TABLES: [OnceLock<LabelTables>; LANE_WIDTHS] =
            [const { OnceLock::new() }; LANE_WIDTHS];
        TABLES[shape.lane_bits().ilog2() as usize].get_or_init(|| Self::build(shape))
    }

    fn build(shape: Shape) -> Self {
        // The errors between two labels depend only on their difference, the exclusive or.
        let errors_in: [u8; LABEL_VALUES] =
            array::from_fn(|difference| shape.distance(Scalar, &[difference as u64], &[0]) as u8);
        let mut differences: [u8; LABEL_VALUES] = array::from_fn(|difference| difference as u8);
        differences.sort_by_key(|&difference| errors_in[usize::from(difference)]);

        let mut errors = Vec::with_capacity(LABEL_VALUES);
        let mut nearest_first = Vec::with_capacity(LABEL_VALUES);
        for label in 0..=u8::MAX {
            errors.push(array::from_fn(|other| {
                errors_in[usize::from(label) ^ other]
            }));
            nearest_first.push(differences.map(|difference| label ^ difference));
        }
        Self {
            errors,
            nearest_first,
        }
    }

    /// How many symbols differ between two labels.
    #[inline(always)]
    pub fn errors(&self, label: u8, other: u8) -> u32 {
        u32::from(self.errors[usize::from(label)][usize::from(other)])
    }

    /// All labels, starting with `label` itself and ending with those that differ most from it.
    #[inline(always)]
    pub fn nearest_first(&self, label: u8) -> &[u8; LABEL_VALUES] {
        &self.nearest_first[usize::from(label)]
    }
}
