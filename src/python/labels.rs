//! What Python says of documents beside their content: their ids, times and scopes.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::texts::{as_utf8, check_is_column, is_missing};
use crate::{Document, Error};

/// An argument that may be left out.
pub(super) type Argument<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// Each is an iterable, with a value for each document.
#[derive(Clone, Copy)]
pub(super) struct LabelArguments<'a, 'py> {
    pub ids: Argument<'a, 'py>,
    pub times: Argument<'a, 'py>,
    pub scopes: Argument<'a, 'py>,
}

/// Each list has a place for each document.
pub(super) struct Labels {
    /// Call [`Labels::number_from`] to fill them.
    ids: Vec<Option<String>>,
    /// Empty if none were given.
    times: Vec<Option<SystemTime>>,
    /// Empty if none were given.
    scopes: Vec<Option<String>>,
}

impl Labels {
    pub(super) fn of_one(id: Argument, time: Argument, scope: Argument) -> PyResult<Self> {
        Ok(Self {
            ids: vec![read_one(id, string_of)?],
            times: vec![read_one(time, time_of)?],
            scopes: vec![read_one(scope, string_of)?],
        })
    }

    pub(super) fn of_many(arguments: LabelArguments, count: usize) -> PyResult<Self> {
        let mut ids = read_column(arguments.ids, "ids", count, string_of)?;
        ids.resize(count, None);
        let mut times = read_column(arguments.times, "times", count, time_of)?;
        // As in a file, a document without a time takes that of those before it.
        let mut latest = times.iter().copied().flatten().next();
        for time in &mut times {
            latest = time.or(latest);
            *time = latest;
        }
        let scopes = read_column(arguments.scopes, "scopes", count, string_of)?;
        Ok(Self { ids, times, scopes })
    }

    pub(super) fn len(&self) -> usize {
        self.ids.len()
    }

    pub(super) fn given_ids(&self) -> impl Iterator<Item = &str> {
        self.ids.iter().flatten().map(String::as_str)
    }

    /// Names each document that has no id by `first_number` plus its index.
    pub(super) fn number_from(&mut self, first_number: u64) {
        for (number, id) in (first_number..).zip(&mut self.ids) {
            id.get_or_insert_with(|| number.to_string());
        }
    }

    /// Gives each document that has no id one that no other document's number can be.
    pub(super) fn name_as_references(&mut self) {
        for (number, id) in self.ids.iter_mut().enumerate() {
            id.get_or_insert_with(|| format!("against:{number}"));
        }
    }

    pub(super) fn text_document<'a>(
        &'a self,
        index: usize,
        text: &'a str,
        is_html: bool,
    ) -> Document<'a> {
        let new_document = if is_html {
            Document::from_html
        } else {
            Document::new
        };
        self.with_time_and_scope(index, new_document(self.id(index), text))
    }

    pub(super) fn text_documents<'a>(
        &'a self,
        texts: &[&'a str],
        is_html: bool,
    ) -> Vec<Document<'a>> {
        texts
            .iter()
            .enumerate()
            .map(|(index, text)| self.text_document(index, text, is_html))
            .collect()
    }

    pub(super) fn vector_document<'a>(&'a self, index: usize, vector: &'a [f32]) -> Document<'a> {
        self.with_time_and_scope(index, Document::from_vector(self.id(index), vector))
    }

    fn id(&self, index: usize) -> &str {
        self.ids[index].as_deref().expect("they have been numbered")
    }

    fn with_time_and_scope<'a>(&self, index: usize, mut document: Document<'a>) -> Document<'a> {
        if let Some(&Some(time)) = self.times.get(index) {
            document = document.time(time);
        }
        if let Some(Some(scope)) = self.scopes.get(index) {
            document = document.scope(scope);
        }
        document
    }
}

type Convert<T> = fn(&Bound<PyAny>) -> PyResult<T>;

fn read_one<T>(value: Argument, convert: Convert<T>) -> PyResult<Option<T>> {
    match value {
        Some(value) if !is_missing(value)? => convert(value).map(Some),
        _ => Ok(None),
    }
}

/// Empty if the column was left out. Otherwise it must have `count` values.
fn read_column<T>(
    column: Argument,
    name: &str,
    count: usize,
    convert: Convert<T>,
) -> PyResult<Vec<Option<T>>> {
    let Some(column) = column else {
        return Ok(Vec::new());
    };
    check_is_column(column, name)?;
    let mut values = Vec::with_capacity(count);
    for value in column.try_iter()? {
        values.push(read_one(Some(&value?), convert)?);
    }
    if values.len() != count {
        let expected = format!("{count} for {name} too");
        return Err(Error::invalid("the length", expected, values.len()).into());
    }
    Ok(values)
}

pub(super) fn string_of(value: &Bound<PyAny>) -> PyResult<String> {
    Ok(as_utf8(&value.str()?)?.into_owned())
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
