//! A look at the start of each input, for a job that must not fail once it has deleted something.

use std::sync::Arc;

use super::batch::Batch;
use super::check::InputChecker;
use super::run::Pipeline;
use crate::engine::{Record, Records};
use crate::failure::Result;
use crate::format::chunker::Chunker;
use crate::format::input::{Input, InputPath};

impl Pipeline<'_> {
    /// Fails if [`Pipeline::run`] would fail on the first records of some input. Returns
    /// whether any of them has a sketch. `try_output` sees each input's first batch.
    pub(crate) fn check_first_records(
        &self,
        inputs: &[InputPath],
        mut checker: InputChecker,
        try_output: impl Fn(&Batch) -> Result<()>,
    ) -> Result<bool> {
        let mut has_sketch = false;
        for path in inputs {
            let (input, mut chunker) = self.opener.open(path, &self.parser.selector)?;
            let input = Arc::new(input);
            for batch_number in 0.. {
                let batch = self.next_batch(&input, &mut chunker, &mut checker)?;
                if batch_number == 0 {
                    try_output(&batch)?;
                }
                has_sketch |= !batch.records.sketched.is_empty();
                if batch.end.is_some() || checker.leave_input_if_proven() {
                    break;
                }
            }
        }
        self.opener.monitor.restart();
        Ok(has_sketch)
    }

    /// Whether some record with a sketch `passes`. It reads no further than to the first.
    pub(crate) fn any_record(
        &self,
        inputs: &[InputPath],
        mut checker: InputChecker,
        passes: impl Fn(&Record) -> Result<bool>,
    ) -> Result<bool> {
        for path in inputs {
            let (input, mut chunker) = self.opener.open(path, &self.parser.selector)?;
            let input = Arc::new(input);
            loop {
                let batch = self.next_batch(&input, &mut chunker, &mut checker)?;
                for position in 0..batch.len() {
                    let is_contained = batch.records.containments.at(position).is_some();
                    if !is_contained && passes(&batch.get(position))? {
                        self.opener.monitor.restart();
                        return Ok(true);
                    }
                }
                if batch.end.is_some() {
                    break;
                }
            }
        }
        Ok(false)
    }

    fn next_batch(
        &self,
        input: &Arc<Input>,
        chunker: &mut Chunker,
        checker: &mut InputChecker,
    ) -> Result<Batch> {
        let mut batch = Batch::new(Arc::clone(input));
        batch.end = chunker.fill(&mut batch.chunk);
        batch.read_at = self.parser.clock_time();
        self.parser.parse(&mut batch);
        checker.check(&mut batch)?;
        Ok(batch)
    }
}
