//! Turns text into the hashes of its tokens, and those into the hashes of its shingles.
//!
//! A *token* is a word or a similar unit, as [`Tokens`] chooses. A *shingle* is a run of
//! consecutive tokens. To *fold* text is to bring it into Unicode's normal form NFKC and then fold
//! its case, so that different spellings of a word become the same bytes. It also removes the
//! characters that are `ignorable`.
//!
//! There are three tokenizers, which give the same hashes. `tokenize.rs` hands each stretch of a
//! text to the fastest one that can deal with it:
//!
//! | Tokenizer | Deals with |
//! |---|---|
//! | A vector kernel of `simd` | ASCII, unless the tokens are graphemes or symbols |
//! | `one_pass` | Words whose characters can be folded one at a time |
//! | `general` | Any text. It folds the text first, and then splits it |
//!
//! The last two look characters up in the table of `chars.rs`.

mod chars;
mod fold;
mod general;
mod ignorable;
mod mode;
mod offsets;
mod one_pass;
mod raised;
mod shingler;
mod surrogates;
#[cfg(test)]
mod tests;
mod tokenize;

pub(crate) use general::token_strings;
pub use mode::Tokens;
pub(crate) use mode::{TextRules, Tokenizing};
pub(crate) use offsets::{TokenCounter, count_characters};
pub(crate) use shingler::Shingler;
#[cfg(feature = "cli")]
pub(crate) use surrogates::char_or_stand_in;
