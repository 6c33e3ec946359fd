//! A reference set for a deduplicator.

use std::sync::Arc;

use super::document::Document;
use super::sketched::SketchedDocuments;
use crate::dedup::{ReferenceSet, ReferenceUse};
use crate::engine::{CheckedSettings, ContentKind};
use crate::passage::{ReferenceTexts, ReferenceTextsBuilder};
use crate::{Error, Sketcher};

/// How a reference set is used. Start from [`Against::default`], and change what you need.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Against {
    /// A duplicate is a text that holds this share of a reference text, such as 0.6. With `None`,
    /// it is a document that is near one as a whole.
    pub contains: Option<f64>,
    /// Documents are matched against nothing else, and are not remembered.
    pub only: bool,
}

pub(super) struct Reference {
    /// It is empty if there are `texts`.
    pub set: ReferenceSet,
    pub texts: Option<Arc<ReferenceTexts>>,
}

impl Reference {
    /// The documents must be valid, and of this `kind`.
    pub(super) fn new(
        documents: &[Document],
        kind: ContentKind,
        how: Against,
        settings: &CheckedSettings,
    ) -> Result<Self, Error> {
        let mut sketcher = Sketcher::for_engine(settings);
        if let Some(share) = how.contains {
            let is_valid = share > 0.0 && share <= 1.0;
            if !is_valid {
                return Err(Error::invalid("contains", "above 0 and at most 1", share));
            }
            ContentKind::Text.joined_by(kind)?;
            sketcher = sketcher.for_shingles_alone();
        }
        let sketched = SketchedDocuments::new(&sketcher, documents, None)?;
        if sketched.is_empty() {
            return Err(Error::invalid(
                "the reference set",
                "some document that is not blank",
                "none",
            ));
        }

        let usage = if how.only {
            ReferenceUse::Only
        } else {
            ReferenceUse::First
        };
        let mut set = ReferenceSet::new(settings, usage)?;
        let Some(share) = how.contains else {
            set.add(&sketched)?;
            if !set.is_whole() {
                return Err(Error::invalid(
                    "the reference set",
                    "within max-memory",
                    "larger",
                ));
            }
            return Ok(Self { set, texts: None });
        };
        let mut builder = ReferenceTextsBuilder::new(settings.sketch);
        builder.add(&sketched)?;
        let texts = Some(Arc::new(builder.finish(share)));
        Ok(Self { set, texts })
    }
}
