//! What Python says of documents beside their content: their ids, times and scopes.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::{Document, Error};

/// An argument that may be left out.
pub(super) type Argument<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// Each is one value for one document, or an iterable for many.
#[derive(Clone, Copy)]
pub(super) struct LabelArguments<'a, 'py> {
    pub ids: Argument<'a, 'py>,
    pub times: Argument<'a, 'py>,
    pub scopes: Argument<'a, 'py>,
}

pub(super) struct Labels {
    ids: Vec<String>,
    /// Empty if none were given.
    times: Vec<SystemTime>,
    /// Empty if none were given.
    scopes: Vec<String>,
}

impl Labels {
    /// Without an id, the document is named by `number`.
    pub(super) fn of_one(arguments: LabelArguments, number: u64) -> PyResult<Self> {
        let id = arguments.ids.map(string_of).transpose()?;
        let time = arguments.times.map(time_of).transpose()?;
        let scope = arguments.scopes.map(string_of).transpose()?;
        Ok(Self {
            ids: vec![id.unwrap_or_else(|| number.to_string())],
            times: time.into_iter().collect(),
            scopes: scope.into_iter().collect(),
        })
    }

    /// Without ids, the `count` documents are numbered from `first_number`.
    pub(super) fn of_many(
        arguments: LabelArguments,
        count: usize,
        first_number: u64,
    ) -> PyResult<Self> {
        let ids = match arguments.ids {
            Some(_) => read_column(arguments.ids, "ids", count, string_of)?,
            None => (first_number..)
                .take(count)
                .map(|number| number.to_string())
                .collect(),
        };
        Ok(Self {
            ids,
            times: read_column(arguments.times, "times", count, time_of)?,
            scopes: read_column(arguments.scopes, "scopes", count, string_of)?,
        })
    }

    pub(super) fn text_document<'a>(&'a self, index: usize, text: &'a str) -> Document<'a> {
        self.with_time_and_scope(index, Document::new(&self.ids[index], text))
    }

    pub(super) fn text_documents<'a>(&'a self, texts: &[&'a str]) -> Vec<Document<'a>> {
        texts
            .iter()
            .enumerate()
            .map(|(index, text)| self.text_document(index, text))
            .collect()
    }

    pub(super) fn vector_document<'a>(&'a self, index: usize, vector: &'a [f32]) -> Document<'a> {
        self.with_time_and_scope(index, Document::from_vector(&self.ids[index], vector))
    }

    fn with_time_and_scope<'a>(&self, index: usize, mut document: Document<'a>) -> Document<'a> {
        if let Some(&time) = self.times.get(index) {
            document = document.time(time);
        }
        if let Some(scope) = self.scopes.get(index) {
            document = document.scope(scope);
        }
        document
    }
}

/// Empty if the column was left out. Otherwise it must have `count` values.
fn read_column<T>(
    column: Argument,
    name: &str,
    count: usize,
    convert: fn(&Bound<PyAny>) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    let Some(column) = column else {
        return Ok(Vec::new());
    };
    let mut values = Vec::with_capacity(count);
    for value in column.try_iter()? {
        values.push(convert(&value?)?);
    }
    if values.len() != count {
        let expected = format!("{count} for {name} too");
        return Err(Error::invalid("the length", expected, values.len()).into());
    }
    Ok(values)
}

pub(super) fn string_of(value: &Bound<PyAny>) -> PyResult<String> {
    Ok(value.str()?.to_string_lossy().into_owned())
}

/// A `datetime` is read from its text, like a number or a string.
fn time_of(value: &Bound<PyAny>) -> PyResult<SystemTime> {
    let millis = crate::format::time::parse(value.str()?.to_str()?);
    millis.and_then(system_time).ok_or_else(|| {
        PyValueError::new_err(format!(
            "{value} is no datetime, and no time such as 1706702400"
        ))
    })
}

fn system_time(millis: i64) -> Option<SystemTime> {
    let span = Duration::from_millis(millis.unsigned_abs());
    if millis < 0 {
        UNIX_EPOCH.checked_sub(span)
    } else {
        UNIX_EPOCH.checked_add(span)
    }
}
