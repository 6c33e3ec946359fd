//! The bare index, on NumPy arrays with a symbol in each byte.

use std::sync::{PoisonError, RwLock};

use numpy::{PyArray1, PyArrayLike1, PyArrayLike2};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::index::{self, Neighbor};
use crate::{Error, Shape, Sketch};

/// Rows between two looks for Ctrl-C.
const SLICE: usize = 4096;

type Columns<'py, T> = (Bound<'py, PyArray1<T>>, Bound<'py, PyArray1<T>>);

/// A set of sketches, searchable within a Hamming radius.
#[pyclass(frozen, module = "dyft_dedup")]
pub(super) struct Index {
    shape: Shape,
    /// Locked only while the interpreter is not.
    inner: RwLock<index::Index>,
}

impl Index {
    fn sketch<'a>(&self, symbols: impl IntoIterator<Item = &'a u8>) -> Result<Sketch, Error> {
        let symbols: Vec<u8> = symbols.into_iter().copied().collect();
        Error::check(
            symbols.len() == self.shape.symbols(),
            "a sketch's length",
            self.shape.symbols(),
            symbols.len(),
        )?;
        Sketch::new(&symbols, self.shape.bits())
    }

    fn by_slices<T: Send>(
        &self,
        rows: &PyArrayLike2<u8>,
        work: impl Fn(&[Sketch]) -> Vec<T> + Sync,
    ) -> PyResult<Vec<T>> {
        let sketches: Vec<_> = rows
            .as_array()
            .rows()
            .into_iter()
            .map(|row| self.sketch(row))
            .collect::<Result<_, _>>()?;
        let mut results = Vec::with_capacity(sketches.len());
        for slice in sketches.chunks(SLICE) {
            rows.py().check_signals()?;
            results.extend(rows.py().detach(|| work(slice)));
        }
        Ok(results)
    }

    fn read<T>(&self, work: impl FnOnce(&index::Index) -> T) -> T {
        work(&self.inner.read().unwrap_or_else(PoisonError::into_inner))
    }

    fn write<T>(&self, work: impl FnOnce(&mut index::Index) -> T) -> T {
        work(&mut self.inner.write().unwrap_or_else(PoisonError::into_inner))
    }
}

#[pymethods]
impl Index {
    #[new]
    #[pyo3(signature = (sketch_len, bits, radius, *, blocks = None))]
    fn new(sketch_len: usize, bits: u32, radius: u32, blocks: Option<usize>) -> PyResult<Self> {
        let shape = Shape::new(sketch_len, bits)?;
        let builder = blocks
            .into_iter()
            .fold(index::Index::builder(shape, radius), index::Builder::blocks);
        Ok(Self {
            shape,
            inner: RwLock::new(builder.build()?),
        })
    }

    /// Adds each row, and returns their ids.
    fn insert<'py>(&self, sketches: PyArrayLike2<'py, u8>) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let ids = self.by_slices(&sketches, |slice| {
            self.write(|index| slice.iter().map(|sketch| index.insert(sketch)).collect())
        })?;
        Ok(PyArray1::from_vec(sketches.py(), ids))
    }

    /// Removes entries, and returns how many there were.
    fn remove(&self, python: Python, ids: Vec<u32>) -> usize {
        python.detach(|| self.write(|index| ids.iter().filter(|&&id| index.remove(id)).count()))
    }

    /// The ids and distances of the entries within the radius, nearest first, or of the first `k`.
    #[pyo3(signature = (sketch, k = None))]
    fn search<'py>(
        &self,
        sketch: PyArrayLike1<'py, u8>,
        k: Option<usize>,
    ) -> PyResult<Columns<'py, u32>> {
        let (python, query) = (sketch.py(), self.sketch(sketch.as_array())?);
        let found =
            python.detach(|| self.read(|index| index.k_nearest(&query, k.unwrap_or(usize::MAX))));
        Ok((
            PyArray1::from_iter(python, found.iter().map(|one| one.id)),
            PyArray1::from_iter(python, found.iter().map(|one| one.distance)),
        ))
    }

    /// For each row, the id and distance of the nearest entry within the radius, or -1 for both.
    fn nearest<'py>(&self, sketches: PyArrayLike2<'py, u8>) -> PyResult<Columns<'py, i64>> {
        let found = self.by_slices(&sketches, |slice| {
            self.read(|index| slice.par_iter().map(|query| index.nearest(query)).collect())
        })?;
        let column = |part: fn(Neighbor) -> u32| {
            PyArray1::from_iter(
                sketches.py(),
                found
                    .iter()
                    .map(|one| one.map_or(-1, |one| part(one).into())),
            )
        };
        Ok((column(|one| one.id), column(|one| one.distance)))
    }

    #[getter]
    fn memory_usage(&self, python: Python) -> usize {
        python.detach(|| self.read(index::Index::memory_usage))
    }

    fn __len__(&self, python: Python) -> usize {
        python.detach(|| self.read(index::Index::len))
    }
}
