//! `dyft_dedup._native`, the Rust half of the Python package. Its types are in `_native.pyi`.

mod against;
mod arrow;
mod deduplicator;
mod fork;
mod index;
mod labels;
mod lock;
mod ray;
mod settings;
mod texts;
mod verdicts;

use std::ffi::OsString;

use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;

use crate::Error;
use crate::failure::Failure;

pyo3::create_exception!(
    dyft_dedup,
    DyftError,
    PyException,
    "A file or a state folder cannot be used."
);

pyo3::create_exception!(
    dyft_dedup._native,
    TemporaryFileError,
    DyftError,
    "A temporary file of a job on Ray is missing or damaged."
);

// Python aligns its objects to 16 bytes, and PyO3 does not check that this is enough.
const _: () = {
    assert!(align_of::<deduplicator::PyDeduplicator>() <= 16);
    assert!(align_of::<index::PyIndex>() <= 16);
    assert!(align_of::<ray::PyJob>() <= 16);
};

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Usage(message) => PyValueError::new_err(message),
            Failure::TemporaryFileDamaged(_) => TemporaryFileError::new_err(failure.to_string()),
            other => DyftError::new_err(other.to_string()),
        }
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        Failure::from(error).into()
    }
}

/// Runs the `dyft` command and returns its exit status.
#[pyfunction]
fn run_command(python: Python, arguments: Vec<OsString>) -> u8 {
    python.detach(|| crate::cli::run_command(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    fork::note_import();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("DyftError", module.py().get_type::<DyftError>())?;
    module.add(
        "TemporaryFileError",
        module.py().get_type::<TemporaryFileError>(),
    )?;
    module.add_class::<deduplicator::PyDeduplicator>()?;
    module.add_class::<verdicts::PyVerdict>()?;
    module.add_class::<verdicts::PyVerdicts>()?;
    module.add_class::<index::PyIndex>()?;
    module.add_class::<ray::PyJob>()?;
    module.add_function(wrap_pyfunction!(texts::hash_texts, module)?)?;
    module.add_function(wrap_pyfunction!(texts::page_text, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
