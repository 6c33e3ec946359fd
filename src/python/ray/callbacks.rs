//! The store and the runner of a job on Ray, which are Python objects.

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde_json::Value;
use tempfile::NamedTempFile;

use crate::failure::{Context, Failure, Result};
use crate::job::spill::{Runner, Stage, Store};

/// A `TempFolder` of `_temp_folder.py`.
pub(super) struct PyStore {
    object: Py<PyAny>,
    scratch_folder: PathBuf,
    /// The first that a call has raised. It is raised again in place of the failure that it caused.
    exception: Mutex<Option<PyErr>>,
}

impl PyStore {
    /// Does some work on a store, and lets other Python threads run meanwhile.
    pub(super) fn with<T: Send>(
        object: Bound<PyAny>,
        work: impl FnOnce(&Self) -> Result<T> + Send,
    ) -> PyResult<T> {
        let store = Self {
            scratch_folder: object.getattr("scratch_folder")?.extract()?,
            object: object.clone().unbind(),
            exception: Mutex::default(),
        };
        let outcome = object.py().detach(|| work(&store));
        let exception = store.exception.into_inner().expect("nothing here panics");
        outcome.map_err(|failure| exception.unwrap_or_else(|| failure.into()))
    }

    fn call<T>(&self, call: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Result<T> {
        Python::attach(|python| call(self.object.bind(python))).map_err(|raised| {
            let mut exception = self.exception.lock().expect("nothing here panics");
            exception.get_or_insert(raised);
            Failure::Interrupted
        })
    }
}

impl Store for PyStore {
    fn scratch(&self) -> Result<NamedTempFile> {
        NamedTempFile::new_in(&self.scratch_folder)
            .cannot("write to", self.scratch_folder.display())
    }

    fn put(&self, file: NamedTempFile, name: &str) -> Result<()> {
        // It is closed first, which is when a network file system sends it.
        let path = file.into_temp_path();
        self.call(|store| store.call_method1("put", (&*path, name)).map(drop))
    }

    fn read(&self, name: &str, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let bytes: Option<PyBackedBytes> = self.call(|store| {
            let bytes = store.call_method1("read", (name, offset, offset + buffer.len() as u64))?;
            Ok(bytes.extract()?)
        })?;
        let bytes = bytes.filter(|bytes| bytes.len() == buffer.len());
        buffer.copy_from_slice(&bytes.ok_or_else(|| Failure::TemporaryFileDamaged(name.into()))?);
        Ok(())
    }

    fn read_whole(&self, name: &str) -> Result<Option<Vec<u8>>> {
        self.call(|store| store.call_method1("read", (name,))?.extract())
    }

    fn remove(&self, names: &[String]) -> Result<()> {
        self.call(|store| store.call_method1("remove", (names,)).map(drop))
    }
}

/// A function that takes a stage as JSON, its count of tasks and its activity, and returns the JSON
/// of each task's result.
pub(super) struct PyRunner<'a> {
    pub function: Py<PyAny>,
    pub store: &'a PyStore,
}

impl Runner for PyRunner<'_> {
    fn run(&self, stage: &Stage, activity: &str) -> Result<Vec<Value>> {
        let json = serde_json::to_string(stage).expect("a stage is plain data");
        let results: Vec<String> = self.store.call(|store| {
            let function = self.function.bind(store.py());
            function
                .call1((json, stage.task_count, activity))?
                .extract()
        })?;
        let parse = |json: &String| serde_json::from_str(json).cannot("read", "a task's result");
        results.iter().map(parse).collect()
    }
}
