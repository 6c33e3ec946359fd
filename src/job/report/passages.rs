//! The report's sections on `--contains` and `--paragraphs`.

use std::cmp::Reverse;
use std::collections::HashSet;

use indicatif::HumanCount;

use super::diff::{escape, mark_differences, share, side};
use super::findings::{FILES_SHOWN, Findings, Passage};
use super::texts::{Excerpt, Texts, start_of};
use crate::passage::paragraphs_of;
use crate::pipeline::{ContainsStats, ParagraphStats};

const REFERENCE_TEXT_BYTES: usize = 4000;

pub(super) fn contained(stats: &ContainsStats, findings: &Findings, texts: &Texts) -> String {
    let mut html = format!("<h2>Reference records inside the corpus</h2><p>{stats}.</p>");
    html += r#"<table><tr><th>File<th class="n">Records<th class="n">Found<th class="n">Share<th class="n">Too short<th class="n">Sought word for word"#;
    let mut files: Vec<_> = stats.files.iter().collect();
    files.sort_by_key(|file| Reverse(file.counts.found));
    for file in files.iter().take(FILES_SHOWN) {
        let counts = file.counts;
        html += &format!(
            r#"<tr><td><bdi>{}</bdi><td class="n">{}<td class="n">{}<td class="n">{}<td class="n">{}<td class="n">{}"#,
            escape(&file.file),
            HumanCount(counts.references),
            HumanCount(counts.found),
            share(counts.found, counts.references),
            HumanCount(counts.too_short),
            HumanCount(counts.verbatim_only),
        );
    }
    if files.len() > FILES_SHOWN {
        let hidden = files.len() - FILES_SHOWN;
        html += &format!(r#"<tr><td colspan="6">and {hidden} files with fewer"#);
    }
    html += "</table>";
    for passage in findings.contained.items() {
        let reference = start_of(texts.of(&passage.pair.original), REFERENCE_TEXT_BYTES);
        let heading = format!(
            "{:.0}% of it is in:",
            (100.0 * passage.pair.similarity).floor()
        );
        html += &side_by_side(passage, texts, ("Reference:", reference), &heading);
    }
    html
}

pub(super) fn cuts(stats: &ParagraphStats, findings: &Findings, texts: &Texts) -> String {
    let mut html = format!("<h2>Repeated paragraphs</h2><p>{stats}.</p>");
    for passage in findings.cuts.items() {
        let cut = texts
            .excerpt(passage)
            .map_or("", |excerpt| &excerpt.passage);
        let kept = nearest_paragraph(texts.of(&passage.pair.original), cut);
        let heading = format!("Cut at {:.3} from:", passage.pair.similarity);
        html += &side_by_side(passage, texts, ("Kept in:", kept), &heading);
    }
    html
}

/// An entry names only its record, so the paragraph is found again by the words that it shares. It
/// is empty if the part of the record that was read has none like it.
fn nearest_paragraph<'a>(text: &'a str, cut: &str) -> &'a str {
    const LEAST_SHARE: f64 = 0.25;
    // Short runs of characters serve in scripts without spaces too.
    let triples = |text: &str| -> HashSet<Vec<char>> {
        let characters: Vec<char> = text.to_lowercase().chars().collect();
        characters.windows(3).map(<[char]>::to_vec).collect()
    };
    let wanted = triples(cut);
    let mut nearest = (LEAST_SHARE, "");
    for paragraph in paragraphs_of(text) {
        let own = triples(paragraph);
        let shared = own.intersection(&wanted).count();
        let similarity = shared as f64 / (own.len() + wanted.len() - shared).max(1) as f64;
        if similarity > nearest.0 {
            nearest = (similarity, paragraph);
        }
    }
    nearest.1
}

/// `original` is a heading and a text.
fn side_by_side(passage: &Passage, texts: &Texts, original: (&str, &str), heading: &str) -> String {
    let Some(Excerpt {
        before,
        passage: found,
        after,
    }) = texts.excerpt(passage)
    else {
        return String::new();
    };
    let (original_heading, original_text) = original;
    let mut marked = mark_differences(original_text, found);
    if original_text.is_empty() {
        marked.original = r#"<span class="note">It is of an earlier run, or too far into its record to show.</span>"#.into();
        marked.copy = escape(found);
    }
    let in_context = format!(
        r#"<span class="note">{}</span><span class="passage">{}</span><span class="note">{}</span>"#,
        escape(before),
        marked.copy,
        escape(after)
    );
    format!(
        r#"<div class="pair">{}{}</div>"#,
        side(
            original_heading,
            &passage.pair.original.id,
            &marked.original
        ),
        side(heading, &passage.pair.copy.id, &in_context)
    )
}
