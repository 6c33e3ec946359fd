//! What `dyft_dedup.ray` runs in its tasks. None of it is public.
//!
//! Results cross to Python as dictionaries, whose types are in `_native.pyi`.

use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};

use pyo3::prelude::*;

use crate::cli::ray::resolve_job;
use crate::failure::{Context, Failure, printable};
use crate::format::input::{InputPath, InputRole};
use crate::job::listing::{self, Lister, Shard};
use crate::job::partition::{self, Partition, Piece};
use crate::job::paths::absolute;
use crate::job::{Job, file_names};
use crate::pipeline::Warn;

/// A shard that has been fetched to this machine.
#[derive(FromPyObject)]
struct LocalShard {
    path: PathBuf,
    /// What messages and ids call it.
    name: String,
    number: usize,
}

impl From<LocalShard> for InputPath {
    fn from(LocalShard { path, name, number }: LocalShard) -> Self {
        Self {
            name,
            ..Self::new(path, number)
        }
    }
}

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
struct ShardNames {
    input: String,
    /// Within the output folder.
    output: String,
}

#[derive(IntoPyObject)]
struct LocalListing {
    shards: Vec<ShardNames>,
    passed_over: Vec<String>,
}

#[derive(IntoPyObject)]
struct SketchedShard {
    /// The number of records in each piece.
    piece_lens: Vec<usize>,
    vector_len: Option<usize>,
    warnings: Vec<String>,
}

#[derive(IntoPyObject)]
struct ShardReport {
    stats_json: String,
    /// Its lines for `--matches`.
    matches: Vec<u8>,
}

#[pyclass(name = "Job", frozen, module = "dyft_dedup._native")]
pub(super) struct PyJob(Job);

impl PyJob {
    fn name_outputs(&self, mut shards: Vec<Shard>) -> PyResult<Vec<ShardNames>> {
        listing::rename_outputs(self.0.renderer.compression.compression, &mut shards)?;
        let names = |shard: Shard| ShardNames {
            input: shard.input.name,
            output: shard.output.display().to_string(),
        };
        Ok(shards.into_iter().map(names).collect())
    }
}

#[pymethods]
impl PyJob {
    /// `flags` are those of `dyft batch`.
    #[new]
    fn new(flags: Vec<String>) -> PyResult<Self> {
        Ok(Self(resolve_job(&flags)?))
    }

    /// Lists paths on this machine as `dyft batch` would.
    fn list_local(&self, inputs: Vec<PathBuf>, output: PathBuf) -> PyResult<LocalListing> {
        let own_paths = [absolute(&output)];
        let lister = Lister {
            opener: &self.0.opener,
            selector: &self.0.parser.selector,
            own_paths: &own_paths,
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
        Ok(LocalListing {
            shards: self.name_outputs(listing.shards)?,
            passed_over: listing
                .passed_over
                .iter()
                .map(|path| path.display().to_string())
                .collect(),
        })
    }

    /// Gives outputs the extension of `--compression`.
    fn rename(&self, shards: Vec<ShardNames>) -> PyResult<Vec<ShardNames>> {
        let to_shard = |names: ShardNames| Shard {
            input: InputPath::new(names.input.into(), 0),
            output: names.output.into(),
            size: 0,
        };
        self.name_outputs(shards.into_iter().map(to_shard).collect())
    }

    /// Whether a file in a remote folder is passed over for its name.
    #[staticmethod]
    fn is_no_data(path: PathBuf) -> bool {
        path.iter().any(file_names::is_hidden) || file_names::is_data_by_name(&path) == Some(false)
    }

    /// Writes a shard's pieces into `folder`, each named by its number.
    fn sketch(
        &self,
        python: Python,
        shard: LocalShard,
        piece_len: usize,
        folder: PathBuf,
    ) -> PyResult<SketchedShard> {
        let (to_warnings, warnings) = mpsc::channel();
        let warn: Warn = Arc::new(move |message| {
            to_warnings
                .send(printable(message))
                .expect("the receiver outlives the job");
        });
        let mut piece_lens = Vec::new();
        let save_piece = |piece: Piece| {
            let path = folder.join(piece_lens.len().to_string());
            piece_lens.push(piece.len);
            std::fs::write(path, piece.bytes).cannot("write to", folder.display())
        };
        let input = shard.into();
        let kind = python
            .detach(|| partition::sketch_shard(&self.0, &input, piece_len, warn, save_piece))?;
        Ok(SketchedShard {
            piece_lens,
            vector_len: kind.vector_len(),
            warnings: warnings.try_iter().collect(),
        })
    }

    fn partition(&self) -> PyResult<PyPartition> {
        Ok(PyPartition(Partition::new(&self.0)?))
    }

    /// Writes a shard to `output`, given the drops of each of its pieces.
    fn write(
        &self,
        python: Python,
        shard: LocalShard,
        drops: Vec<Vec<u8>>,
        output: PathBuf,
    ) -> PyResult<ShardReport> {
        let file = File::create(&output).cannot("write", output.display())?;
        let input = shard.into();
        let written =
            python.detach(|| partition::write_shard(&self.0, &input, &as_slices(&drops), file))?;
        Ok(ShardReport {
            stats_json: serde_json::to_string(&written.stats).expect("counts are plain numbers"),
            matches: written.matches,
        })
    }
}

#[pyclass(name = "Partition", module = "dyft_dedup._native")]
pub(super) struct PyPartition(Partition);

#[pymethods]
impl PyPartition {
    fn load(&mut self, python: Python, piece: &[u8], drops: &[u8]) -> PyResult<()> {
        Ok(python.detach(|| self.0.load(piece, drops))?)
    }

    fn screen(&mut self, python: Python, piece: &[u8]) -> PyResult<Vec<u8>> {
        Ok(python.detach(|| self.0.screen(piece))?)
    }

    fn settle(&mut self, python: Python, piece: &[u8], hits: Vec<Vec<u8>>) -> PyResult<Vec<u8>> {
        Ok(python.detach(|| self.0.settle(piece, &as_slices(&hits)))?)
    }

    #[getter]
    fn capped(&self) -> u64 {
        self.0.capped()
    }

    #[getter]
    fn memory_usage(&self) -> usize {
        self.0.memory_usage()
    }
}

fn as_slices(lists: &[Vec<u8>]) -> Vec<&[u8]> {
    lists.iter().map(Vec::as_slice).collect()
}
