//! The characters that one copy of a text may have and another may lack.
//!
//! Stored sketches depend on these lists, so a change needs a new version of the text rules.

pub(super) fn is_ignorable(character: char) -> bool {
    is_invisible(character) || is_optional_in_arabic(character) || is_optional_in_hebrew(character)
}

/// Unicode's property `Default_Ignorable_Code_Point`.
fn is_invisible(character: char) -> bool {
    matches!(
        u32::from(character),
        0x00AD // The soft hyphen
        | 0x034F // The grapheme joiner
        | 0x061C | 0x202A..=0x202E // Marks of direction
        | 0x115F..=0x1160 | 0x3164 | 0xFFA0 // Hangul fillers
        | 0x17B4..=0x17B5 // Khmer's inherent vowels
        | 0x180B..=0x180F | 0xFE00..=0xFE0F // Variation selectors
        | 0x200B..=0x200F | 0x2060..=0x206F | 0xFEFF // Joiners and spaces of no width
        | 0xFFF0..=0xFFF8 // Reserved for more of these
        | 0x1BCA0..=0x1BCA3 | 0x1D173..=0x1D17A // Controls of shorthand and music
        | 0xE0000..=0xE0FFF // Tags, and more variation selectors
    )
}

/// Hamza and madda are not among these, since they are part of a word's spelling.
fn is_optional_in_arabic(character: char) -> bool {
    matches!(
        u32::from(character),
        0x0640 // Tatweel, which only stretches a word
        | 0x064B..=0x0652 | 0x0656..=0x0658 | 0x0670 | 0x08F0..=0x08F2 // Vowels, shadda and sukun
        | 0x0610..=0x061A // Honorifics and small vowels
        | 0x06D6..=0x06DC | 0x06DF..=0x06E4 | 0x06E7..=0x06E8 | 0x06EA..=0x06ED // Recitation marks
    )
}

fn is_optional_in_hebrew(character: char) -> bool {
    matches!(
        u32::from(character),
        0x0591..=0x05AF // Cantillation
        | 0x05B0..=0x05BD | 0x05BF | 0x05C1..=0x05C2 | 0x05C4..=0x05C5 | 0x05C7 | 0xFB1E // Points
    )
}
