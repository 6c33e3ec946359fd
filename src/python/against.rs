//! The keyword arguments for a reference set.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use super::fork;
use super::labels::{LabelArguments, Labels};
use super::texts::with_texts;
use crate::passage::DEFAULT_SHARE;
use crate::{Against, Deduplicator};

pub(super) struct ReferenceArguments<'py> {
    texts: Bound<'py, PyAny>,
    ids: Option<Bound<'py, PyAny>>,
    how: Against,
}

impl<'py> ReferenceArguments<'py> {
    /// Removes them from `keywords`. `None` if there is no reference set.
    pub(super) fn take_from(keywords: &Bound<'py, PyDict>) -> PyResult<Option<Self>> {
        let get =
            |key: &str| PyResult::Ok(keywords.get_item(key)?.filter(|value| !value.is_none()));
        let take = |key: &str| {
            let value = get(key)?;
            if keywords.contains(key)? {
                keywords.del_item(key)?;
            }
            PyResult::Ok(value)
        };
        let is_on = |key: &str| take(key)?.map_or(Ok(false), |value| value.extract::<bool>());

        let share = get("threshold")?.map_or(Ok(DEFAULT_SHARE), |value| value.extract())?;
        let how = Against {
            contains: is_on("contains")?.then_some(share),
            only: is_on("against_only")?,
        };
        let ids = take("against_ids")?;
        match take("against")? {
            Some(path) if path.is_instance_of::<PyString>() || path.hasattr("__fspath__")? => Err(
                PyTypeError::new_err("against takes the reference texts themselves, not a path"),
            ),
            Some(texts) => Ok(Some(Self { texts, ids, how })),
            None if ids.is_none() && how == Against::default() => Ok(None),
            None => Err(PyValueError::new_err(
                "contains, against_only and against_ids need against",
            )),
        }
    }

    pub(super) fn is_only(&self) -> bool {
        self.how.only
    }

    /// `is_html` says whether the deduplicator's own texts are web pages.
    pub(super) fn give_to(&self, deduplicator: &mut Deduplicator, is_html: bool) -> PyResult<()> {
        let arguments = LabelArguments {
            ids: self.ids.as_ref(),
            times: None,
            scopes: None,
        };
        let how = self.how;
        with_texts(&self.texts, |texts| {
            let mut labels = Labels::of_many(arguments, texts.len())?;
            labels.name_as_references();
            let documents = labels.text_documents(texts, is_html && how.contains.is_none());
            Ok(fork::detach(self.texts.py(), || {
                deduplicator.set_reference(&documents, how)
            })??)
        })
    }
}
