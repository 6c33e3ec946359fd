//! Verdicts as Python objects.

use numpy::PyArray1;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList};

use crate::Verdict;
use crate::named::Named;

fn is_kept(verdict: &Verdict) -> bool {
    !verdict.status().is_match()
}

fn original_id(verdict: &Verdict) -> Option<&str> {
    verdict.duplicate_of().map(|original| original.id.as_str())
}

fn similarity(verdict: &Verdict) -> Option<f64> {
    verdict.duplicate_of().map(|original| original.similarity)
}

fn span(verdict: &Verdict) -> Option<(usize, usize)> {
    let span = verdict.duplicate_of()?.span.as_ref()?;
    Some((span.start, span.end))
}

/// What became of one document.
#[pyclass(name = "Verdict", frozen, eq, module = "dyft_dedup")]
#[derive(PartialEq)]
pub(super) struct PyVerdict(pub Verdict);

#[pymethods]
impl PyVerdict {
    /// "new", "duplicate", "seen" or "empty".
    #[getter]
    fn status(&self) -> &'static str {
        self.0.status().name()
    }

    /// Whether it is new or empty.
    #[getter]
    fn keep(&self) -> bool {
        is_kept(&self.0)
    }

    /// The original's id, for a duplicate.
    #[getter]
    fn duplicate_of(&self) -> Option<&str> {
        original_id(&self.0)
    }

    #[getter]
    fn similarity(&self) -> Option<f64> {
        similarity(&self.0)
    }

    #[getter]
    fn distance(&self) -> Option<u32> {
        let original = self.0.duplicate_of()?;
        original.span.is_none().then_some(original.distance)
    }

    /// Where the text holds a reference text: `text[start:end]`.
    #[getter]
    fn span(&self) -> Option<(usize, usize)> {
        span(&self.0)
    }

    fn __repr__(&self) -> String {
        match self.0.duplicate_of() {
            Some(original) => format!(
                "<Verdict duplicate of {:?} at {:.3}>",
                original.id, original.similarity
            ),
            None => format!("<Verdict {}>", self.status()),
        }
    }
}

/// The verdicts on a batch: a sequence, which can also be read by column.
#[pyclass(name = "Verdicts", frozen, sequence, module = "dyft_dedup")]
pub(super) struct PyVerdicts(pub Vec<Verdict>);

#[pymethods]
impl PyVerdicts {
    /// True for each document that is new or empty.
    #[getter]
    fn keep<'py>(&self, python: Python<'py>) -> Bound<'py, PyArray1<bool>> {
        PyArray1::from_iter(python, self.0.iter().map(is_kept))
    }

    #[getter]
    fn duplicate_of(&self) -> Vec<Option<&str>> {
        self.0.iter().map(original_id).collect()
    }

    /// NaN where there is no original.
    #[getter]
    fn similarity<'py>(&self, python: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        let similarities = self
            .0
            .iter()
            .map(|verdict| similarity(verdict).unwrap_or(f64::NAN));
        PyArray1::from_iter(python, similarities)
    }

    #[getter]
    fn span(&self) -> Vec<Option<(usize, usize)>> {
        self.0.iter().map(span).collect()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    /// A negative position counts from the end.
    fn __getitem__(&self, position: isize) -> PyResult<PyVerdict> {
        let start = if position < 0 { self.0.len() } else { 0 };
        match start
            .checked_add_signed(position)
            .and_then(|index| self.0.get(index))
        {
            Some(verdict) => Ok(PyVerdict(verdict.clone())),
            None => Err(PyIndexError::new_err("no such verdict")),
        }
    }

    fn __iter__<'py>(&self, python: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        PyList::new(python, self.0.iter().cloned().map(PyVerdict))?.try_iter()
    }
}
