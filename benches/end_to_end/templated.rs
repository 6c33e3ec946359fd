//! Generates a web site whose pages are three quarters navigation.
//!
//! This is hard input for a similarity index. All pages have much in common, so a search meets
//! many candidates, and yet only the planted copies reach the threshold.

use fastrand::Rng;

/// The header has this many words, and so has the footer.
const NAVIGATION_WORDS: usize = 150;
const BODY_WORDS: usize = 100;
/// The last page in each group of this many is a near copy of an earlier page.
const GROUP_PAGES: usize = 100;

/// Returns the text of every page.
pub fn site(page_count: usize) -> Vec<String> {
    // A body's seed is a page number, so the navigation takes the two seeds after the last page.
    let header = random_words(page_count, NAVIGATION_WORDS).join(" ");
    let footer = random_words(page_count + 1, NAVIGATION_WORDS).join(" ");
    (0..page_count)
        .map(|page| format!("{header}\n{}\n{footer}", body(page)))
        .collect()
}

fn body(page: usize) -> String {
    let is_copy = page % GROUP_PAGES == GROUP_PAGES - 1;
    if !is_copy {
        return random_words(page, BODY_WORDS).join(" ");
    }
    let mut words = random_words(original_of(page), BODY_WORDS);
    words[BODY_WORDS / 2].push('s');
    words.join(" ")
}

/// Picks the page that a copy is made from. It is about halfway between the start of the site and
/// the copy, and it is never last in its group, where the copies are.
fn original_of(copy: usize) -> usize {
    let copy_group = copy / GROUP_PAGES;
    let original_group = copy_group / 2;
    let position_in_group = copy_group % (GROUP_PAGES - 1);
    original_group * GROUP_PAGES + position_in_group
}

fn random_words(seed: usize, count: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(seed as u64);
    (0..count).map(|_| random_word(&mut rng)).collect()
}

fn random_word(rng: &mut Rng) -> String {
    let letters = rng.usize(2..=8);
    (0..letters).map(|_| rng.lowercase()).collect()
}
