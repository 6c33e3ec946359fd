//! Turns the settings that a user gave into all settings. Flags, config files, Python and Ray
//! all come through here.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::engine::Verify;
use crate::state::stored_settings;
use crate::{Error, Extract, Remember, Scheme, Settings, Tokens};

/// A number that a user may also set to `unlimited`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Limit {
    AtMost(usize),
    Unlimited,
}

/// [`Settings`], with `None` for each that was left out.
#[derive(Clone, Debug, Default)]
pub(crate) struct GivenSettings {
    pub scheme: Option<Scheme>,
    pub threshold: Option<f64>,
    pub radius: Option<u32>,
    pub sketch_len: Option<usize>,
    pub bits: Option<u32>,
    pub tokens: Option<Tokens>,
    pub ngram: Option<usize>,
    pub extract: Option<Extract>,
    pub verify: Option<Verify>,
    pub temp_dir: Option<PathBuf>,
    pub window: Option<u64>,
    pub window_time: Option<Duration>,
    pub refresh: bool,
    pub remember: Option<Remember>,
    pub ids_are_keys: bool,
    pub max_memory: Option<u64>,
    pub max_candidates: Option<Limit>,
}

/// The state folders whose settings stand in for those that were left out.
#[derive(Clone, Copy, Default)]
pub(crate) struct StoredSettings<'a> {
    pub own_state: Option<&'a Path>,
    pub reference_state: Option<&'a Path>,
}

impl StoredSettings<'_> {
    fn read(self) -> Result<Option<Settings>, Error> {
        if let Some(folder) = self.own_state
            && let Some(own) = stored_settings(folder)?
        {
            return Ok(Some(own));
        }
        let Some(folder) = self.reference_state else {
            return Ok(None);
        };
        // Sketches must be made as the reference's were. Its shingles need not be used.
        let reference = stored_settings(folder)?;
        Ok(reference.map(|settings| Settings {
            verify_exact: false,
            ..settings
        }))
    }
}

impl GivenSettings {
    /// A setting is what was given, else what is stored, else the default for the scheme. One
    /// that differs from the stored value is refused later, when the state is opened.
    pub(crate) fn resolve(self, stored: StoredSettings) -> Result<Settings, Error> {
        let fallback = match stored.read()? {
            Some(stored) if self.scheme.is_none_or(|scheme| scheme == stored.scheme) => stored,
            _ => Settings::for_scheme(self.scheme.unwrap_or_default()),
        };
        Ok(Settings {
            scheme: fallback.scheme,
            threshold: self.threshold.unwrap_or(fallback.threshold),
            radius: self.radius,
            sketch_len: self.sketch_len.unwrap_or(fallback.sketch_len),
            bits: self.bits.unwrap_or(fallback.bits),
            tokens: self.tokens.unwrap_or(fallback.tokens),
            ngram: self.ngram.unwrap_or(fallback.ngram),
            extract: self.extract.unwrap_or(fallback.extract),
            verify_exact: self.verify.unwrap_or(fallback.verify()) == Verify::Exact,
            temp_dir: self.temp_dir,
            window: self.window,
            window_time: self.window_time,
            refresh: self.refresh,
            remember: self.remember.unwrap_or(fallback.remember),
            ids_are_keys: self.ids_are_keys,
            max_memory: self.max_memory,
            max_candidates: match self.max_candidates {
                None => fallback.max_candidates,
                Some(Limit::AtMost(limit)) => Some(limit),
                Some(Limit::Unlimited) => None,
            },
            text_rules: fallback.text_rules,
        })
    }
}
