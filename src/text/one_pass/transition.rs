//! The states of the one-pass tokenizer, and the table of what each character does in each state.
//!
//! An entry of the table is a single 64-bit word, so that a character costs one load. It is worked
//! out from `chars.rs` when the character first turns up.

use std::sync::atomic::{AtomicU64, Ordering};

use bytemuck::{Pod, Zeroable};

use crate::text::chars::{CharInfo, JoinsCluster, WordRole, char_info};
use crate::text::ignorable::is_ignorable;
use crate::text::mode::WordRules;
use crate::text::raised::typed_sign;

/// The last character with an entry. Its entry is always hard, and also serves all beyond it.
const LAST_IN_TABLE: char = '\u{FFFF}';

const TABLE_LEN: usize = LAST_IN_TABLE as usize + 1;
/// No transition is all zeros, because `state_after_boundary` always has a bit set.
const NOT_YET_KNOWN: u64 = 0;

/// An entry has room for a folded character of this many bytes.
const MAX_UTF8_LEN: usize = 3;

/// A set of states, with one bit for each. The tokenizer's current state is a set of one.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct States(u8);

impl States {
    /// No token is open.
    pub(super) const BETWEEN_TOKENS: Self = Self(1);
    /// The open token is a run of letters, digits and marks.
    const IN_RUN: Self = Self(2);
    /// The open token is a grapheme cluster that stands alone.
    const IN_CLUSTER: Self = Self(4);

    const NONE: Self = Self(0);
    const ALL: Self = Self::BETWEEN_TOKENS.or(Self::IN_RUN).or(Self::IN_CLUSTER);

    const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    pub(super) fn contains(self, state: Self) -> bool {
        self.0 & state.0 != 0
    }
}

/// The table for one kind of rules.
#[derive(Clone, Copy)]
pub(super) struct Transitions {
    table: &'static [AtomicU64; TABLE_LEN],
    rules: WordRules,
}

impl Transitions {
    #[inline(always)]
    pub(super) fn under(rules: WordRules) -> Self {
        static TABLES: [[AtomicU64; TABLE_LEN]; WordRules::ALL.len()] =
            [const { [const { AtomicU64::new(NOT_YET_KNOWN) }; TABLE_LEN] }; WordRules::ALL.len()];

        let table = &TABLES[rules as usize];
        Self { table, rules }
    }

    #[inline(always)]
    pub(super) fn of(self, character: char) -> Transition {
        let entry = &self.table[(character as usize).min(LAST_IN_TABLE as usize)];
        // Threads that race to fill an entry all store the same value, so no ordering is needed.
        match entry.load(Ordering::Relaxed) {
            NOT_YET_KNOWN => Transition::fill_entry(character, self.rules, entry),
            known => bytemuck::cast(known),
        }
    }
}

/// What the tokenizer does when it reads a certain character.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Transition {
    /// The folded character. It must be the first field, for [`Self::padded_utf8`].
    utf8: [u8; MAX_UTF8_LEN],
    /// How many of those bytes become part of a token. For a separator it is zero.
    pub utf8_len: u8,
    /// The combining class at the end of the character's decomposition.
    pub combining_class: u8,
    /// The states in which the character joins the open token.
    pub joins_token_in: States,
    /// The states in which the character needs the general tokenizer.
    pub is_hard_in: States,
    /// The state after the character, unless it joins the open token.
    pub state_after_boundary: States,
}

impl Transition {
    /// The transition of a character that needs the general tokenizer in every state.
    const ALWAYS_HARD: Self = Self {
        utf8: [0; MAX_UTF8_LEN],
        utf8_len: 0,
        combining_class: 0,
        joins_token_in: States::NONE,
        is_hard_in: States::ALL,
        state_after_boundary: States::BETWEEN_TOKENS,
    };

    /// The transition of a character that is read as if it were not there. The class of the one
    /// before it is forgotten, so it claims the highest, after which any mark counts as unsorted.
    const PASS_OVER: Self = Self {
        combining_class: u8::MAX,
        joins_token_in: States::ALL,
        is_hard_in: States::NONE,
        ..Self::ALWAYS_HARD
    };

    /// The folded character and one meaningless byte, because four bytes are copied in one step.
    #[inline(always)]
    pub(super) fn padded_utf8(self) -> [u8; 4] {
        let [first_half, _]: [[u8; 4]; 2] = bytemuck::cast(self);
        first_half
    }

    /// Whether there is a boundary before the character in every state.
    #[inline(always)]
    pub(super) fn always_follows_boundary(self) -> bool {
        self.is_hard_in == States::NONE && self.joins_token_in == States::NONE
    }

    #[cold]
    fn fill_entry(character: char, rules: WordRules, entry: &AtomicU64) -> Self {
        let transition = Self::work_out(character, rules);
        entry.store(bytemuck::cast(transition), Ordering::Relaxed);
        transition
    }

    fn work_out(character: char, rules: WordRules) -> Self {
        let gains_sign = rules == WordRules::Symbols && typed_sign(character).is_some();
        if character >= LAST_IN_TABLE || gains_sign {
            return Self::ALWAYS_HARD;
        }
        let original = char_info(character);
        if original.has_ignorable && rules.removes_ignorables() {
            return if is_ignorable(character) {
                Self::PASS_OVER
            } else {
                Self::ALWAYS_HARD
            };
        }
        let Some(folded) = original.folded.as_single_char() else {
            return Self::ALWAYS_HARD;
        };
        if folded.len_utf8() > MAX_UTF8_LEN {
            return Self::ALWAYS_HARD;
        }

        // Folding depends on the original character, but splitting on the folded one.
        let folded_info = char_info(folded);
        let is_independent =
            original.starts_segment && folded_info.joins_cluster == JoinsCluster::Never;
        let separator = Self::separator(original);
        match folded_info.word_role(rules) {
            WordRole::Mark => Self::of_mark(original, folded),
            WordRole::Separator if is_independent => separator,
            WordRole::Letter if is_independent => Self {
                joins_token_in: States::IN_RUN,
                state_after_boundary: States::IN_RUN,
                ..separator.writing(folded)
            },
            WordRole::Standalone if is_independent => Self {
                state_after_boundary: States::IN_CLUSTER,
                ..separator.writing(folded)
            },
            _ => Self::ALWAYS_HARD,
        }
    }

    /// The transition of a character that folds to a mark. It is hard wherever it joins no token.
    fn of_mark(original: &CharInfo, folded: char) -> Self {
        // An entry has room for only one combining class.
        if original.first_class != original.last_class {
            return Self::ALWAYS_HARD;
        }
        let mark = Self::separator(original).writing(folded);
        if char_info(folded).joins_cluster == JoinsCluster::Always {
            Self {
                joins_token_in: States::IN_RUN.or(States::IN_CLUSTER),
                is_hard_in: States::BETWEEN_TOKENS,
                ..mark
            }
        } else {
            Self {
                joins_token_in: States::IN_RUN,
                is_hard_in: States::BETWEEN_TOKENS.or(States::IN_CLUSTER),
                ..mark
            }
        }
    }

    /// The transition that ends any open token and writes nothing. The others are built from it.
    fn separator(original: &CharInfo) -> Self {
        Self {
            utf8: [0; MAX_UTF8_LEN],
            utf8_len: 0,
            combining_class: original.last_class,
            joins_token_in: States::NONE,
            is_hard_in: States::NONE,
            state_after_boundary: States::BETWEEN_TOKENS,
        }
    }

    /// The same transition, but one that adds `folded` to a token.
    fn writing(mut self, folded: char) -> Self {
        self.utf8_len = folded.encode_utf8(&mut self.utf8).len() as u8;
        self
    }
}
