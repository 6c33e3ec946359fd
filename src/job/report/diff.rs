//! Users' texts as HTML, side by side, with the words marked in which two of them differ.

use std::time::{Duration, Instant};

use similar::{Algorithm, DiffTag};
use unicode_segmentation::UnicodeSegmentation;

/// Of a long stretch, this many words and spaces are shown at each end.
const CONTEXT: usize = 50;
/// After this, the comparison of a pair settles for a coarser result.
const TIME_PER_PAIR: Duration = Duration::from_secs(1);

pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

pub(super) fn share(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole.max(1) as f64)
}

/// One half of a pair.
pub(super) fn side(heading: &str, id: &str, text_html: &str) -> String {
    let id = escape(id);
    format!(r#"<div><h4>{heading} <bdi>{id}</bdi></h4><p dir="auto">{text_html}</p></div>"#)
}

#[derive(Default)]
pub(super) struct MarkedPair {
    pub original: String,
    pub copy: String,
}

pub(super) fn mark_differences(original: &str, copy: &str) -> MarkedPair {
    let original: Vec<&str> = original.split_word_bounds().collect();
    let copy: Vec<&str> = copy.split_word_bounds().collect();
    let stretches = similar::capture_diff_slices_deadline(
        Algorithm::Patience,
        &comparable(&original),
        &comparable(&copy),
        Some(Instant::now() + TIME_PER_PAIR),
    );
    let mut marked = MarkedPair::default();
    for stretch in stretches {
        marked.original += &stretch_html(&original[stretch.old_range()], stretch.tag());
        marked.copy += &stretch_html(&copy[stretch.new_range()], stretch.tag());
    }
    marked
}

/// Letter case and the kind of white space make no difference.
fn comparable(words: &[&str]) -> Vec<String> {
    let fold = |word: &&str| {
        if word.trim().is_empty() {
            " ".into()
        } else {
            word.to_lowercase()
        }
    };
    words.iter().map(fold).collect()
}

fn stretch_html(words: &[&str], tag: DiffTag) -> String {
    let html = if words.len() <= 3 * CONTEXT {
        escape(&words.concat())
    } else {
        let start = escape(&words[..CONTEXT].concat());
        let end = escape(&words[words.len() - CONTEXT..].concat());
        format!(r#"{start}<span class="note"> […] </span>{end}"#)
    };
    if tag == DiffTag::Equal || html.trim().is_empty() {
        html
    } else {
        format!("<mark>{html}</mark>")
    }
}
