//! The deduplicator for Python.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{PoisonError, RwLock};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use numpy::{AllowTypeChange, PyArrayLike2};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyString};

use super::arrow;
use super::verdicts::{Verdict, Verdicts};
use crate::cli::units;
use crate::named::Named;
use crate::{Document, Error, Remember, Scheme, Settings, Tokens};

/// The most that is done between two looks for Ctrl-C.
const SLICE_DOCUMENTS: usize = 1 << 16;
const SLICE_BYTES: usize = 128 << 20;

type Column<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// Remembers documents, and tells whether each new one is a near duplicate.
///
/// The settings are the options of the `dyft` command, with underscores.
#[pyclass(frozen, module = "dyft_dedup")]
pub(super) struct Deduplicator {
    /// Locked only while the interpreter is not. `None` once closed.
    inner: RwLock<Option<crate::Deduplicator>>,
    /// A document without an id is named by the number of those added before it.
    added: AtomicU64,
}

fn named<T: Copy>(names: &[(&str, T)], key: &str, value: &Bound<PyAny>) -> PyResult<T> {
    let (given, expected) = (
        value.str()?.to_string(),
        Vec::from_iter(names.iter().map(|name| name.0)).join(" or "),
    );
    names
        .iter()
        .find(|name| name.0 == given)
        .map(|name| name.1)
        .ok_or_else(|| PyValueError::new_err(format!("{key} must be {expected}, not {given}")))
}

fn resolve(given: &Bound<PyDict>, stored: Option<Settings>) -> PyResult<Settings> {
    let scheme = given
        .get_item("sketch")?
        .filter(|value| !value.is_none())
        .map(|value| named(Scheme::NAMES, "sketch", &value))
        .transpose()?;
    let mut settings = Settings::starting_from(stored, scheme);
    for (key, value) in given.iter().filter(|(_, value)| !value.is_none()) {
        let key: &str = key.extract()?;
        let (text, invalid) = (value.str()?.to_string(), |expected| {
            PyValueError::new_err(format!("{key}: {expected}"))
        });
        match key {
            "sketch" => {}
            "threshold" => settings.threshold = value.extract()?,
            "radius" => settings.radius = Some(value.extract()?),
            "sketch_len" => settings.sketch_len = value.extract()?,
            "bits" => settings.bits = value.extract()?,
            "tokens" => settings.tokens = named(Tokens::NAMES, key, &value)?,
            "ngram" => settings.ngram = value.extract()?,
            "verify" => {
                settings.verify_exact = named(&[("off", false), ("exact", true)], key, &value)?
            }
            "temp_dir" => settings.temp_dir = Some(value.extract()?),
            "window" => settings.window = Some(value.extract()?),
            "window_time" => {
                settings.window_time = Some(
                    value
                        .extract()
                        .or_else(|_| units::duration(&text).map_err(invalid))?,
                )
            }
            "refresh" => settings.refresh = value.extract()?,
            "remember" => settings.remember = named(Remember::NAMES, key, &value)?,
            "ids_are_keys" => settings.ids_are_keys = value.extract()?,
            "max_memory" => settings.max_memory = Some(units::bytes(&text).map_err(invalid)?),
            "max_candidates" => settings.max_candidates = units::limit(&text).map_err(invalid)?.0,
            _ => return Err(PyTypeError::new_err(format!("no setting is called {key}"))),
        }
    }
    Ok(settings)
}

/// `None` and NaN, which pandas has for a missing value, are blank.
fn text_of<'a>(value: &'a Bound<PyAny>) -> PyResult<Cow<'a, str>> {
    match value.cast::<PyString>() {
        Ok(text) => Ok(text
            .to_str()
            .map_or_else(|_| text.to_string_lossy(), Cow::Borrowed)),
        _ if value.is_none()
            || value
                .cast::<PyFloat>()
                .is_ok_and(|number| number.value().is_nan()) =>
        {
            Ok("".into())
        }
        _ => Err(PyTypeError::new_err(format!(
            "a text must be str or None, not {}",
            value.get_type().name()?
        ))),
    }
}

fn time_of(value: &Bound<PyAny>) -> PyResult<SystemTime> {
    let millis = crate::format::time::parse(value.str()?.to_str()?);
    let time = millis.and_then(
        |millis| match Duration::from_millis(millis.unsigned_abs()) {
            span if millis < 0 => UNIX_EPOCH.checked_sub(span),
            span => UNIX_EPOCH.checked_add(span),
        },
    );
    time.ok_or_else(|| {
        PyValueError::new_err(format!(
            "{value} is no datetime, and no time such as 1706702400"
        ))
    })
}

/// What is known of each document beside its content.
struct Labels {
    ids: Vec<String>,
    times: Vec<SystemTime>,
    scopes: Vec<String>,
}

impl Labels {
    fn new(count: usize, first: u64, [ids, times, scopes]: [Column; 3]) -> PyResult<Self> {
        fn read<T>(
            column: Column,
            name: &str,
            count: usize,
            convert: impl Fn(&Bound<PyAny>) -> PyResult<T>,
        ) -> PyResult<Vec<T>> {
            let Some(column) = column else {
                return Ok(Vec::new());
            };
            let values: Vec<T> = column
                .try_iter()?
                .map(|value| convert(&value?))
                .collect::<PyResult<_>>()?;
            Error::check(
                values.len() == count,
                "the length",
                format_args!("{count} for {name} too"),
                values.len(),
            )?;
            Ok(values)
        }
        let string = |value: &Bound<PyAny>| Ok(value.str()?.to_string_lossy().into_owned());
        let ids = if ids.is_some() {
            read(ids, "ids", count, string)?
        } else {
            (first..).take(count).map(|id| id.to_string()).collect()
        };
        Ok(Self {
            ids,
            times: read(times, "times", count, time_of)?,
            scopes: read(scopes, "scopes", count, string)?,
        })
    }

    fn of_one(first: u64, values: [Column; 3]) -> PyResult<Self> {
        let [id, time, scope] = values.map(|value| {
            value
                .map(|value| (value,).into_pyobject(value.py()).map(Bound::into_any))
                .transpose()
        });
        Self::new(1, first, [id?.as_ref(), time?.as_ref(), scope?.as_ref()])
    }

    fn attach<'a>(&self, position: usize, document: Document<'a>) -> Document<'a> {
        let document = self
            .times
            .get(position)
            .map_or(document, |&time| document.time(time));
        self.scopes
            .get(position)
            .map_or(document, |scope| document.scope(scope))
    }
}

fn closed() -> PyErr {
    PyValueError::new_err("the deduplicator is closed")
}

impl Deduplicator {
    fn read<T: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&crate::Deduplicator) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        python.detach(|| {
            Ok(work(
                self.inner
                    .read()
                    .unwrap_or_else(PoisonError::into_inner)
                    .as_ref()
                    .ok_or_else(closed)?,
            )?)
        })
    }

    fn write<T: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&mut crate::Deduplicator) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        python.detach(|| {
            Ok(work(
                self.inner
                    .write()
                    .unwrap_or_else(PoisonError::into_inner)
                    .as_mut()
                    .ok_or_else(closed)?,
            )?)
        })
    }

    fn labels(&self, count: usize, columns: [Column; 3]) -> PyResult<Labels> {
        Labels::new(
            count,
            self.added.fetch_add(count as u64, Ordering::Relaxed),
            columns,
        )
    }

    fn add_all(&self, python: Python, documents: &[Document], bytes: usize) -> PyResult<Verdicts> {
        let slice_len =
            (SLICE_BYTES / (bytes / documents.len().max(1)).max(1)).clamp(1, SLICE_DOCUMENTS);
        let mut verdicts = Vec::with_capacity(documents.len());
        for slice in documents.chunks(slice_len) {
            python.check_signals()?;
            verdicts.extend(self.write(python, |inner| inner.add_batch(slice))?);
        }
        Ok(Verdicts(verdicts))
    }
}

#[pymethods]
impl Deduplicator {
    #[new]
    #[pyo3(signature = (*, state = None, **settings))]
    fn new(
        python: Python,
        state: Option<PathBuf>,
        settings: Option<Bound<PyDict>>,
    ) -> PyResult<Self> {
        let stored = state
            .as_ref()
            .map(crate::Deduplicator::stored_settings)
            .transpose()?
            .flatten();
        let settings = resolve(&settings.unwrap_or_else(|| PyDict::new(python)), stored)?;
        let inner = python.detach(|| match state {
            Some(folder) => crate::Deduplicator::open(folder, settings),
            None => crate::Deduplicator::new(settings),
        })?;
        Ok(Self {
            inner: RwLock::new(Some(inner)),
            added: AtomicU64::new(0),
        })
    }

    /// Gives the verdict on a text, and remembers it if it is new.
    #[pyo3(signature = (text, id = None, *, time = None, scope = None))]
    fn add(
        &self,
        text: &Bound<PyAny>,
        id: Column,
        time: Column,
        scope: Column,
    ) -> PyResult<Verdict> {
        let (labels, content) = (
            Labels::of_one(
                self.added.fetch_add(1, Ordering::Relaxed),
                [id, time, scope],
            )?,
            text_of(text)?,
        );
        self.write(text.py(), |inner| {
            inner.add(labels.attach(0, Document::new(&labels.ids[0], &content)))
        })
        .map(Verdict)
    }

    /// The verdict that `add` would give. Nothing is remembered.
    #[pyo3(signature = (text, id = None, *, time = None, scope = None))]
    fn query(
        &self,
        text: &Bound<PyAny>,
        id: Column,
        time: Column,
        scope: Column,
    ) -> PyResult<Verdict> {
        let (labels, content) = (
            Labels::of_one(self.added.load(Ordering::Relaxed), [id, time, scope])?,
            text_of(text)?,
        );
        self.read(text.py(), |inner| {
            inner.query(labels.attach(0, Document::new(&labels.ids[0], &content)))
        })
        .map(Verdict)
    }

    /// As `add` on each text in order, on all cores. An Arrow column is read in place.
    #[pyo3(signature = (texts, ids = None, *, times = None, scopes = None))]
    fn add_batch(
        &self,
        texts: &Bound<PyAny>,
        ids: Column,
        times: Column,
        scopes: Column,
    ) -> PyResult<Verdicts> {
        with_texts(texts, |contents| {
            let labels = self.labels(contents.len(), [ids, times, scopes])?;
            self.add_all(
                texts.py(),
                &documents(&labels, contents),
                contents.iter().map(|text| text.len()).sum(),
            )
        })
    }

    /// As `query` on each text.
    #[pyo3(signature = (texts, ids = None, *, times = None, scopes = None))]
    fn query_batch(
        &self,
        texts: &Bound<PyAny>,
        ids: Column,
        times: Column,
        scopes: Column,
    ) -> PyResult<Verdicts> {
        use rayon::prelude::*;
        with_texts(texts, |contents| {
            let (labels, mut verdicts) = (
                Labels::new(
                    contents.len(),
                    self.added.load(Ordering::Relaxed),
                    [ids, times, scopes],
                )?,
                Vec::new(),
            );
            for slice in documents(&labels, contents).chunks(SLICE_DOCUMENTS / 4) {
                texts.py().check_signals()?;
                verdicts.extend(self.read(texts.py(), |inner| {
                    slice
                        .par_iter()
                        .map(|&one| inner.query(one))
                        .collect::<Result<Vec<_>, _>>()
                })?);
            }
            Ok(Verdicts(verdicts))
        })
    }

    /// As `add_batch`, on the rows of a matrix of embeddings.
    #[pyo3(signature = (vectors, ids = None, *, times = None, scopes = None))]
    fn add_vectors(
        &self,
        vectors: PyArrayLike2<f32, AllowTypeChange>,
        ids: Column,
        times: Column,
        scopes: Column,
    ) -> PyResult<Verdicts> {
        let matrix = vectors.as_array();
        let (matrix, labels) = (
            matrix.as_standard_layout(),
            self.labels(matrix.nrows(), [ids, times, scopes])?,
        );
        let (values, len) = (matrix.as_slice().unwrap_or_default(), matrix.ncols());
        let document = |row: usize| {
            labels.attach(
                row,
                Document::from_vector(&labels.ids[row], &values[row * len..][..len]),
            )
        };
        self.add_all(
            vectors.py(),
            &Vec::from_iter((0..matrix.nrows()).map(document)),
            16 * values.len(),
        )
    }

    /// Forgets every document with this id, and returns whether there was one.
    fn remove(&self, id: &Bound<PyAny>) -> PyResult<bool> {
        let key = id.str()?.to_string();
        self.write(id.py(), |inner| Ok(inner.remove(&key)))
    }

    /// Puts all changes so far into the state folder. Call it once your output is safe.
    fn save(&self, python: Python) -> PyResult<()> {
        self.write(python, crate::Deduplicator::save)
    }

    /// Frees the memory and the state folder. What was not saved is forgotten.
    fn close(&self, python: Python) {
        python.detach(|| {
            drop(
                self.inner
                    .write()
                    .unwrap_or_else(PoisonError::into_inner)
                    .take(),
            )
        });
    }

    /// The bytes in use for what is remembered.
    #[getter]
    fn memory_usage(&self, python: Python) -> PyResult<usize> {
        self.read(python, |inner| Ok(inner.memory_usage()))
    }

    fn __len__(&self, python: Python) -> PyResult<usize> {
        self.read(python, |inner| Ok(inner.len()))
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    /// Saves unless there was an exception, and closes.
    fn __exit__(
        &self,
        kind: &Bound<PyAny>,
        _error: &Bound<PyAny>,
        _traceback: &Bound<PyAny>,
    ) -> PyResult<()> {
        let saved = if kind.is_none() {
            self.save(kind.py())
        } else {
            Ok(())
        };
        self.close(kind.py());
        saved
    }
}

fn documents<'a>(labels: &'a Labels, texts: &[&'a str]) -> Vec<Document<'a>> {
    texts
        .iter()
        .enumerate()
        .map(|(position, text)| labels.attach(position, Document::new(&labels.ids[position], text)))
        .collect()
}

/// Lends the strings of an Arrow column or of any iterable, without copying them.
fn with_texts<T>(texts: &Bound<PyAny>, work: impl FnOnce(&[&str]) -> PyResult<T>) -> PyResult<T> {
    if texts.is_instance_of::<PyString>() {
        return Err(PyTypeError::new_err("expected many texts, not one str"));
    }
    if let Some(chunks) = arrow::chunks(texts)? {
        return work(&arrow::strings(&chunks)?);
    }
    let objects: Vec<_> = texts.try_iter()?.collect::<PyResult<_>>()?;
    let contents: Vec<_> = objects.iter().map(text_of).collect::<PyResult<_>>()?;
    work(&Vec::from_iter(contents.iter().map(|text| &**text)))
}
