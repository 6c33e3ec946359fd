//! The fields of chat and instruction records, which stand in for a missing text field.

use super::path_set::PathSet;

/// The part that a field plays.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ChatPart {
    /// It makes a record by itself.
    Whole,
    /// One of these and a reply make a record.
    Request,
    Reply,
    /// Many different questions may be asked of one passage or picture. So it counts as a single
    /// word, which tells records apart and cannot make them alike.
    Background,
}

/// In the order in which they are joined.
pub(super) const CHAT_PATHS: [(&str, ChatPart); 22] = [
    ("instruction", ChatPart::Request),
    ("prompt", ChatPart::Request),
    ("question", ChatPart::Request),
    ("input", ChatPart::Request),
    ("history", ChatPart::Background),
    ("context", ChatPart::Background),
    ("passage", ChatPart::Background),
    ("image", ChatPart::Background),
    ("images", ChatPart::Background),
    ("choices", ChatPart::Background),
    ("options", ChatPart::Background),
    ("messages", ChatPart::Whole),
    ("conversations", ChatPart::Whole),
    ("conversation", ChatPart::Whole),
    ("input_ids", ChatPart::Whole),
    // Some sets of preferences have the request in both of these.
    ("chosen", ChatPart::Request),
    ("rejected", ChatPart::Reply),
    ("output", ChatPart::Reply),
    ("response", ChatPart::Reply),
    ("completion", ChatPart::Reply),
    ("answer", ChatPart::Reply),
    ("answers", ChatPart::Reply),
];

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
