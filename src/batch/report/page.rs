//! The report as one HTML file, with no script and nothing to fetch.

use std::fmt::Write;
use std::time::{Duration, Instant};

use similar::{Algorithm, DiffTag};
use unicode_segmentation::UnicodeSegmentation;

use super::{GROUPS_SHOWN, Pair, Report};
use crate::engine::Rules;
use crate::pipeline::stats::Stats;

const FILES_SHOWN: usize = 200;
/// Pieces of text shown on each side of a difference.
const CONTEXT: usize = 50;

pub(super) fn start_of(text: &str, bytes: usize) -> &str {
    let end = (0..=bytes.min(text.len())).rfind(|&end| text.is_char_boundary(end));
    &text[..end.unwrap_or(0)]
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn number(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

fn share(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole.max(1) as f64)
}

impl Report {
    pub(crate) fn page(&self, stats: &Stats, rules: &Rules) -> String {
        let recipe = Vec::from_iter(
            rules
                .recipe
                .options()
                .map(|(name, value)| format!("{name} {value}")),
        )
        .join(", ");
        let limit = match rules.settings.radius {
            Some(radius) => format!("Radius {radius}"),
            None => format!("Threshold {}", rules.settings.threshold),
        };
        let totals = [
            (stats.records, "records".into()),
            (stats.kept, "kept".into()),
            (
                stats.duplicates,
                format!("duplicates, {}", share(stats.duplicates, stats.records)),
            ),
            (stats.empty, "empty".into()),
            (stats.unreadable, "unreadable".into()),
            (stats.capped, String::from("capped queries")),
        ];
        let totals = String::from_iter(
            totals.map(|(count, name)| format!("<div><b>{}</b>{name}</div>", number(count))),
        );
        format!(
            include_str!("page.html"),
            style = include_str!("page.css"),
            settings = format!(
                "{limit}; {recipe}. Similarities are {}.",
                if rules.settings.verify_exact {
                    "exact"
                } else {
                    "estimates"
                }
            ),
            totals = totals,
            histogram = self.histogram_html(),
            pairs = self.pairs_html(),
            groups = self.groups_html(),
            files = self.files_html(),
        )
    }

    fn histogram_html(&self) -> String {
        let (Some(&lowest), Some(&tallest)) =
            (self.histogram.keys().next(), self.histogram.values().max())
        else {
            return "<p>There are no duplicates.</p>".into();
        };
        let bar = |percent: i32| {
            let count = self.histogram.get(&percent).copied().unwrap_or(0);
            let height = 130.0 * (count as f64).ln_1p() / (tallest as f64).ln_1p();
            let (similarity, count) = (f64::from(percent) / 100.0, indicatif::HumanCount(count));
            format!(
                "<div><small>{count}</small><i style=\"height:{height:.0}px\"></i><small>{similarity:.2}</small></div>"
            )
        };
        format!(
            "<div class=\"bars\">{}</div><p class=\"note\">Heights are logarithmic.</p>",
            String::from_iter((lowest..=100).map(bar))
        )
    }

    fn pairs_html(&self) -> String {
        let mut html = String::new();
        for (&band, pairs) in &self.bands {
            let count: u64 = self
                .histogram
                .range(5 * band..5 * band + 5)
                .map(|bar| bar.1)
                .sum();
            let low = f64::from(band) / 20.0;
            let name = if band == 20 {
                "1.00".into()
            } else {
                format!("{low:.2} to {:.2}", low + 0.05)
            };
            let _ = write!(html, "<h3>{name}: {} duplicates</h3>", number(count));
            for Pair {
                copy,
                original,
                similarity,
            } in pairs.values()
            {
                let [left, right] = marked(
                    [original, copy]
                        .map(|record| self.texts.get(&record.1).map_or("", String::as_str)),
                );
                let side = |fate: &str, id: &str, text: String| {
                    format!(
                        "<div><h4>{fate} <bdi>{}</bdi></h4><p dir=\"auto\">{text}</p></div>",
                        escape(id)
                    )
                };
                let dropped = format!("Dropped at {similarity:.3}:");
                let _ = write!(
                    html,
                    "<div class=\"pair\">{}{}</div>",
                    side("Original:", &original.0, left),
                    side(&dropped, &copy.0, right)
                );
            }
        }
        html
    }

    fn groups_html(&self) -> String {
        let row = |((id, place), copies): (super::Named, u64)| {
            let text = self
                .texts
                .get(&place)
                .map_or("", |text| start_of(text, 240));
            format!(
                "<tr><td class=\"n\">{}<td><bdi>{}</bdi><td dir=\"auto\">{}",
                number(copies),
                escape(&id),
                escape(text)
            )
        };
        self.largest_groups(GROUPS_SHOWN)
            .into_iter()
            .map(row)
            .collect()
    }

    fn files_html(&self) -> String {
        let mut files: Vec<_> = self.files.values().collect();
        files.sort_by_key(|file| std::cmp::Reverse(file.2));
        let mut html = String::new();
        for (name, records, duplicates) in files.iter().take(FILES_SHOWN) {
            let cells = [
                number(*records),
                number(*duplicates),
                share(*duplicates, *records),
            ]
            .map(|cell| format!("<td class=\"n\">{cell}"));
            let _ = write!(
                html,
                "<tr><td><bdi>{}</bdi>{}",
                escape(name),
                cells.concat()
            );
        }
        if files.len() > FILES_SHOWN {
            let _ = write!(
                html,
                "<tr><td colspan=\"4\">and {} files with fewer",
                files.len() - FILES_SHOWN
            );
        }
        html
    }
}

/// Both texts as HTML, with the words that differ marked and long equal stretches left out.
fn marked(texts: [&str; 2]) -> [String; 2] {
    let pieces = texts.map(|text| text.split_word_bounds().collect::<Vec<_>>());
    let key = |piece: &&str| {
        if piece.trim().is_empty() {
            " ".into()
        } else {
            piece.to_lowercase()
        }
    };
    let [left, right] = [0, 1].map(|side| pieces[side].iter().map(key).collect::<Vec<String>>());
    let deadline = Instant::now() + Duration::from_secs(1);
    let mut html = [String::new(), String::new()];
    for step in
        similar::capture_diff_slices_deadline(Algorithm::Patience, &left, &right, Some(deadline))
    {
        for (side, range) in [step.old_range(), step.new_range()].into_iter().enumerate() {
            let pieces = &pieces[side][range];
            let shown = match pieces.len() {
                len if len <= 3 * CONTEXT => escape(&pieces.concat()),
                len => format!(
                    "{}<span class=\"note\"> […] </span>{}",
                    escape(&pieces[..CONTEXT].concat()),
                    escape(&pieces[len - CONTEXT..].concat())
                ),
            };
            html[side] += &if step.tag() == DiffTag::Equal || shown.trim().is_empty() {
                shown
            } else {
                format!("<mark>{shown}</mark>")
            };
        }
    }
    html
}
