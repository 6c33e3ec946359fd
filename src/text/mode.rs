//! The setting that chooses what a token is. The code of this module calls its value the *mode*.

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
}

impl Named for Tokens {
    const NAMES: &[(&str, Self)] = &[
        ("words", Self::Words),
        ("whitespace", Self::Whitespace),
        ("graphemes", Self::Graphemes),
    ];
}
