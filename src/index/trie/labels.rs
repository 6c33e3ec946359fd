//! The paper's tables H and A, which compare packed labels without unpacking them.

use std::sync::OnceLock;

use crate::simd::Scalar;
use crate::sketch::Shape;

pub(super) struct LabelTables {
    /// H: how many symbols differ between two labels.
    pub distance: Vec<[u8; 256]>,
    /// A: all labels, nearest first.
    pub nearest: Vec<[u8; 256]>,
}

impl LabelTables {
    pub(super) fn of(shape: Shape) -> &'static Self {
        static BY_LANE: [OnceLock<LabelTables>; 4] = [const { OnceLock::new() }; 4];
        BY_LANE[shape.lane_bits().ilog2() as usize].get_or_init(|| {
            let weight: [u8; 256] =
                std::array::from_fn(|label| shape.distance(Scalar, &[label as u64], &[0]) as u8);
            let mut by_weight: [u8; 256] = std::array::from_fn(|label| label as u8);
            by_weight.sort_by_key(|&label| weight[usize::from(label)]);
            Self {
                distance: (0..256)
                    .map(|a| std::array::from_fn(|b| weight[a ^ b]))
                    .collect(),
                nearest: (0..=255)
                    .map(|label| by_weight.map(|change| label ^ change))
                    .collect(),
            }
        })
    }
}
