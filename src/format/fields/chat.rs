//! The fields of chat and instruction records, which stand in for a missing text field.

use super::path_set::PathSet;

/// The part that a field plays.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ChatPart {
    /// A list that makes a record by itself.
    Whole,
    /// One of these and a reply make a record.
    Request,
    Reply,
    /// Many different questions may be asked of one passage or picture. So it counts as a single
    /// word, which tells records apart and cannot make them alike.
    Background,
}

/// In the order in which they are joined.
pub(super) const CHAT_PATHS: [(&str, ChatPart); 37] = [
    ("instruction", ChatPart::Request),
    ("prompt", ChatPart::Request),
    ("question", ChatPart::Request),
    ("input", ChatPart::Request),
    ("history", ChatPart::Background),
    ("context", ChatPart::Background),
    ("passage", ChatPart::Background),
    ("article", ChatPart::Background),
    ("document", ChatPart::Background),
    ("table", ChatPart::Background),
    ("code", ChatPart::Background),
    ("audio", ChatPart::Background),
    ("audios", ChatPart::Background),
    ("video", ChatPart::Background),
    ("videos", ChatPart::Background),
    ("image_id", ChatPart::Background),
    ("image", ChatPart::Background),
    ("images", ChatPart::Background),
    ("choices", ChatPart::Background),
    ("options", ChatPart::Background),
    ("A", ChatPart::Background),
    ("B", ChatPart::Background),
    ("C", ChatPart::Background),
    ("D", ChatPart::Background),
    ("messages", ChatPart::Whole),
    ("conversations", ChatPart::Whole),
    ("conversation", ChatPart::Whole),
    ("input_ids", ChatPart::Whole),
    // Some sets of preferences have the request in both of these.
    ("chosen", ChatPart::Request),
    ("rejected", ChatPart::Reply),
    ("output", ChatPart::Reply),
    ("response", ChatPart::Reply),
    ("response_a", ChatPart::Reply),
    ("response_b", ChatPart::Reply),
    ("completion", ChatPart::Reply),
    ("answer", ChatPart::Reply),
    ("answers", ChatPart::Reply),
];

/// A field whose name has one of these words says where a record is from or how it was rated, so
/// nobody need be told that it is not compared.
const METADATA_WORDS: [&str; 30] = [
    "id",
    "idx",
    "index",
    "uuid",
    "hash",
    "url",
    "source",
    "dataset",
    "split",
    "category",
    "topic",
    "lang",
    "language",
    "model",
    "system",
    "tools",
    "meta",
    "metadata",
    "dedup",
    "score",
    "rating",
    "label",
    "labels",
    "mask",
    "date",
    "time",
    "timestamp",
    "created",
    "license",
    "type",
];

pub(super) fn is_metadata(name: &str) -> bool {
    let name = name.to_lowercase();
    name.split(['_', '-', '.', ' '])
        .any(|word| METADATA_WORDS.contains(&word))
}

/// The numbers of those paths, by their parts.
#[derive(Default)]
pub(super) struct ChatPaths {
    pub all: PathSet,
    pub whole: PathSet,
    pub background: PathSet,
    requests: PathSet,
    replies: PathSet,
}

impl ChatPaths {
    pub(super) fn insert(&mut self, paths: PathSet, part: ChatPart) {
        self.all |= paths;
        match part {
            ChatPart::Whole => self.whole |= paths,
            ChatPart::Request => self.requests |= paths,
            ChatPart::Reply => self.replies |= paths,
            ChatPart::Background => self.background |= paths,
        }
    }

    /// Whether a record with the fields `found` is a chat or an instruction.
    pub(super) fn make_a_record(&self, found: PathSet) -> bool {
        found.overlaps(self.whole)
            || (found.overlaps(self.requests) && found.overlaps(self.replies))
    }
}
