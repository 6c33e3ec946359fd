//! Strings borrowed from any library that has Arrow's PyCapsule interface.
#![allow(unsafe_code)]

use arrow_array::cast::AsArray;
use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::{Array, ArrayRef, make_array};
use arrow_schema::DataType;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// The chunks of a column, or `None` if `column` is not from Arrow.
pub(super) fn chunks(column: &Bound<PyAny>) -> PyResult<Option<Vec<ArrayRef>>> {
    if column.hasattr("__arrow_c_array__")? {
        return Ok(Some(vec![import(column)?]));
    }
    // A pandas column has the stream method too, but needs pyarrow for it and may hold any object.
    if !column.hasattr("__arrow_c_stream__")? || column.hasattr("iloc")? {
        return Ok(None);
    }
    let capsule = column
        .call_method0("__arrow_c_stream__")?
        .cast_into::<PyCapsule>()?;
    let stream = capsule
        .pointer_checked(Some(c"arrow_array_stream"))?
        .cast::<Stream>()
        .as_ptr();
    let failed = || PyValueError::new_err("the Arrow stream failed");
    let (mut schema, mut chunks) = (FFI_ArrowSchema::empty(), Vec::new());
    // SAFETY: a capsule of this name holds an `ArrowArrayStream`, and releases it when dropped.
    let Stream {
        get_schema: Some(get_schema),
        get_next: Some(get_next),
    } = (unsafe { stream.read() })
    else {
        return Err(failed());
    };
    // SAFETY: the stream is live, and `schema` is a released struct for it to fill.
    (unsafe { get_schema(stream, &raw mut schema) } == 0)
        .then_some(())
        .ok_or_else(failed)?;
    loop {
        let mut array = FFI_ArrowArray::empty();
        // SAFETY: as for the schema.
        (unsafe { get_next(stream, &raw mut array) } == 0)
            .then_some(())
            .ok_or_else(failed)?;
        if array.is_released() {
            return Ok(Some(chunks));
        }
        chunks.push(adopt(array, &schema)?);
    }
}

/// The start of the C struct. The `arrow` crates read only streams of whole tables.
#[repr(C)]
struct Stream {
    get_schema: Option<unsafe extern "C" fn(*mut Stream, *mut FFI_ArrowSchema) -> std::ffi::c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Stream, *mut FFI_ArrowArray) -> std::ffi::c_int>,
}

fn import(array: &Bound<PyAny>) -> PyResult<ArrayRef> {
    let (schema, array): (Bound<PyCapsule>, Bound<PyCapsule>) =
        array.call_method0("__arrow_c_array__")?.extract()?;
    let (schema_pointer, array_pointer) = (
        schema.pointer_checked(Some(c"arrow_schema"))?,
        array.pointer_checked(Some(c"arrow_array"))?,
    );
    // SAFETY: capsules of these names hold these structs, and outlive this call. The array is
    // moved out and left released, as the interface prescribes.
    let (schema, array) = unsafe {
        (
            schema_pointer.cast().as_ref(),
            FFI_ArrowArray::from_raw(array_pointer.cast().as_ptr()),
        )
    };
    adopt(array, schema)
}

fn adopt(array: FFI_ArrowArray, schema: &FFI_ArrowSchema) -> PyResult<ArrayRef> {
    // SAFETY: the producer gave both together. Its offsets and UTF-8 are checked before any use.
    let data =
        unsafe { from_ffi(array, schema) }.and_then(|data| data.validate_full().map(|()| data));
    data.map(make_array)
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

/// A null is a blank text.
pub(super) fn strings(chunks: &[ArrayRef]) -> PyResult<Vec<&str>> {
    let mut texts = Vec::with_capacity(chunks.iter().map(|chunk| chunk.len()).sum());
    for chunk in chunks {
        match chunk.data_type() {
            DataType::Utf8 => texts.extend(
                chunk
                    .as_string::<i32>()
                    .iter()
                    .map(Option::unwrap_or_default),
            ),
            DataType::LargeUtf8 => texts.extend(
                chunk
                    .as_string::<i64>()
                    .iter()
                    .map(Option::unwrap_or_default),
            ),
            DataType::Utf8View => {
                texts.extend(chunk.as_string_view().iter().map(Option::unwrap_or_default))
            }
            DataType::Null => texts.extend(std::iter::repeat_n("", chunk.len())),
            other => {
                return Err(PyTypeError::new_err(format!(
                    "expected a column of strings, not of {other}"
                )));
            }
        }
    }
    Ok(texts)
}
