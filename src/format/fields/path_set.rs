//! Sets of field paths, and what the name of a field means for them.
//!
//! A selector numbers its paths from zero. A set of paths is one bit for each number, so that
//! matching the fields of a record allocates nothing.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use crate::simd::set_bits;

/// A set of path numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::format) struct PathSet(u64);

impl PathSet {
    /// Path numbers are below this.
    pub(super) const CAPACITY: usize = u64::BITS as usize;
    pub(super) const EMPTY: Self = Self(0);
    const ALL: Self = Self(u64::MAX);

    #[inline(always)]
    pub(super) fn only(number: usize) -> Self {
        Self(1 << number)
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, number: usize) {
        *self |= Self::only(number);
    }

    #[inline(always)]
    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    pub(super) fn has_exactly_one(self) -> bool {
        self.0.is_power_of_two()
    }

    #[inline(always)]
    pub(super) fn overlaps(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    #[inline(always)]
    pub(super) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// The set of the lowest number alone. An empty set stays empty.
    #[inline(always)]
    pub(super) fn only_lowest(self) -> Self {
        Self(self.0 & self.0.wrapping_neg())
    }

    /// The numbers in the set, lowest first.
    #[inline(always)]
    pub(super) fn numbers(self) -> impl Iterator<Item = usize> {
        set_bits(self.0)
    }
}

impl BitAnd for PathSet {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for PathSet {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for PathSet {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// The start that the paths of all fields in one object share, such as `meta.`.
#[derive(Clone, Copy, Debug)]
pub(in crate::format) struct PathPrefix {
    /// The paths that start this way.
    pub(super) paths: PathSet,
    /// The length in bytes, with the last dot.
    pub(super) len: usize,
}

impl PathPrefix {
    /// The empty prefix, for the top level of a record.
    pub(in crate::format) const ROOT: Self = Self {
        paths: PathSet::ALL,
        len: 0,
    };

    /// The prefix of the fields inside the field `name`, whose match is `matched`.
    #[inline(always)]
    pub(in crate::format) fn descend(self, name: &[u8], matched: PathMatch) -> Self {
        Self {
            paths: matched.nested,
            len: self.len + name.len() + ".".len(),
        }
    }
}

/// The paths that end at a field or lead into it.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::format) struct PathMatch {
    /// The paths that end with the field's name.
    pub(super) exact: PathSet,
    /// The paths that end with its name in another letter case.
    pub(super) other_case: PathSet,
    /// The paths that go on after its name, in any letter case.
    pub(super) nested: PathSet,
}

/// The path of the one string that a record's paragraphs are in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BodyPath(pub(super) usize);

/// How well a field's name fits a path. Of several fields, the last of the best gives the value.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(in crate::format) enum Fit {
    OtherCase,
    Exact,
}

impl PathMatch {
    /// `None` unless `path` ends at the field.
    pub(in crate::format) fn fit(self, path: BodyPath) -> Option<Fit> {
        let path = PathSet::only(path.0);
        if self.exact.overlaps(path) {
            return Some(Fit::Exact);
        }
        self.other_case.overlaps(path).then_some(Fit::OtherCase)
    }

    pub(in crate::format) fn leads_to(self, path: BodyPath) -> bool {
        self.nested.overlaps(PathSet::only(path.0))
    }

    /// The paths that end at the field.
    #[inline(always)]
    pub(super) fn completed(self) -> PathSet {
        self.exact | self.other_case
    }

    /// Whether the field's own value is needed.
    #[inline(always)]
    pub(in crate::format) fn wants_value(self) -> bool {
        !self.completed().is_empty()
    }

    /// Whether a field inside this one may be needed.
    #[inline(always)]
    pub(in crate::format) fn wants_nested(self) -> bool {
        !self.nested.is_empty()
    }
}

/// Where a path's value comes from, among the fields that have been shown to it in order.
pub(in crate::format) struct BestField<T>(Option<(Fit, T)>);

impl<T> BestField<T> {
    pub(in crate::format) fn new() -> Self {
        Self(None)
    }

    pub(in crate::format) fn offer(&mut self, fit: Option<Fit>, field: T) {
        if let Some(fit) = fit
            && self.0.as_ref().is_none_or(|(best, _)| fit >= *best)
        {
            self.0 = Some((fit, field));
        }
    }

    pub(in crate::format) fn chosen(self) -> Option<T> {
        self.0.map(|(_, field)| field)
    }
}
