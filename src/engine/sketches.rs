//! The sketches of many records, side by side.

use super::sketcher::{Content, Scope, Sketcher};
use crate::Error;
use crate::text::Shingler;

#[derive(Default)]
pub(crate) struct Sketches {
    /// One sketch after another.
    pub words: Vec<u64>,
    /// For exact verification, each record's shingles and where they end.
    shingles: Vec<u64>,
    ends: Vec<usize>,
    len: usize,
}

impl Sketches {
    /// Adds nothing, and returns false, if `content` is blank.
    #[inline]
    pub(crate) fn sketch(
        &mut self,
        maker: &mut Maker,
        content: Content,
        scope: Scope,
    ) -> Result<bool, Error> {
        maker.sketcher.check(content, maker.keeps_shingles)?;
        let has_sketch =
            maker
                .sketcher
                .append(&mut maker.shingler, content, scope, &mut self.words);
        if has_sketch {
            self.finish(
                if maker.keeps_shingles {
                    maker.shingler.last()
                } else {
                    &[]
                }
                .iter()
                .copied(),
            );
        }
        Ok(has_sketch)
    }

    pub(crate) fn push(
        &mut self,
        sketch: impl IntoIterator<Item = u64>,
        shingles: impl IntoIterator<Item = u64>,
    ) {
        self.words.extend(sketch);
        self.finish(shingles);
    }

    /// Copies a record of `other`.
    pub(crate) fn push_from(&mut self, other: &Self, position: usize) {
        self.push(
            other.get(position).iter().copied(),
            other.shingles(position).iter().copied(),
        );
    }

    #[inline]
    fn finish(&mut self, shingles: impl IntoIterator<Item = u64>) {
        self.len += 1;
        self.shingles.extend(shingles);
        if !self.shingles.is_empty() {
            self.ends.push(self.shingles.len());
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn get(&self, position: usize) -> &[u64] {
        let words = self.words.len() / self.len;
        &self.words[position * words..][..words]
    }

    #[inline]
    pub(crate) fn shingles(&self, position: usize) -> &[u64] {
        let Some(&end) = self.ends.get(position) else {
            return &[];
        };
        &self.shingles[position
            .checked_sub(1)
            .map_or(0, |before| self.ends[before])..end]
    }

    pub(crate) fn select(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        let mut selected = Self::default();
        positions
            .into_iter()
            .for_each(|position| selected.push_from(self, position));
        selected
    }

    pub(crate) fn clear(&mut self) {
        self.words.clear();
        self.shingles.clear();
        self.ends.clear();
        self.len = 0;
    }
}

/// A sketcher with one thread's buffers.
pub(crate) struct Maker<'a> {
    sketcher: &'a Sketcher,
    shingler: Shingler,
    keeps_shingles: bool,
}

impl<'a> Maker<'a> {
    pub(crate) fn new(sketcher: &'a Sketcher, keeps_shingles: bool) -> Self {
        Self {
            sketcher,
            shingler: Shingler::default(),
            keeps_shingles,
        }
    }
}
