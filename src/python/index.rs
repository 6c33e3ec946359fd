//! The bare index for Python, on NumPy arrays with a symbol in each byte.

use numpy::ndarray::ArrayView1;
use numpy::{PyArray1, PyArrayLike1, PyArrayLike2};
use pyo3::prelude::*;
use rayon::prelude::*;

use super::lock::Locked;
use crate::index::{Index, Neighbor};
use crate::{Error, Shape, Sketch};

/// The most that is done between two looks for Ctrl-C.
const ROWS_PER_SLICE: usize = 4096;
/// In place of an id and a distance, where nothing is near.
const NOT_FOUND: i64 = -1;

/// An array of ids, and one of distances.
type IdsAndDistances<'py, T> = (Bound<'py, PyArray1<T>>, Bound<'py, PyArray1<T>>);

/// A set of sketches, searchable within a Hamming radius.
#[pyclass(name = "Index", frozen, module = "dyft_dedup")]
pub(super) struct PyIndex {
    shape: Shape,
    inner: Locked<Index>,
}

impl PyIndex {
    fn sketch_of(&self, symbols: ArrayView1<u8>) -> Result<Sketch, Error> {
        if symbols.len() != self.shape.symbols() {
            return Err(Error::invalid(
                "a sketch's length",
                self.shape.symbols(),
                symbols.len(),
            ));
        }
        Sketch::new(&symbols.to_vec(), self.shape.bits())
    }

    fn sketches_of(&self, matrix: &PyArrayLike2<u8>) -> Result<Vec<Sketch>, Error> {
        matrix
            .as_array()
            .rows()
            .into_iter()
            .map(|row| self.sketch_of(row))
            .collect()
    }
}

#[pymethods]
impl PyIndex {
    #[new]
    #[pyo3(signature = (sketch_len, bits, radius, *, blocks = None))]
    fn new(sketch_len: usize, bits: u32, radius: u32, blocks: Option<usize>) -> PyResult<Self> {
        let shape = Shape::new(sketch_len, bits)?;
        let mut builder = Index::builder(shape, radius);
        if let Some(blocks) = blocks {
            builder = builder.blocks(blocks);
        }
        Ok(Self {
            shape,
            inner: Locked::new(builder.build()?),
        })
    }

    /// Adds each row, and returns their ids.
    fn insert<'py>(&self, sketches: PyArrayLike2<'py, u8>) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let python = sketches.py();
        let mut ids = Vec::new();
        for slice in self.sketches_of(&sketches)?.chunks(ROWS_PER_SLICE) {
            python.check_signals()?;
            self.inner.write(python, |index| {
                ids.extend(slice.iter().map(|sketch| index.insert(sketch)))
            })?;
        }
        Ok(PyArray1::from_vec(python, ids))
    }

    /// Removes entries, and returns how many there were.
    fn remove(&self, python: Python, ids: Vec<u32>) -> PyResult<usize> {
        self.inner.write(python, |index| {
            ids.iter().filter(|&&id| index.remove(id)).count()
        })
    }

    /// The ids and distances of the entries within the radius, nearest first, or of the first `k`.
    #[pyo3(signature = (sketch, k = None))]
    fn search<'py>(
        &self,
        sketch: PyArrayLike1<'py, u8>,
        k: Option<usize>,
    ) -> PyResult<IdsAndDistances<'py, u32>> {
        let python = sketch.py();
        let query = self.sketch_of(sketch.as_array())?;
        let found = self.inner.read(python, |index| {
            index.k_nearest(&query, k.unwrap_or(usize::MAX))
        })?;
        let ids = PyArray1::from_iter(python, found.iter().map(|neighbor| neighbor.id));
        let distances = PyArray1::from_iter(python, found.iter().map(|neighbor| neighbor.distance));
        Ok((ids, distances))
    }

    /// For each row, the id and distance of the nearest entry within the radius, or -1 for both.
    fn nearest<'py>(&self, sketches: PyArrayLike2<'py, u8>) -> PyResult<IdsAndDistances<'py, i64>> {
        let python = sketches.py();
        let mut found: Vec<Option<Neighbor>> = Vec::new();
        for slice in self.sketches_of(&sketches)?.chunks(ROWS_PER_SLICE) {
            python.check_signals()?;
            self.inner.read(python, |index| {
                found.par_extend(slice.par_iter().map(|query| index.nearest(query)))
            })?;
        }
        let ids = found
            .iter()
            .map(|nearest| nearest.map_or(NOT_FOUND, |one| one.id.into()));
        let distances = found
            .iter()
            .map(|nearest| nearest.map_or(NOT_FOUND, |one| one.distance.into()));
        Ok((
            PyArray1::from_iter(python, ids),
            PyArray1::from_iter(python, distances),
        ))
    }

    #[getter]
    fn memory_usage(&self, python: Python) -> PyResult<usize> {
        self.inner.read(python, Index::memory_usage)
    }

    fn __len__(&self, python: Python) -> PyResult<usize> {
        self.inner.read(python, Index::len)
    }
}
