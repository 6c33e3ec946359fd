//! The report as one HTML file, with no script and nothing to fetch.

use std::cmp::Reverse;

use indicatif::HumanCount;

use super::diff::{escape, mark_differences, share, side};
use super::findings::{BAND_WIDTH, FILES_SHOWN, FileCounts, Findings, Group, Pair};
use super::texts::{Texts, start_of};
use super::{histogram, passages};
use crate::engine::CheckedSettings;
use crate::pipeline::Stats;

const GROUP_TEXT_BYTES: usize = 240;

pub(super) fn render(
    findings: &Findings,
    texts: &Texts,
    stats: &Stats,
    settings: &CheckedSettings,
) -> String {
    let contained = stats
        .contains
        .as_ref()
        .map(|stats| passages::contained(stats, findings, texts));
    let cuts = stats
        .paragraphs
        .as_ref()
        .map(|stats| passages::cuts(stats, findings, texts));
    format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        settings = settings_line(settings),
        totals = totals(stats),
        contained = contained.unwrap_or_default(),
        cuts = cuts.unwrap_or_default(),
        histogram = histogram::render(findings, settings),
        pairs = bands(findings, texts),
        groups = group_rows(findings, texts),
        files = file_rows(findings),
    )
}

fn settings_line(settings: &CheckedSettings) -> String {
    let limit = match settings.given.radius {
        Some(radius) => format!("Radius {radius}"),
        None => format!("Threshold {}", settings.given.threshold),
    };
    let sketch = settings
        .sketch
        .as_options()
        .map(|(name, value)| format!("{name} {value}"));
    let precision = if settings.given.verify_exact {
        "exact"
    } else {
        "estimates"
    };
    format!(
        "{limit}; {}. Similarities are {precision}.",
        sketch.join(", ")
    )
}

fn totals(stats: &Stats) -> String {
    let duplicates = format!("duplicates, {}", share(stats.duplicates, stats.records));
    let totals = [
        (stats.records, "records"),
        (stats.kept, "kept"),
        (stats.duplicates, &duplicates),
        (stats.empty, "empty"),
        (stats.unreadable, "unreadable"),
        (stats.capped, "capped queries"),
    ];
    totals
        .map(|(count, name)| format!("<div><b>{}</b>{name}</div>", HumanCount(count)))
        .concat()
}

fn bands(findings: &Findings, texts: &Texts) -> String {
    let mut html = String::new();
    for (&band, sample) in &findings.samples {
        let percents = band * BAND_WIDTH..(band + 1) * BAND_WIDTH;
        let name = match percents.start {
            100 => "1.00".into(),
            low => format!(
                "{:.2} to {:.2}",
                f64::from(low) / 100.0,
                f64::from(percents.end) / 100.0
            ),
        };
        let count = findings
            .histogram
            .range(percents)
            .map(|(_, count)| count)
            .sum();
        html += &format!("<h3>{name}: {} duplicates</h3>", HumanCount(count));
        for pair in sample.items() {
            html += &side_by_side(pair, texts);
        }
    }
    html
}

fn side_by_side(pair: &Pair, texts: &Texts) -> String {
    let marked = mark_differences(texts.of(&pair.original), texts.of(&pair.copy));
    let original = side("Original:", &pair.original.id, &marked.original);
    let copy = side(
        &format!("Dropped at {:.3}:", pair.similarity),
        &pair.copy.id,
        &marked.copy,
    );
    format!(r#"<div class="pair">{original}{copy}</div>"#)
}

fn group_rows(findings: &Findings, texts: &Texts) -> String {
    let mut html = String::new();
    for Group {
        original,
        duplicates,
    } in findings.groups_shown()
    {
        html += &format!(
            r#"<tr><td class="n">{}<td><bdi>{}</bdi><td dir="auto">{}"#,
            HumanCount(duplicates),
            escape(&original.id),
            escape(start_of(texts.of(&original), GROUP_TEXT_BYTES))
        );
    }
    html
}

fn file_rows(findings: &Findings) -> String {
    let mut files: Vec<&FileCounts> = findings.files.values().collect();
    files.sort_by_key(|file| Reverse(file.duplicates));
    let mut html = String::new();
    for file in files.iter().take(FILES_SHOWN) {
        html += &format!(
            r#"<tr><td><bdi>{}</bdi><td class="n">{}<td class="n">{}<td class="n">{}"#,
            escape(&file.name),
            HumanCount(file.records),
            HumanCount(file.duplicates),
            share(file.duplicates, file.records)
        );
    }
    if files.len() > FILES_SHOWN {
        let hidden = files.len() - FILES_SHOWN;
        html += &format!(r#"<tr><td colspan="4">and {hidden} files with fewer"#);
    }
    html
}
