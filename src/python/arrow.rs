//! Strings borrowed from any library that has Arrow's PyCapsule interface.
#![allow(unsafe_code)]

use arrow_array::cast::AsArray;
use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::ffi_stream::ArrayStreamReader;
use arrow_array::{Array, ArrayRef, make_array};
use arrow_schema::{ArrowError, DataType};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// The chunks of a column, or `None` if it is not from Arrow.
pub(super) fn chunks(column: &Bound<PyAny>) -> PyResult<Option<Vec<ArrayRef>>> {
    // A pandas column has the stream method too, but needs pyarrow for it and may hold any object.
    let is_pandas = column.hasattr("iloc")?;
    let chunks = if column.hasattr("__arrow_c_array__")? {
        vec![import_array(column)?]
    } else if column.hasattr("__arrow_c_stream__")? && !is_pandas {
        import_stream(column)?
    } else {
        return Ok(None);
    };
    // Importing trusts the producer, so offsets and UTF-8 are checked before any use.
    for chunk in &chunks {
        chunk.to_data().validate_full().map_err(value_error)?;
    }
    Ok(Some(chunks))
}

fn import_array(column: &Bound<PyAny>) -> PyResult<ArrayRef> {
    let (schema_capsule, array_capsule): (Bound<PyCapsule>, Bound<PyCapsule>) =
        column.call_method0("__arrow_c_array__")?.extract()?;
    let schema = schema_capsule
        .pointer_checked(Some(c"arrow_schema"))?
        .cast::<FFI_ArrowSchema>();
    let array = array_capsule
        .pointer_checked(Some(c"arrow_array"))?
        .cast::<FFI_ArrowArray>();
    // SAFETY: capsules of these names hold these structs, and outlive this call. The producer gave
    // the two together. The array is moved out and left released, as the interface prescribes.
    let data = unsafe { from_ffi(FFI_ArrowArray::from_raw(array.as_ptr()), schema.as_ref()) };
    Ok(make_array(data.map_err(value_error)?))
}

fn import_stream(column: &Bound<PyAny>) -> PyResult<Vec<ArrayRef>> {
    let capsule = column
        .call_method0("__arrow_c_stream__")?
        .cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: a capsule of this name holds an `ArrowArrayStream`, and outlives this call. The
    // stream is moved out and left released, as the interface prescribes.
    let reader = unsafe { ArrayStreamReader::from_raw(stream.cast().as_ptr()) };
    reader.and_then(Iterator::collect).map_err(value_error)
}

fn value_error(error: ArrowError) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// A null is a blank text.
pub(super) fn strings(chunks: &[ArrayRef]) -> PyResult<Vec<&str>> {
    let mut texts = Vec::with_capacity(chunks.iter().map(|chunk| chunk.len()).sum());
    for chunk in chunks {
        let or_blank = Option::unwrap_or_default;
        match chunk.data_type() {
            DataType::Utf8 => texts.extend(chunk.as_string::<i32>().iter().map(or_blank)),
            DataType::LargeUtf8 => texts.extend(chunk.as_string::<i64>().iter().map(or_blank)),
            DataType::Utf8View => texts.extend(chunk.as_string_view().iter().map(or_blank)),
            DataType::Null => texts.extend(std::iter::repeat_n("", chunk.len())),
            other => {
                let message = format!("expected a column of strings, not of {other}");
                return Err(PyTypeError::new_err(message));
            }
        }
    }
    Ok(texts)
}
