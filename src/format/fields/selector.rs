//! The numbered list of paths to look for, and the matching of field names against it.
//!
//! Each path has a *role*, such as text or id. A role may have several candidate paths, of which
//! the one with the lowest number is preferred.

use super::chat::{CHAT_PATHS, ChatPaths, is_metadata};
use super::path_set::{PathMatch, PathPrefix, PathSet};
use super::paths::{
    AUTO_TIME_PATH, CRAWL_MARKER_PATHS, FieldContent, FieldPaths, ID_FIELD, ID_PATHS, TEXT_PATHS,
    TIME_PATHS, TITLE_PATHS, URL_PATH,
};
use super::values::{FieldValues, Value, ValueKind};

/// Knows which fields of a record are wanted, and what for.
pub(crate) struct FieldSelector {
    pub fields: FieldPaths,
    /// Indexed by path number.
    pub(super) paths: Vec<Box<[u8]>>,
    pub(super) roles: PathRoles,
    /// For each byte offset, the paths that end or have a dot there. This rules out most field
    /// names by their length alone.
    name_ends: Vec<PathSet>,
    /// For each [`initial`], the paths in which a name starts with it. This rules out most others.
    name_starts: [PathSet; INITIALS],
}

const INITIALS: usize = 32;

/// A letter's number is the same in both cases. Other bytes share those numbers.
#[inline(always)]
fn initial(name: &[u8]) -> usize {
    name.first()
        .map_or(0, |&first| usize::from(first) % INITIALS)
}

/// The candidate paths for each role.
#[derive(Default)]
pub(super) struct PathRoles {
    pub text: PathSet,
    pub title: PathSet,
    pub chat: ChatPaths,
    id: PathSet,
    fallback_id: PathSet,
    /// The URL stands in for a missing id if the record has one of `crawl_markers`.
    url: PathSet,
    crawl_markers: PathSet,
    time: PathSet,
    scope: PathSet,
    score: PathSet,
}

impl PathRoles {
    /// Appends the paths of each role to `paths`. The text comes first, so the number of a
    /// default text path is its position in [`TEXT_PATHS`].
    fn assign(fields: &FieldPaths, paths: &mut Vec<Box<[u8]>>) -> Self {
        let mut roles = Self::default();
        if fields.text.is_empty() {
            roles.text = add_paths(paths, &TEXT_PATHS);
            roles.title = add_paths(paths, &TITLE_PATHS);
        } else {
            roles.text = add_paths(paths, &fields.text);
        }
        if fields.text.is_empty() && fields.content == FieldContent::Text {
            for (path, part) in CHAT_PATHS {
                roles.chat.insert(add_paths(paths, &[path]), part);
            }
        }
        if let Some(id) = &fields.id {
            roles.id = add_paths(paths, &[id]);
            if fields.ids_are_keys && id != ID_FIELD {
                roles.fallback_id = add_paths(paths, &[ID_FIELD]);
            }
        } else {
            roles.id = add_paths(paths, &ID_PATHS);
            roles.url = add_paths(paths, &[URL_PATH]);
            roles.crawl_markers = add_paths(paths, &CRAWL_MARKER_PATHS);
        }
        roles.time = match fields.time.as_deref() {
            Some(AUTO_TIME_PATH) => add_paths(paths, &TIME_PATHS),
            Some(time) => add_paths(paths, &[time]),
            None => PathSet::EMPTY,
        };
        if let Some(scope) = &fields.scope {
            roles.scope = add_paths(paths, &[scope]);
        }
        if let Some(score) = &fields.score {
            roles.score = add_paths(paths, &[score]);
        }
        roles
    }
}

/// Appends `added` to `paths`, and returns the numbers that they got.
fn add_paths(paths: &mut Vec<Box<[u8]>>, added: &[impl AsRef<str>]) -> PathSet {
    let mut numbers = PathSet::EMPTY;
    for path in added {
        numbers.insert(paths.len());
        paths.push(path.as_ref().as_bytes().into());
    }
    numbers
}

/// Builds [`FieldSelector::name_ends`].
fn index_name_ends(paths: &[Box<[u8]>]) -> Vec<PathSet> {
    let longest = paths.iter().map(|path| path.len()).max().unwrap_or(0);
    let mut name_ends = vec![PathSet::EMPTY; longest + 1];
    for (number, path) in paths.iter().enumerate() {
        for dot in memchr::memchr_iter(b'.', path) {
            name_ends[dot].insert(number);
        }
        name_ends[path.len()].insert(number);
    }
    name_ends
}

/// Builds [`FieldSelector::name_starts`].
fn index_name_starts(paths: &[Box<[u8]>]) -> [PathSet; INITIALS] {
    let mut name_starts = [PathSet::EMPTY; INITIALS];
    for (number, path) in paths.iter().enumerate() {
        for name in path.split(|&byte| byte == b'.') {
            name_starts[initial(name)].insert(number);
            // A field's own name may start with a dot.
            if name.is_empty() {
                name_starts[initial(b".")].insert(number);
            }
        }
    }
    name_starts
}

impl FieldSelector {
    pub(crate) fn new(fields: FieldPaths) -> Self {
        let mut paths = Vec::new();
        let roles = PathRoles::assign(&fields, &mut paths);
        let name_ends = index_name_ends(&paths);
        let name_starts = index_name_starts(&paths);
        Self {
            fields,
            paths,
            roles,
            name_ends,
            name_starts,
        }
    }

    /// Matches the name of a field in the object at `prefix`. The name may itself hold dots.
    #[inline(always)]
    pub(in crate::format) fn match_name(&self, prefix: PathPrefix, name: &[u8]) -> PathMatch {
        let name_end = prefix.len + name.len();
        let right_length = self.name_ends.get(name_end).copied().unwrap_or_default();
        let mut matched = PathMatch::default();
        let right_start = self.name_starts[initial(name)];
        for number in (prefix.paths & right_length & right_start).numbers() {
            let path = &self.paths[number];
            // Names are short, so a loop over their bytes is cheaper than a call to `memcmp`.
            let byte_pairs = || path[prefix.len..name_end].iter().zip(name);
            let is_exact = byte_pairs().all(|(wanted, found)| wanted == found);
            let is_match =
                is_exact || byte_pairs().all(|(wanted, found)| wanted.eq_ignore_ascii_case(found));
            if !is_match {
                continue;
            }
            if path.len() != name_end {
                matched.nested.insert(number);
            } else if is_exact {
                matched.exact.insert(number);
            } else {
                matched.other_case.insert(number);
            }
        }
        matched
    }

    /// Matches the name of a field that is not nested in another.
    #[inline(always)]
    pub(in crate::format) fn match_top_level(&self, name: &[u8]) -> PathMatch {
        self.match_name(PathPrefix::ROOT, name)
    }

    /// Whether a top-level field of this name is a candidate for the text.
    pub(in crate::format) fn is_text_field(&self, name: &[u8]) -> bool {
        let completed = self.match_top_level(name).completed();
        completed.overlaps(self.roles.text)
    }

    /// Whether a record with these top-level fields has a text, or is a chat.
    pub(in crate::format) fn names_text(&self, names: &[impl AsRef<[u8]>]) -> bool {
        self.completed_by(names).overlaps(self.roles.text) || self.names_chat(names)
    }

    pub(in crate::format) fn names_chat(&self, names: &[impl AsRef<[u8]>]) -> bool {
        self.roles.chat.make_a_record(self.completed_by(names))
    }

    /// The prefix for a format whose records all have these columns. It leaves out the fields of
    /// chats where they would not be used, since they may be large.
    pub(in crate::format) fn root_of_columns(&self, names: &[impl AsRef<[u8]>]) -> PathPrefix {
        let mut root = PathPrefix::ROOT;
        if self.completed_by(names).overlaps(self.roles.text) || !self.names_chat(names) {
            root.paths = root.paths.without(self.roles.chat.all);
        }
        root
    }

    /// Of a chat's fields, the first few that no path reads and that may hold content.
    pub(crate) fn ignored_in_chat<'a>(&self, names: &'a [String]) -> Vec<&'a str> {
        const MAX_SHOWN: usize = 10;

        let is_read = |name: &str| {
            let top_level = name.split('.').next().unwrap_or_default();
            !self.completed_by(&[name, top_level]).is_empty()
        };
        let names = names.iter().map(String::as_str);
        names
            .filter(|name| !is_read(name) && !is_metadata(name))
            .take(MAX_SHOWN)
            .collect()
    }

    fn completed_by(&self, names: &[impl AsRef<[u8]>]) -> PathSet {
        let mut completed = PathSet::EMPTY;
        for name in names {
            completed |= self.match_top_level(name.as_ref()).completed();
        }
        completed
    }

    #[inline(always)]
    pub(crate) fn id<'a>(&self, values: &'a FieldValues) -> Option<Value<'a>> {
        let mut id = values.best_value(self.roles.id);
        if id.is_none() && values.has_any(self.roles.crawl_markers) {
            id = values.best_value(self.roles.url);
        }
        self.unless_missing_id(id)
    }

    /// For a record that has no [`FieldSelector::id`].
    #[inline(always)]
    pub(crate) fn fallback_id<'a>(&self, values: &'a FieldValues) -> Option<Value<'a>> {
        self.unless_missing_id(values.best_value(self.roles.fallback_id))
    }

    /// Where ids are keys, all records with an empty one would replace each other.
    #[inline(always)]
    fn unless_missing_id<'a>(&self, id: Option<Value<'a>>) -> Option<Value<'a>> {
        unless_null(id).filter(|id| !(self.fields.ids_are_keys && id.bytes.is_empty()))
    }

    #[inline(always)]
    pub(crate) fn time<'a>(&self, values: &'a FieldValues) -> Option<Value<'a>> {
        unless_null(values.best_value(self.roles.time))
    }

    #[inline(always)]
    pub(crate) fn scope<'a>(&self, values: &'a FieldValues) -> Option<Value<'a>> {
        unless_null(values.best_value(self.roles.scope))
    }

    pub(crate) fn score<'a>(&self, values: &'a FieldValues) -> Option<Value<'a>> {
        values.best_value(self.roles.score)
    }
}

#[inline(always)]
fn unless_null(value: Option<Value<'_>>) -> Option<Value<'_>> {
    value.filter(|value| value.kind != ValueKind::Null)
}
