//! Python's strings as texts, without copying them.

use std::borrow::Cow;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyMapping, PyString};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{arrow, settings};
use crate::Extract;
use crate::text::char_or_stand_in;

/// Whether it is `None`, NaN, or what pandas, NumPy or Arrow has for a missing value.
pub(super) fn is_missing(value: &Bound<PyAny>) -> PyResult<bool> {
    if value.is_instance_of::<PyString>() || value.is_instance_of::<PyInt>() {
        return Ok(false);
    }
    if let Ok(number) = value.cast::<PyFloat>() {
        return Ok(number.value().is_nan());
    }
    if !matches!(
        &*value.str()?.to_string_lossy(),
        "None" | "nan" | "<NA>" | "NaT"
    ) {
        return Ok(false);
    }
    // One of Arrow's scalars may also be a string that only looks so.
    match value.getattr_opt("is_valid")? {
        Some(is_valid) => Ok(!is_valid.is_truthy()?),
        None => Ok(true),
    }
}

/// Refuses what can be iterated over, but would give letters or the names of columns.
pub(super) fn check_is_column(column: &Bound<PyAny>, name: &str) -> PyResult<()> {
    if column.is_instance_of::<PyString>() {
        return Err(PyTypeError::new_err(format!(
            "expected many {name}, not one str"
        )));
    }
    if column.get_type().hasattr("columns")? || column.cast::<PyMapping>().is_ok() {
        let type_name = column.get_type().name()?;
        return Err(PyTypeError::new_err(format!(
            "expected one column of {name}, not a whole {type_name}; pick it by its name"
        )));
    }
    Ok(())
}

/// A missing text is blank.
pub(super) fn text_of<'a>(value: &'a Bound<PyAny>) -> PyResult<Cow<'a, str>> {
    if let Ok(text) = value.cast::<PyString>() {
        return as_utf8(text);
    }
    if is_missing(value)? {
        return Ok("".into());
    }
    let type_name = value.get_type().name()?;
    Err(PyTypeError::new_err(format!(
        "a text must be str or None, not {type_name}"
    )))
}

pub(super) fn as_utf8<'a>(text: &'a Bound<PyString>) -> PyResult<Cow<'a, str>> {
    if let Ok(valid) = text.to_str() {
        return Ok(valid.into());
    }
    // It has a lone surrogate, which UTF-8 cannot hold.
    let encoded: Vec<u8> = text
        .call_method1("encode", ("utf-32-le", "surrogatepass"))?
        .extract()?;
    let codes = encoded
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u32::from_le_bytes);
    Ok(codes.map(char_or_stand_in).collect())
}

/// Lends the strings of an Arrow column, or of any iterable, to `work`.
pub(super) fn with_texts<T>(
    column: &Bound<PyAny>,
    work: impl FnOnce(&[&str]) -> PyResult<T>,
) -> PyResult<T> {
    check_is_column(column, "texts")?;
    if let Some(chunks) = arrow::chunks(column)? {
        return work(&arrow::strings(&chunks)?);
    }
    // The objects own the strings, so they have to outlive the work.
    let objects: Vec<Bound<PyAny>> = column.try_iter()?.collect::<PyResult<_>>()?;
    let texts: Vec<Cow<str>> = objects.iter().map(text_of).collect::<PyResult<_>>()?;
    let texts: Vec<&str> = texts.iter().map(AsRef::as_ref).collect();
    work(&texts)
}

/// The text by which a web page is compared. `extract` is "main" or "visible".
#[pyfunction]
#[pyo3(signature = (html, *, extract = None))]
pub(super) fn page_text(html: &Bound<PyAny>, extract: Option<&Bound<PyAny>>) -> PyResult<String> {
    let extract: Extract = match extract {
        Some(name) => settings::choice("extract", name)?,
        None => Extract::default(),
    };
    let page = text_of(html)?;
    Ok(html.py().detach(|| extract.text(&page)))
}

/// Goes on from the hash `seed`, so the result does not depend on how texts are divided among calls.
#[pyfunction]
#[pyo3(name = "_hash_texts")]
pub(super) fn hash_texts(texts: &Bound<PyAny>, seed: u64) -> PyResult<u64> {
    with_texts(texts, |texts| {
        let chain = |hash, text: &&str| xxh3_64_with_seed(text.as_bytes(), hash);
        Ok(texts.iter().fold(seed, chain))
    })
}
