//! Keyword arguments as settings.

use std::time::Duration;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::dedup::GivenSettings;
use crate::named::Named;
use crate::units;

/// A setting that is `None` counts as left out.
pub(super) fn from_keywords(keywords: &Bound<PyDict>) -> PyResult<GivenSettings> {
    let mut given = GivenSettings::default();
    for (key, value) in keywords {
        if value.is_none() {
            continue;
        }
        let key: &str = key.extract()?;
        match key {
            "sketch" => given.scheme = Some(choice(key, &value)?),
            "threshold" => given.threshold = Some(value.extract()?),
            "radius" => given.radius = Some(value.extract()?),
            "sketch_len" => given.sketch_len = Some(value.extract()?),
            "bits" => given.bits = Some(value.extract()?),
            "tokens" => given.tokens = Some(choice(key, &value)?),
            "ngram" => given.ngram = Some(value.extract()?),
            "extract" => given.extract = Some(choice(key, &value)?),
            "verify" => given.verify = Some(choice(key, &value)?),
            "temp_dir" => given.temp_dir = Some(value.extract()?),
            "window" => given.window = Some(value.extract()?),
            "window_time" => given.window_time = Some(duration(key, &value)?),
            "refresh" => given.refresh = value.extract()?,
            "remember" => given.remember = Some(choice(key, &value)?),
            "ids_are_keys" => given.ids_are_keys = value.extract()?,
            "max_memory" => given.max_memory = Some(as_flag(key, &value, units::memory_size)?),
            "max_candidates" => given.max_candidates = Some(as_flag(key, &value, units::limit)?),
            _ => return Err(PyTypeError::new_err(format!("no setting is called {key}"))),
        }
    }
    Ok(given)
}

pub(super) fn choice<T: Named>(key: &str, value: &Bound<PyAny>) -> PyResult<T> {
    let name = value.str()?.to_string();
    T::from_name(&name).ok_or_else(|| {
        let names: Vec<&str> = T::NAMES.iter().map(|&(name, _)| name).collect();
        PyValueError::new_err(format!("{key} must be {}, not {name}", names.join(" or ")))
    })
}

fn duration(key: &str, value: &Bound<PyAny>) -> PyResult<Duration> {
    match value.extract() {
        Ok(timedelta) => Ok(timedelta),
        Err(_) => as_flag(key, value, units::duration),
    }
}

/// Reads a value's text as the command line would.
fn as_flag<T>(
    key: &str,
    value: &Bound<PyAny>,
    parse: fn(&str) -> Result<T, String>,
) -> PyResult<T> {
    parse(&value.str()?.to_string())
        .map_err(|expected| PyValueError::new_err(format!("{key}: {expected}")))
}
