//! The settings that choose what a token is: the *mode*, which a user picks, and the version of
//! the rules, which a state fixes.

use crate::named::Named;

/// What a token is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tokens {
    /// Runs of letters, digits and marks, after NFKC and case folding. In scripts written without
    /// spaces each grapheme cluster is a token, and so is each emoji or other pictorial symbol.
    #[default]
    Words,
    /// Whatever stands between white space, exactly as written.
    Whitespace,
    /// Grapheme clusters, after NFKC and case folding. A run of white space is one token.
    Graphemes,
    /// As [`Tokens::Words`], and every other visible character is a token too, so that `12 + 4`
    /// is not `12 - 4`.
    Symbols,
}

impl Named for Tokens {
    const NAMES: &[(&str, Self)] = &[
        ("words", Self::Words),
        ("whitespace", Self::Whitespace),
        ("graphemes", Self::Graphemes),
        ("symbols", Self::Symbols),
    ];
}

/// A version of the rules by which a text becomes tokens. A state keeps the one it was made with,
/// so that new sketches match its old ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum TextRules {
    /// Those of a state of format 1.
    First,
    /// Ignorable characters make no difference, and characters without a known meaning do.
    #[default]
    Second,
}

impl Named for TextRules {
    const NAMES: &[(&str, Self)] = &[("1", Self::First), ("2", Self::Second)];
}

/// All that decides a text's tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tokenizing {
    pub mode: Tokens,
    pub rules: TextRules,
}

impl Tokenizing {
    #[inline(always)]
    pub(super) fn word_rules(self) -> WordRules {
        match (self.mode, self.rules) {
            (Tokens::Symbols, _) => WordRules::Symbols,
            (_, TextRules::First) => WordRules::First,
            (_, TextRules::Second) => WordRules::Second,
        }
    }
}

/// The ways in which text is folded and split into words. The tables have an entry for each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WordRules {
    First,
    Second,
    /// The second rules, with signs as tokens.
    Symbols,
}

impl WordRules {
    pub(super) const ALL: [Self; 3] = [Self::First, Self::Second, Self::Symbols];

    #[inline(always)]
    pub(super) fn removes_ignorables(self) -> bool {
        self != Self::First
    }
}
