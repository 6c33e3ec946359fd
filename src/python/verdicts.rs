//! Verdicts as Python objects.

use numpy::PyArray1;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

/// What became of one document.
#[pyclass(frozen, eq, module = "dyft_dedup")]
#[derive(PartialEq)]
pub(super) struct Verdict(pub crate::Verdict);

fn is_kept(verdict: &crate::Verdict) -> bool {
    matches!(verdict, crate::Verdict::New | crate::Verdict::Empty)
}

#[pymethods]
impl Verdict {
    /// "new", "duplicate", "seen" or "empty".
    #[getter]
    fn status(&self) -> &'static str {
        match self.0 {
            crate::Verdict::New => "new",
            crate::Verdict::Duplicate(_) => "duplicate",
            crate::Verdict::Seen => "seen",
            crate::Verdict::Empty => "empty",
        }
    }

    /// Whether it is new or empty.
    #[getter]
    fn keep(&self) -> bool {
        is_kept(&self.0)
    }

    /// The original's id, for a duplicate.
    #[getter]
    fn duplicate_of(&self) -> Option<&str> {
        Some(&self.0.duplicate_of()?.id)
    }

    #[getter]
    fn similarity(&self) -> Option<f64> {
        Some(self.0.duplicate_of()?.similarity)
    }

    #[getter]
    fn distance(&self) -> Option<u32> {
        Some(self.0.duplicate_of()?.distance)
    }

    fn __repr__(&self) -> String {
        let original = self
            .0
            .duplicate_of()
            .map(|original| format!(" of {:?} at {:.3}", original.id, original.similarity));
        format!(
            "<Verdict {}{}>",
            self.status(),
            original.unwrap_or_default()
        )
    }
}

/// The verdicts on a batch: a sequence, which can also be read by column.
#[pyclass(frozen, sequence, module = "dyft_dedup")]
pub(super) struct Verdicts(pub Vec<crate::Verdict>);

#[pymethods]
impl Verdicts {
    /// True for each document that is new or empty.
    #[getter]
    fn keep<'py>(&self, python: Python<'py>) -> Bound<'py, PyArray1<bool>> {
        PyArray1::from_iter(python, self.0.iter().map(is_kept))
    }

    #[getter]
    fn duplicate_of(&self) -> Vec<Option<&str>> {
        self.0
            .iter()
            .map(|verdict| Some(&*verdict.duplicate_of()?.id))
            .collect()
    }

    /// NaN where there is no original.
    #[getter]
    fn similarity<'py>(&self, python: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_iter(
            python,
            self.0.iter().map(|verdict| {
                verdict
                    .duplicate_of()
                    .map_or(f64::NAN, |original| original.similarity)
            }),
        )
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __getitem__(&self, position: isize) -> PyResult<Verdict> {
        let position = usize::try_from(position)
            .ok()
            .or(self.0.len().checked_add_signed(position));
        position
            .and_then(|position| self.0.get(position))
            .cloned()
            .map(Verdict)
            .ok_or_else(|| PyIndexError::new_err("no such verdict"))
    }

    fn __iter__<'py>(&self, python: Python<'py>) -> PyResult<Bound<'py, pyo3::types::PyIterator>> {
        pyo3::types::PyList::new(python, self.0.iter().cloned().map(Verdict))?.try_iter()
    }
}
