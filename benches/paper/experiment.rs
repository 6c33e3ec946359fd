//! An experiment compares several methods while either the size or the radius varies.

use crate::measure::{Measurement, Trial};
use crate::method::Method;
use crate::space::{Code, Space};

/// What varies along the horizontal axis.
#[derive(Clone, Copy)]
pub enum Sweep {
    /// The index grows by powers of ten, up to all the sketches.
    Sizes { radius: usize },
    /// Each radius needs an index of its own, so these hold only a tenth of the sketches.
    Radii(&'static [usize]),
}

pub struct Experiment {
    space: Space,
    sweep: Sweep,
    methods: &'static [Method],
}

/// The results of an experiment, which make one row of charts in a figure.
pub struct Panel {
    pub title: String,
    pub sweep: Sweep,
    pub series: Vec<Series>,
}

/// The results of one method, which make one line in each chart.
pub struct Series {
    pub method: Method,
    pub measurements: Vec<Measurement>,
}

impl Experiment {
    pub fn new(space: Space, sweep: Sweep, methods: &'static [Method]) -> Self {
        Self {
            space,
            sweep,
            methods,
        }
    }

    /// `full_codes` are sketches in [`Space::FULL`].
    pub fn run(&self, full_codes: &[Code]) -> Panel {
        match self.sweep {
            Sweep::Sizes { radius } => self.sweep_sizes(full_codes, radius),
            Sweep::Radii(radii) => self.sweep_radii(&full_codes[..full_codes.len() / 10], radii),
        }
    }

    fn sweep_sizes(&self, full_codes: &[Code], radius: usize) -> Panel {
        let codes = self.narrow(full_codes);
        let trial = Trial::new(self.space, radius, &codes);
        let mut panel = self.empty_panel(&format!("r={radius}"));
        for series in &mut panel.series {
            series.measurements = trial.run(series.method);
        }
        panel
    }

    fn sweep_radii(&self, full_codes: &[Code], radii: &[usize]) -> Panel {
        let codes = self.narrow(full_codes);
        let mut panel = self.empty_panel(&format!("n={}", codes.len()));
        for &radius in radii {
            let trial = Trial::new(self.space, radius, &codes);
            for series in &mut panel.series {
                // Only the final size is reported. A method that stops earlier gets no point.
                let mut measurements = trial.run(series.method);
                measurements.retain(|measurement| measurement.size == codes.len());
                series.measurements.extend(measurements);
            }
        }
        panel
    }

    fn narrow(&self, full_codes: &[Code]) -> Vec<Code> {
        full_codes
            .iter()
            .map(|code| self.space.narrow(code))
            .collect()
    }

    /// `fixed_parameter` is the end of the title, such as `r=2`.
    fn empty_panel(&self, fixed_parameter: &str) -> Panel {
        let mut series = Vec::new();
        for &method in self.methods {
            series.push(Series {
                method,
                measurements: Vec::new(),
            });
        }
        let alphabet_size = self.space.alphabet_size();
        let sketch_len = self.space.len;
        Panel {
            title: format!("σ={alphabet_size} m={sketch_len} {fixed_parameter}"),
            sweep: self.sweep,
            series,
        }
    }
}
