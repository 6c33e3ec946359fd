//! The field paths that the user gives, and the defaults that stand in for those not given.

use crate::Extract;
use crate::text::TextRules;

/// The names of the text and the id in a format whose fields have none.
pub(in crate::format) const TEXT_FIELD: &str = "text";
pub(in crate::format) const ID_FIELD: &str = "id";

/// The time path that stands for all of [`TIME_PATHS`].
pub(crate) const AUTO_TIME_PATH: &str = "auto";

/// The default paths of the text, in order of preference.
pub(super) const TEXT_PATHS: [&str; 6] = [
    "text",
    "content",
    "raw_content",
    "body",
    // A Hugging Face set has a list of strings here.
    "texts",
    // This is the body of a Reddit post.
    "selftext",
];
/// How many of [`TEXT_PATHS`] are common enough to be named in a message.
pub(super) const COMMON_TEXT_PATHS: usize = 4;
/// The positions of `content` and `body` in [`TEXT_PATHS`].
pub(super) const BODIES: [usize; 2] = [1, 3];
/// The position of `selftext` in [`TEXT_PATHS`].
pub(super) const REDDIT_BODY: usize = TEXT_PATHS.len() - 1;
/// A title goes before a very short body. The first of these goes before any body of a Reddit post.
pub(super) const TITLE_PATHS: [&str; 2] = ["title", "subject"];

/// The default paths of the id, in order of preference. OSCAR uses the second.
pub(super) const ID_PATHS: [&str; 2] = ["id", "warc_headers.warc-record-id"];
/// C4 and RedPajama have no id, so their URL serves as one.
pub(super) const URL_PATH: &str = "url";
/// A record is taken to be from C4 or RedPajama if it has one of these fields.
pub(super) const CRAWL_MARKER_PATHS: [&str; 2] = ["timestamp", "date_download"];

/// Where well-known data sets keep the time, in order of preference.
pub(super) const TIME_PATHS: [&str; 7] = [
    "created_utc",            // Reddit
    "timestamp",              // C4
    "date",                   // FineWeb
    "created",                // Dolma
    "date_download",          // RedPajama
    "warc_headers.warc-date", // OSCAR
    "WARC-Date",              // WARC
];

/// What the fields at [`FieldPaths::text`] hold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum FieldContent {
    #[default]
    Text,
    Html,
    Vector,
    Sketch,
}

impl FieldContent {
    /// The option that names such a field.
    pub(crate) fn flag(self) -> &'static str {
        match self {
            Self::Text | Self::Html => "--text-field",
            Self::Vector => "--vector-field",
            Self::Sketch => "--sketch-field",
        }
    }
}

/// The dotted paths that the user gave.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FieldPaths {
    /// The fields that are compared. Several are joined, and none means the defaults.
    pub text: Vec<String>,
    pub content: FieldContent,
    /// `None` means the defaults.
    pub id: Option<String>,
    /// If so, the field `id` stands in where a record lacks the one that was given.
    pub ids_are_keys: bool,
    /// A path or [`AUTO_TIME_PATH`]. With `None`, no time is read.
    pub time: Option<String>,
    /// Records are compared only with those that have the same value here.
    pub scope: Option<String>,
    /// The field by which `--keep` ranks near duplicates.
    pub score: Option<String>,
    /// They decide what a list or an object gives as text.
    pub text_rules: TextRules,
    /// Which text of a page counts.
    pub extract: Extract,
    /// Whether the user has asked for `words`, which chat records otherwise do not get.
    pub insists_on_words: bool,
    /// Whether the text's paragraphs are matched too.
    pub has_paragraphs: bool,
}

impl FieldPaths {
    /// A selector has room for 64 paths, and this leaves enough for those of the other fields.
    pub(crate) const MAX_TEXT_FIELDS: usize = 32;

    /// The options that decide what a state's entries hold, in words. States store these words.
    pub(crate) fn describe(&self) -> String {
        let mut options = Vec::new();
        for path in &self.text {
            options.push(format!("{} {path:?}", self.content.flag()));
        }
        if self.content == FieldContent::Html {
            options.push("--html".into());
        }
        for (flag, path) in [
            ("--id-field", &self.id),
            ("--time-field", &self.time),
            ("--scope-field", &self.scope),
        ] {
            options.extend(path.as_ref().map(|path| format!("{flag} {path:?}")));
        }
        if self.insists_on_words && self.text.is_empty() {
            options.push("--tokens words".into());
        }
        if self.has_paragraphs {
            options.push("--paragraphs".into());
        }
        if options.is_empty() {
            return "no field options".into();
        }
        options.join(" ")
    }
}
