//! Python's strings as texts, without copying them.

use std::borrow::Cow;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyString};

use super::arrow;

/// `None` is blank, and so is NaN, which pandas has for a missing value.
pub(super) fn text_of<'a>(value: &'a Bound<PyAny>) -> PyResult<Cow<'a, str>> {
    if let Ok(text) = value.cast::<PyString>() {
        return Ok(match text.to_str() {
            Ok(valid) => valid.into(),
            // It has a lone surrogate, which UTF-8 cannot hold.
            Err(_) => text.to_string_lossy(),
        });
    }
    let is_nan = value
        .cast::<PyFloat>()
        .is_ok_and(|number| number.value().is_nan());
    if value.is_none() || is_nan {
        return Ok("".into());
    }
    let type_name = value.get_type().name()?;
    Err(PyTypeError::new_err(format!(
        "a text must be str or None, not {type_name}"
    )))
}

/// Lends the strings of an Arrow column, or of any iterable, to `work`.
pub(super) fn with_texts<T>(
    column: &Bound<PyAny>,
    work: impl FnOnce(&[&str]) -> PyResult<T>,
) -> PyResult<T> {
    if column.is_instance_of::<PyString>() {
        return Err(PyTypeError::new_err("expected many texts, not one str"));
    }
    if let Some(chunks) = arrow::chunks(column)? {
        return work(&arrow::strings(&chunks)?);
    }
    // The objects own the strings, so they have to outlive the work.
    let objects: Vec<Bound<PyAny>> = column.try_iter()?.collect::<PyResult<_>>()?;
    let texts: Vec<Cow<str>> = objects.iter().map(text_of).collect::<PyResult<_>>()?;
    let texts: Vec<&str> = texts.iter().map(AsRef::as_ref).collect();
    work(&texts)
}
