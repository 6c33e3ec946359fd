//! The experiments of each figure. `docs/paper.md` discusses their results.

use crate::experiment::{Experiment, Panel, Sweep};
use crate::method::Method;
use crate::space::{Code, Space};

const SHORT_BINARY: Space = Space { len: 32, bits: 1 };
const LONG_BINARY: Space = Space { len: 64, bits: 1 };
const SHORT_INTEGER: Space = Space { len: 32, bits: 4 };
const LONG_INTEGER: Space = Space { len: 64, bits: 4 };

/// Short sketches go into a single tree, which is practical only for small radii.
const SHORT_RADII: Sweep = Sweep::Radii(&[1, 2, 3, 4]);
/// Long sketches are cut into blocks, which share the radius among them.
const LONG_RADII: Sweep = Sweep::Radii(&[2, 4, 6, 8, 10]);

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Figure {
    /// dyft against the methods for binary sketches
    Binary,
    /// dyft against the methods for integer sketches
    Integer,
    /// The computed split threshold against fixed ones
    Thresholds,
    /// MART nodes against ART nodes and arrays
    Nodes,
}

impl Figure {
    /// The name of the figure's files, without their extensions.
    pub fn name(self) -> &'static str {
        match self {
            Self::Binary => "binary",
            Self::Integer => "integer",
            Self::Thresholds => "thresholds",
            Self::Nodes => "nodes",
        }
    }

    /// Runs the figure's experiments on sketches in [`Space::FULL`].
    pub fn measure(self, full_codes: &[Code]) -> Vec<Panel> {
        match self {
            Self::Binary => run_all(&binary(), full_codes),
            Self::Integer => run_all(&integer(), full_codes),
            // This figure is mostly about small indexes, so it leaves out the largest size.
            Self::Thresholds => run_all(&thresholds(), &full_codes[..full_codes.len() / 10]),
            Self::Nodes => run_all(&nodes(), full_codes),
        }
    }
}

fn run_all(experiments: &[Experiment], full_codes: &[Code]) -> Vec<Panel> {
    experiments
        .iter()
        .map(|experiment| experiment.run(full_codes))
        .collect()
}

fn binary() -> Vec<Experiment> {
    const TREES: &[Method] = &[Method::Dyft, Method::PaperDyft, Method::WeightTree];
    const MULTI_INDEXES: &[Method] = &[
        Method::Dyft,
        Method::Mih { blocks: 2 },
        Method::Mih { blocks: 4 },
        Method::Hsv,
        Method::Hsd,
    ];
    vec![
        Experiment::new(SHORT_BINARY, Sweep::Sizes { radius: 2 }, TREES),
        Experiment::new(SHORT_BINARY, SHORT_RADII, TREES),
        Experiment::new(LONG_BINARY, Sweep::Sizes { radius: 6 }, MULTI_INDEXES),
        Experiment::new(LONG_BINARY, LONG_RADII, MULTI_INDEXES),
    ]
}

fn integer() -> Vec<Experiment> {
    const WITH_HSV: &[Method] = &[Method::Dyft, Method::Gv, Method::Hsd, Method::Hsv];
    // HSV takes about 30 KB a sketch, so it cannot reach the size at which radii are compared.
    const WITHOUT_HSV: &[Method] = &[Method::Dyft, Method::Gv, Method::Hsd];
    vec![
        Experiment::new(LONG_INTEGER, Sweep::Sizes { radius: 6 }, WITH_HSV),
        Experiment::new(LONG_INTEGER, LONG_RADII, WITHOUT_HSV),
    ]
}

fn thresholds() -> Vec<Experiment> {
    const METHODS: &[Method] = &[
        Method::Dyft,
        Method::PaperDyft,
        Method::PaperDyftWithThreshold(1),
        Method::PaperDyftWithThreshold(10),
        Method::PaperDyftWithThreshold(100),
    ];
    vec![
        Experiment::new(SHORT_BINARY, Sweep::Sizes { radius: 2 }, METHODS),
        Experiment::new(SHORT_BINARY, Sweep::Sizes { radius: 4 }, METHODS),
        Experiment::new(SHORT_INTEGER, Sweep::Sizes { radius: 2 }, METHODS),
        Experiment::new(SHORT_INTEGER, Sweep::Sizes { radius: 4 }, METHODS),
    ]
}

fn nodes() -> Vec<Experiment> {
    const METHODS: &[Method] = &[
        Method::Dyft,
        Method::PaperDyft,
        Method::PaperDyftWithArt,
        Method::PaperDyftWithArrays,
    ];
    vec![
        Experiment::new(SHORT_BINARY, SHORT_RADII, METHODS),
        Experiment::new(SHORT_INTEGER, SHORT_RADII, METHODS),
    ]
}
