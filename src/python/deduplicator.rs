//! The deduplicator for Python.

use std::ffi::CString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use numpy::{AllowTypeChange, PyArrayLike2};
use pyo3::exceptions::{PyUserWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use super::against::ReferenceArguments;
use super::labels::{Argument, LabelArguments, Labels, string_of};
use super::lock::Locked;
use super::texts::{text_of, with_texts};
use super::verdicts::{PyVerdict, PyVerdicts};
use super::{fork, settings};
use crate::dedup::StoredSettings;
use crate::failure::{Failure, printable};
use crate::{Deduplicator, Document, Error};

// The most that is done between two looks for Ctrl-C.
const DOCUMENTS_PER_SLICE: usize = 1 << 16;
const QUERIES_PER_SLICE: usize = 1 << 14;
const TEXT_BYTES_PER_SLICE: usize = 128 << 20;
/// Sketching one number of a vector is counted as this many bytes of text.
const TEXT_BYTES_PER_NUMBER: usize = 16;

/// Remembers documents, and tells whether each new one is a near duplicate.
///
/// The settings are the options of the `dyft` command, with underscores.
#[pyclass(name = "Deduplicator", frozen, module = "dyft_dedup")]
pub(super) struct PyDeduplicator {
    /// `None` once it is closed.
    inner: Locked<Option<Deduplicator>>,
    /// A document without an id is named by its number.
    next_number: AtomicU64,
    ids_are_keys: bool,
    has_state: bool,
    /// Whether the texts are web pages.
    is_html: bool,
    /// The id of the process that made it, and that its files belong to.
    owner: u32,
}

fn closed() -> PyErr {
    PyValueError::new_err("the deduplicator is closed")
}

fn belongs_to_parent(what: &str) -> PyErr {
    Failure::Failed(format!(
        "{what} belongs to the process that this one was forked from; \
         make a new deduplicator in this process"
    ))
    .into()
}

fn warn(python: Python, warnings: Vec<String>) -> PyResult<()> {
    for warning in warnings {
        let message = CString::new(printable(&warning))?;
        PyErr::warn(python, &python.get_type::<PyUserWarning>(), &message, 1)?;
    }
    Ok(())
}

/// The lowest number that is above every id which is one.
fn first_free_number(ids: impl Iterator<Item = impl AsRef<str>>) -> u64 {
    /// A larger id is a hash or the like, and could leave no room to count on.
    const LARGEST: u64 = 1 << 53;

    let numbers = ids.filter_map(|id| id.as_ref().parse::<u64>().ok());
    let highest = numbers.filter(|&number| number <= LARGEST).max();
    highest.map_or(0, |highest| highest + 1)
}

impl Drop for PyDeduplicator {
    fn drop(&mut self) {
        // A child's copy may have been taken in the middle of a change, and its files are not its
        // own to tidy up.
        if self.is_inherited() {
            std::mem::forget(self.inner.get_mut().take());
        }
    }
}

impl PyDeduplicator {
    fn read<T: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&Deduplicator) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        self.inner.read(python, |inner| {
            Ok(work(inner.as_ref().ok_or_else(closed)?)?)
        })?
    }

    fn write<T: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&mut Deduplicator) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let is_inherited = self.is_inherited();
        let (result, warnings) = self.inner.write(python, |inner| -> PyResult<_> {
            let inner = inner.as_mut().ok_or_else(closed)?;
            if is_inherited && inner.settings().verify_exact {
                return Err(belongs_to_parent("the file of exact verification"));
            }
            if is_inherited {
                inner.abandon_state();
            }
            Ok((work(inner)?, inner.take_warnings()))
        })??;
        warn(python, warnings)?;
        Ok(result)
    }

    fn check_is_open(&self, python: Python) -> PyResult<()> {
        self.read(python, |_| Ok(()))
    }

    /// Whether this is a forked child's copy.
    fn is_inherited(&self) -> bool {
        self.owner != std::process::id()
    }

    /// Numbers the documents of a query as they would be if they were added.
    fn number_for_query(&self, mut labels: Labels) -> Labels {
        labels.number_from(self.next_number.load(Ordering::Relaxed));
        labels
    }

    fn number_for_adding(&self, mut labels: Labels) -> Labels {
        // A number that is also someone's key would replace that document.
        if self.ids_are_keys {
            self.next_number
                .fetch_max(first_free_number(labels.given_ids()), Ordering::Relaxed);
        }
        labels.number_from(
            self.next_number
                .fetch_add(labels.len() as u64, Ordering::Relaxed),
        );
        labels
    }

    /// `text_bytes` is the size of all documents, by which the work is cut into slices.
    fn add_all(
        &self,
        python: Python,
        documents: &[Document],
        text_bytes: usize,
    ) -> PyResult<PyVerdicts> {
        let bytes_each = (text_bytes / documents.len().max(1)).max(1);
        let slice_len = (TEXT_BYTES_PER_SLICE / bytes_each).clamp(1, DOCUMENTS_PER_SLICE);
        let mut verdicts = Vec::with_capacity(documents.len());
        for slice in documents.chunks(slice_len) {
            python.check_signals()?;
            verdicts.extend(self.write(python, |inner| inner.add_batch(slice))?);
        }
        Ok(PyVerdicts(verdicts))
    }

    fn query_all(&self, python: Python, documents: &[Document]) -> PyResult<PyVerdicts> {
        let mut verdicts = Vec::with_capacity(documents.len());
        for slice in documents.chunks(QUERIES_PER_SLICE) {
            python.check_signals()?;
            let query_slice = |inner: &Deduplicator| -> Result<Vec<_>, Error> {
                slice
                    .par_iter()
                    .map(|&document| inner.query(document))
                    .collect()
            };
            verdicts.extend(self.read(python, query_slice)?);
        }
        Ok(PyVerdicts(verdicts))
    }
}

#[pymethods]
impl PyDeduplicator {
    #[new]
    #[pyo3(signature = (*, state = None, run = None, html = false, **settings))]
    fn new(
        python: Python,
        state: Option<PathBuf>,
        run: Option<String>,
        html: bool,
        settings: Option<Bound<PyDict>>,
    ) -> PyResult<Self> {
        if state
            .as_ref()
            .is_some_and(|path| path.as_os_str().is_empty())
        {
            return Err(PyValueError::new_err(
                "state must name a folder; for no state, give None",
            ));
        }
        let keywords = settings.unwrap_or_else(|| PyDict::new(python));
        let reference = ReferenceArguments::take_from(&keywords)?;
        if state.is_some() && reference.as_ref().is_some_and(ReferenceArguments::is_only) {
            return Err(PyValueError::new_err(
                "against_only remembers nothing, so state would do nothing",
            ));
        }
        let given = settings::from_keywords(&keywords)?;
        let stored = StoredSettings {
            own_state: state.as_deref(),
            reference_state: None,
        };
        let settings = given.resolve(stored)?;
        if run.is_some() && state.is_none() {
            return Err(PyValueError::new_err(
                "run names a run in a state, so it needs state",
            ));
        }
        let mut inner = fork::detach(python, || match (&state, &run) {
            (Some(folder), Some(name)) => Deduplicator::open_run(folder, name, settings),
            (Some(folder), None) => Deduplicator::open(folder, settings),
            (None, _) => Deduplicator::new(settings),
        })??;
        if let Some(reference) = reference {
            reference.give_to(&mut inner, html)?;
            warn(python, inner.take_warnings())?;
        }
        Ok(Self {
            next_number: AtomicU64::new(first_free_number(inner.ids())),
            ids_are_keys: inner.settings().ids_are_keys,
            has_state: state.is_some(),
            is_html: html,
            owner: std::process::id(),
            inner: Locked::new(Some(inner)),
        })
    }

    /// Gives the verdict on a text, and remembers it if it is new.
    #[pyo3(signature = (text, id = None, *, time = None, scope = None))]
    fn add(
        &self,
        text: &Bound<PyAny>,
        id: Argument,
        time: Argument,
        scope: Argument,
    ) -> PyResult<PyVerdict> {
        let labels = self.number_for_adding(Labels::of_one(id, time, scope)?);
        let content = text_of(text)?;
        let document = labels.text_document(0, &content, self.is_html);
        self.write(text.py(), |inner| inner.add(document))
            .map(PyVerdict)
    }

    /// The verdict that `add` would give. Nothing is remembered.
    #[pyo3(signature = (text, id = None, *, time = None, scope = None))]
    fn query(
        &self,
        text: &Bound<PyAny>,
        id: Argument,
        time: Argument,
        scope: Argument,
    ) -> PyResult<PyVerdict> {
        let labels = self.number_for_query(Labels::of_one(id, time, scope)?);
        let content = text_of(text)?;
        let document = labels.text_document(0, &content, self.is_html);
        self.read(text.py(), |inner| inner.query(document))
            .map(PyVerdict)
    }

    /// As `add` on each text in order, on all cores. An Arrow column is read in place.
    #[pyo3(signature = (texts, ids = None, *, times = None, scopes = None))]
    fn add_batch(
        &self,
        texts: &Bound<PyAny>,
        ids: Argument,
        times: Argument,
        scopes: Argument,
    ) -> PyResult<PyVerdicts> {
        let arguments = LabelArguments { ids, times, scopes };
        with_texts(texts, |contents| {
            let labels = self.number_for_adding(Labels::of_many(arguments, contents.len())?);
            let text_bytes = contents.iter().map(|text| text.len()).sum();
            self.add_all(
                texts.py(),
                &labels.text_documents(contents, self.is_html),
                text_bytes,
            )
        })
    }

    /// As `query` on each text.
    #[pyo3(signature = (texts, ids = None, *, times = None, scopes = None))]
    fn query_batch(
        &self,
        texts: &Bound<PyAny>,
        ids: Argument,
        times: Argument,
        scopes: Argument,
    ) -> PyResult<PyVerdicts> {
        let arguments = LabelArguments { ids, times, scopes };
        with_texts(texts, |contents| {
            let labels = self.number_for_query(Labels::of_many(arguments, contents.len())?);
            self.query_all(texts.py(), &labels.text_documents(contents, self.is_html))
        })
    }

    /// As `add_batch`, on the rows of a matrix of embeddings.
    #[pyo3(signature = (vectors, ids = None, *, times = None, scopes = None))]
    fn add_vectors(
        &self,
        vectors: PyArrayLike2<f32, AllowTypeChange>,
        ids: Argument,
        times: Argument,
        scopes: Argument,
    ) -> PyResult<PyVerdicts> {
        let view = vectors.as_array();
        let matrix = view.as_standard_layout();
        let (rows, row_len) = matrix.dim();
        let numbers = matrix
            .as_slice()
            .expect("the standard layout is one row after another");

        let arguments = LabelArguments { ids, times, scopes };
        let labels = self.number_for_adding(Labels::of_many(arguments, rows)?);
        let documents: Vec<Document> = (0..rows)
            .map(|row| labels.vector_document(row, &numbers[row * row_len..][..row_len]))
            .collect();
        self.add_all(
            vectors.py(),
            &documents,
            TEXT_BYTES_PER_NUMBER * numbers.len(),
        )
    }

    /// Forgets every document with this id, and returns whether there was one.
    fn remove(&self, id: &Bound<PyAny>) -> PyResult<bool> {
        let key = string_of(id)?;
        self.write(id.py(), |inner| Ok(inner.remove(&key)))
    }

    /// Puts all changes so far into the state folder. Call it once your output is safe.
    /// It ends a run.
    fn save(&self, python: Python) -> PyResult<()> {
        if !self.has_state {
            return self.check_is_open(python);
        }
        if self.is_inherited() {
            return Err(belongs_to_parent("the state"));
        }
        self.write(python, Deduplicator::save)
    }

    /// Frees the memory and the state folder. What was not saved is forgotten.
    fn close(&self, python: Python) -> PyResult<()> {
        let is_inherited = self.is_inherited();
        self.inner.write(python, |inner| {
            if let (Some(mut inner), true) = (inner.take(), is_inherited) {
                inner.abandon_state();
            }
        })
    }

    /// The bytes in use for what is remembered.
    #[getter]
    fn memory_usage(&self, python: Python) -> PyResult<usize> {
        self.read(python, |inner| Ok(inner.memory_usage()))
    }

    fn __len__(&self, python: Python) -> PyResult<usize> {
        self.read(python, |inner| Ok(inner.len()))
    }

    fn __enter__(this: Bound<Self>) -> PyResult<Bound<Self>> {
        this.get().check_is_open(this.py())?;
        Ok(this)
    }

    /// Saves unless there was an exception, and closes.
    fn __exit__(
        &self,
        kind: &Bound<PyAny>,
        _error: &Bound<PyAny>,
        _traceback: &Bound<PyAny>,
    ) -> PyResult<()> {
        let has_raised = !kind.is_none();
        let saved = if has_raised {
            Ok(())
        } else {
            self.save(kind.py())
        };
        self.close(kind.py())?;
        saved
    }
}
