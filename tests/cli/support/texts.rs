//! Made-up texts. The same arguments always give the same text.

use fastrand::Rng;

/// `count` random words. Different seeds give unrelated words, and a smaller count gives a prefix.
pub fn words(seed: usize, count: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(seed as u64);
    (0..count).map(|_| random_word(&mut rng)).collect()
}

fn random_word(rng: &mut Rng) -> String {
    let len = rng.usize(2..9);
    (0..len).map(|_| rng.lowercase()).collect()
}

/// A text of 80 random words.
pub fn paragraph(seed: usize) -> String {
    words(seed, 80).join(" ")
}

/// A corpus of distinct texts, copies, and near copies on both sides of the default threshold.
pub fn mixed_texts(count: usize) -> Vec<String> {
    // These take the slower paths of the parser and the tokeniser.
    const AWKWARD_WORDS: [&str; 5] = ["Größe", "\"q\"\n", "中文", "averyveryverylongword", "X1"];
    const MAX_EDITS: usize = 3;

    let mut rng = Rng::with_seed(1);
    let mut texts = Vec::new();
    for number in 0..count {
        // One text in three starts from the words of an earlier one.
        let is_copy = rng.u8(..3) == 0;
        let seed = if is_copy {
            rng.usize(..=number)
        } else {
            number
        };
        let word_count = 20 + seed % 150;
        let mut text = words(seed, word_count);
        for _ in 0..rng.usize(..=MAX_EDITS) {
            let position = rng.usize(..word_count);
            text[position] = rng.choice(AWKWARD_WORDS).unwrap().to_owned();
        }
        texts.push(text.join(" "));
    }
    texts
}
