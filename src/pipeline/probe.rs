//! A look at the start of each input, for a job that must not fail on its options later.

use std::sync::Arc;

use super::batch::Batch;
use super::check::InputChecker;
use super::run::Pipeline;
use crate::failure::Result;
use crate::format::input::InputPath;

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
                let mut batch = Batch::new(Arc::clone(&input));
                batch.end = chunker.fill(&mut batch.chunk);
                self.parser.parse(&mut batch);
                checker.check(&mut batch)?;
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
}
