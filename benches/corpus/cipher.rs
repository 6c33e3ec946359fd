//! Makes new text from old by swapping letters.
//!
//! Copies of a corpus under different ciphers do not match each other. Each copy keeps the lengths
//! of the texts and the duplicates among them, so a grown corpus behaves like a larger real one.

use fastrand::Rng;

/// A range of characters that may stand for each other.
struct Alphabet {
    first: char,
    last: char,
    has_capitals: bool,
}

/// In both Latin and Cyrillic, a capital is this many code points below its small letter.
const CAPITAL_OFFSET: u32 = 0x20;
/// This is the highest character of any alphabet below, so the table of replacements ends with it.
const LAST_HAN: char = '鿕';

const LATIN: Alphabet = Alphabet {
    first: 'a',
    last: 'z',
    has_capitals: true,
};
const DIGITS: Alphabet = Alphabet {
    first: '0',
    last: '9',
    has_capitals: false,
};
const CYRILLIC: Alphabet = Alphabet {
    first: 'а',
    last: 'я',
    has_capitals: true,
};
const THAI_CONSONANTS: Alphabet = Alphabet {
    first: 'ก',
    last: 'ฮ',
    has_capitals: false,
};
const HAN: Alphabet = Alphabet {
    first: '一',
    last: LAST_HAN,
    has_capitals: false,
};

/// A random permutation of the letters within each alphabet.
pub struct Cipher {
    /// The replacement for each character, by code point.
    replacements: Vec<char>,
}

impl Cipher {
    /// The cipher for one copy of a corpus. Copy zero is the unchanged original.
    pub fn for_copy(copy: usize) -> Self {
        let mut cipher = Self {
            replacements: ('\0'..=LAST_HAN).collect(),
        };
        if copy == 0 {
            return cipher;
        }
        let mut rng = Rng::with_seed(copy as u64);
        for alphabet in [LATIN, DIGITS, CYRILLIC, THAI_CONSONANTS, HAN] {
            cipher.shuffle(&alphabet, &mut rng);
        }
        cipher
    }

    fn shuffle(&mut self, alphabet: &Alphabet, rng: &mut Rng) {
        let code_points = alphabet.first as usize..=alphabet.last as usize;
        rng.shuffle(&mut self.replacements[code_points]);
        if !alphabet.has_capitals {
            return;
        }
        // Capitals follow their small letters, so texts that differ only in case still do.
        for small in alphabet.first..=alphabet.last {
            let replacement = self.replacements[small as usize];
            self.replacements[capital(small) as usize] = capital(replacement);
        }
    }

    pub fn apply(&self, text: &str) -> String {
        text.chars().map(|letter| self.replace(letter)).collect()
    }

    fn replace(&self, letter: char) -> char {
        let replacement = self.replacements.get(letter as usize);
        replacement.copied().unwrap_or(letter)
    }
}

fn capital(small: char) -> char {
    char::from_u32(small as u32 - CAPITAL_OFFSET).expect("the letter has a capital")
}
