//! What `dyft_dedup.ray` runs in its driver and its tasks. None of it is public.
//!
//! What is stored or sent between machines crosses to Python as JSON.

mod callbacks;

use std::collections::HashMap;
use std::fs::File;
use std::path::PathBuf;

use callbacks::{PyRunner, PyStore};
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::cli::ray::{RayJob, flags_from_config, resolve_job};
use crate::failure::{Context, Failure, Result};
use crate::format::input::{InputPath, InputRole};
use crate::job::listing::{self, Lister};
use crate::job::paths::absolute;
use crate::job::spill::{Role, Site, Stage};
use crate::job::{cluster, file_names};

/// An input that has been fetched to this machine.
#[derive(FromPyObject)]
struct LocalShard {
    path: PathBuf,
    /// What messages and ids call it.
    name: String,
    number: usize,
    is_document: bool,
}

impl From<LocalShard> for InputPath {
    fn from(shard: LocalShard) -> Self {
        let role = if shard.is_document {
            InputRole::Document
        } else {
            InputRole::Records
        };
        Self {
            name: shard.name,
            role,
            ..Self::new(shard.path, shard.number)
        }
    }
}

#[derive(IntoPyObject)]
struct ListedFile {
    input: String,
    /// Within the output folder. It is empty for a file of the reference set.
    output: String,
    is_document: bool,
}

impl ListedFile {
    fn new(input: InputPath, output: PathBuf) -> Self {
        Self {
            is_document: input.role == InputRole::Document,
            input: input.name,
            output: output.display().to_string(),
        }
    }
}

#[derive(IntoPyObject)]
struct Listing {
    files: Vec<ListedFile>,
    warnings: Vec<String>,
}

fn to_json(value: impl Serialize) -> String {
    serde_json::to_string(&value).expect("it is plain data")
}

fn from_json<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).cannot("read", "a message; give all nodes one version of dyft")
}

#[pyclass(name = "Job", module = "dyft_dedup._native")]
pub(super) struct PyJob(RayJob);

#[pymethods]
impl PyJob {
    /// `flags` are those of `dyft batch`.
    #[new]
    fn new(flags: Vec<String>, driver_folder: PathBuf) -> PyResult<Self> {
        Ok(Self(resolve_job(&flags, &driver_folder)?))
    }

    #[staticmethod]
    fn flags_from_config(flags: Vec<String>) -> PyResult<Vec<String>> {
        Ok(flags_from_config(&flags)?)
    }

    /// Whether only a look inside a file can tell whether it is data.
    #[staticmethod]
    fn is_known_by_content(path: PathBuf) -> bool {
        !path.file_name().is_some_and(file_names::is_hidden)
            && file_names::is_data_by_name(&path).is_none()
    }

    #[getter]
    fn reference_paths(&self) -> Vec<String> {
        self.0.reference_paths.iter().map(as_text).collect()
    }

    #[getter]
    fn reference_states(&self) -> Vec<String> {
        self.0.reference_states.iter().map(as_text).collect()
    }

    #[getter]
    fn temp_dir(&self) -> Option<String> {
        self.0.temp_dir.as_ref().map(as_text)
    }

    #[getter]
    fn seeks_references(&self) -> bool {
        self.0.job.seeks_references()
    }

    /// Returns the warnings.
    fn load_sought(&mut self, python: Python, files: Vec<LocalShard>) -> PyResult<Vec<String>> {
        let files = files.into_iter().map(InputPath::from).collect();
        Ok(python.detach(|| cluster::load_sought(&mut self.0.job, files))?)
    }

    fn sum_up_found(&self, records: u64, found: Vec<u32>) -> String {
        to_json(cluster::sum_up_found(&self.0.job, records, found))
    }

    /// Lists paths on this machine as `dyft batch` would.
    fn list_shards(&self, inputs: Vec<PathBuf>, output: PathBuf) -> PyResult<Listing> {
        let job = &self.0.job;
        let lister = Lister {
            opener: &job.opener,
            selector: &job.parser.selector,
            own_paths: &[absolute(&output)],
        };
        let mut listing = lister.list(&inputs, 0)?;
        if listing.has_documents() {
            let cause = "files as records are not available on Ray; use `dyft batch`";
            return Err(Failure::usage(cause).into());
        }
        let companions = listing
            .shards
            .extract_if(.., |shard| shard.input.role == InputRole::Companion);
        listing
            .passed_over
            .extend(companions.map(|shard| shard.input.path));
        listing::rename_outputs(job.renderer.compression.compression, &mut listing.shards)?;
        Ok(Listing {
            warnings: Vec::from_iter(listing.passed_over_warning()),
            files: listing
                .shards
                .into_iter()
                .map(|shard| ListedFile::new(shard.input, shard.output))
                .collect(),
        })
    }

    fn list_reference(&self, path: PathBuf) -> PyResult<Listing> {
        let (files, warnings) = cluster::list_reference(&self.0.job, &path)?;
        let records = files
            .into_iter()
            .filter(|file| file.role != InputRole::Companion);
        Ok(Listing {
            files: records
                .map(|file| ListedFile::new(file, PathBuf::new()))
                .collect(),
            warnings,
        })
    }

    fn export_reference_states(&self, store: Bound<PyAny>) -> PyResult<String> {
        PyStore::with(store, |store| {
            cluster::export_reference_states(&self.0.job, store)
        })
        .map(to_json)
    }

    fn sketch(
        &self,
        store: Bound<PyAny>,
        shard: LocalShard,
        is_reference: bool,
        piece_bytes: usize,
    ) -> PyResult<String> {
        let role = if is_reference {
            Role::ReferenceRecord
        } else {
            Role::Record
        };
        let sketch =
            |store: &PyStore| cluster::sketch(&self.0.job, store, &shard.into(), role, piece_bytes);
        PyStore::with(store, sketch).map(to_json)
    }

    fn find_revisit_targets(
        &self,
        python: Python,
        shard: LocalShard,
        keys: Vec<u64>,
    ) -> HashMap<u64, u64> {
        python.detach(|| cluster::find_revisit_targets(&self.0.job, &shard.into(), keys))
    }

    fn plan(&self, corpus: &str) -> PyResult<String> {
        let corpus: cluster::Corpus = from_json(corpus)?;
        Ok(to_json(corpus.plan(self.0.task_memory)))
    }

    fn decide(
        &self,
        store: Bound<PyAny>,
        plan: &str,
        corpus: &str,
        run_stage: Py<PyAny>,
    ) -> PyResult<String> {
        let decide = |store: &PyStore| {
            let runner = PyRunner {
                function: run_stage,
                store,
            };
            let site = Site::new(&self.0.job, store, from_json(plan)?);
            cluster::decide(site, &runner, &from_json(corpus)?)
        };
        PyStore::with(store, decide).map(to_json)
    }

    fn run_task(
        &self,
        store: Bound<PyAny>,
        plan: &str,
        stage: &str,
        number: usize,
    ) -> PyResult<String> {
        let job = &self.0.job;
        let run = |store: &PyStore| {
            let site = Site::new(job, store, from_json(plan)?);
            let stage: Stage = from_json(stage)?;
            job.workers.install(|| stage.run_task(site, number))
        };
        PyStore::with(store, run).map(to_json)
    }

    /// Returns the shard's counts.
    fn write(
        &self,
        store: Bound<PyAny>,
        shard: LocalShard,
        verdicts: &str,
        output: PathBuf,
        matches: PathBuf,
    ) -> PyResult<String> {
        let create = |path: &PathBuf| File::create(path).cannot("write", path.display());
        let write = |store: &PyStore| {
            let verdicts = from_json(verdicts)?;
            cluster::write_shard(
                &self.0.job,
                store,
                &shard.into(),
                &verdicts,
                create(&output)?,
                create(&matches)?,
            )
        };
        PyStore::with(store, write).map(to_json)
    }
}

fn as_text(path: impl AsRef<std::path::Path>) -> String {
    path.as_ref().display().to_string()
}
