//! Raised and lowered characters. Folding makes them plain, which would turn 2³ into 23. Where signs
//! are tokens, they get the sign with which people type them: `2^3`.

/// The sign that goes before a character, if it is such a one.
pub(super) fn typed_sign(character: char) -> Option<char> {
    match character {
        '¹' | '²' | '³' | '⁰' | 'ⁱ' | '⁴'..='ⁿ' => Some('^'),
        'ʰ'..='ʸ' | 'ˠ'..='ˤ' | 'ᴬ'..='ᵡ' | 'ᶛ'..='ᶿ' | 'ⱽ' => Some('^'),
        '₀'..='ₜ' | 'ᵢ'..='ᵪ' | 'ⱼ' => Some('_'),
        _ => None,
    }
}

pub(super) fn with_typed_signs(text: &str) -> String {
    let mut typed = String::with_capacity(text.len());
    for character in text.chars() {
        typed.extend(typed_sign(character));
        typed.push(character);
    }
    typed
}
