//! What `dyft_dedup.ray` runs in its tasks. None of it is public.

use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;

use crate::batch::listing::{self, Lister};
use crate::batch::{Shard, partition};
use crate::cli::shared_batch::SharedBatch;
use crate::engine::{Basis, Engine};
use crate::failure::{Context, printable};
use crate::format::input::InputPath;
use crate::pipeline::vetting::{Vetting, Warn};

/// A shard's local path, its name in messages and ids, and its number.
type Source = (PathBuf, String, usize);
/// A shard's input, and the name of its output.
type Route = (String, String);

fn origin_of((path, name, number): Source) -> InputPath {
    InputPath { path, name, number }
}

#[pyclass(frozen, module = "dyft_dedup._native")]
pub(super) struct Job(SharedBatch);

impl Job {
    fn vetting(&self, origin: &InputPath, warn: Warn) -> Vetting<'_> {
        Vetting::new(
            &self.0.parser,
            self.0.renderer.on_error,
            warn,
            Basis::Unknown,
            std::slice::from_ref(origin),
        )
    }

    fn renamed(&self, mut shards: Vec<Shard>) -> PyResult<Vec<Route>> {
        self.0
            .renderer
            .output_compression
            .compression
            .map_or(Ok(()), |compression| {
                listing::rename_for(compression, &mut shards)
            })?;
        Ok(shards
            .into_iter()
            .map(|shard| (shard.origin.name, shard.output.display().to_string()))
            .collect())
    }
}

#[pymethods]
impl Job {
    /// `options` are flags of `dyft batch`.
    #[new]
    fn new(options: Vec<String>) -> PyResult<Self> {
        Ok(Self(SharedBatch::parse(options)?))
    }

    /// Each shard with its output's name, and the files that are passed over.
    fn list_local(
        &self,
        inputs: Vec<PathBuf>,
        output: PathBuf,
    ) -> PyResult<(Vec<Route>, Vec<PathBuf>)> {
        let lister = Lister {
            reading: &self.0.reading,
            selector: &self.0.parser.selector,
            own_paths: &[listing::located(&output)],
        };
        let listing = lister.list(&inputs, 0)?;
        Ok((self.renamed(listing.shards)?, listing.passed_over))
    }

    /// Gives outputs the extension of `--compression`.
    fn rename(&self, shards: Vec<(String, PathBuf)>) -> PyResult<Vec<Route>> {
        self.renamed(
            shards
                .into_iter()
                .map(|(url, output)| Shard {
                    origin: InputPath::new(url.into(), 0),
                    output,
                    size: 0,
                })
                .collect(),
        )
    }

    /// Whether a file found in a remote folder is passed over for its name.
    #[staticmethod]
    fn is_no_data(path: PathBuf) -> bool {
        path.iter().any(listing::is_hidden) || listing::is_data_by_name(&path) == Some(false)
    }

    /// Writes pieces into `folder`, named by number. Returns their lengths, the length of the
    /// vectors or zero, and the warnings.
    fn sketch(
        &self,
        python: Python,
        source: Source,
        piece_len: usize,
        folder: PathBuf,
    ) -> PyResult<(Vec<usize>, usize, Vec<String>)> {
        let (origin, warnings, mut lens) = (
            origin_of(source),
            Arc::new(Mutex::new(Vec::new())),
            Vec::new(),
        );
        let collected = Arc::clone(&warnings);
        let warn: Warn = Arc::new(move |message| {
            collected
                .lock()
                .into_iter()
                .for_each(|mut all| all.push(printable(message)))
        });
        let basis = python.detach(|| {
            partition::sketch(
                &self.0.pipeline(),
                &origin,
                self.vetting(&origin, warn),
                piece_len,
                |piece, len| {
                    lens.push(len);
                    std::fs::write(folder.join((lens.len() - 1).to_string()), piece)
                        .cannot("write to", folder.display())
                },
            )
        })?;
        Ok((
            lens,
            if let Basis::Vector(len) = basis {
                len
            } else {
                0
            },
            warnings.lock().map_or(Vec::new(), |all| all.clone()),
        ))
    }

    fn partition(&self) -> PyResult<Partition> {
        Ok(Partition(partition::Partition {
            engine: Engine::new(self.0.rules.clone())?,
        }))
    }

    /// Returns the shard's counts as JSON, and its lines for `--matches`.
    fn write(
        &self,
        python: Python,
        source: Source,
        drops: Vec<Vec<u8>>,
        output: PathBuf,
    ) -> PyResult<(String, Vec<u8>)> {
        let (origin, file) = (
            origin_of(source),
            File::create(&output).cannot("write", output.display())?,
        );
        let (vetting, drops) = (
            self.vetting(&origin, Arc::new(|_: &str| {})),
            Vec::from_iter(drops.iter().map(Vec::as_slice)),
        );
        let (stats, matches) = python.detach(|| {
            partition::write(
                &self.0.pipeline(),
                &origin,
                vetting,
                (&self.0.rules, self.0.renderer),
                &drops,
                file,
            )
        })?;
        Ok((
            serde_json::to_string(&stats).expect("counts can be serialised"),
            matches,
        ))
    }
}

#[pyclass(module = "dyft_dedup._native")]
pub(super) struct Partition(partition::Partition);

#[pymethods]
impl Partition {
    fn load(&mut self, python: Python, piece: &[u8], drops: &[u8]) -> PyResult<()> {
        Ok(python.detach(|| self.0.load(piece, drops))?)
    }

    fn screen(&mut self, python: Python, piece: &[u8]) -> PyResult<Vec<u8>> {
        Ok(python.detach(|| self.0.screen(piece))?)
    }

    fn settle(&mut self, python: Python, piece: &[u8], hits: Vec<Vec<u8>>) -> PyResult<Vec<u8>> {
        Ok(python.detach(|| {
            self.0
                .settle(piece, &Vec::from_iter(hits.iter().map(Vec::as_slice)))
        })?)
    }

    #[getter]
    fn capped(&self) -> u64 {
        self.0.engine.counters.capped
    }

    #[getter]
    fn memory_usage(&self) -> usize {
        self.0.engine.memory_usage()
    }
}
