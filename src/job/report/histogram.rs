//! The histogram of similarities, as a picture that shrinks to fit however many bars it has.

use indicatif::HumanCount;

use super::findings::Findings;
use crate::engine::CheckedSettings;

const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 150.0;
/// The room for labels around the bars.
const MARGIN: f64 = 22.0;
const WIDEST_BAR: f64 = 64.0;
/// A label needs this much width.
const LABEL_WIDTH: f64 = 48.0;

struct Bar {
    similarity: f64,
    count: u64,
}

/// From the least similar on. An estimate has one value for each distance, so that is its bar: a
/// bar for each hundredth would get two distances here and none there.
fn bars(findings: &Findings, settings: &CheckedSettings) -> Option<Vec<Bar>> {
    if settings.given.verify_exact {
        let (&lowest, _) = findings.histogram.first_key_value()?;
        let bar = |percent: i32| Bar {
            similarity: f64::from(percent) / 100.0,
            count: findings.histogram.get(&percent).copied().unwrap_or(0),
        };
        return Some((lowest..=100).map(bar).collect());
    }
    let (&farthest, _) = findings.by_distance.last_key_value()?;
    let bar = |distance: u32| Bar {
        similarity: settings.sketch.similarity(distance),
        count: findings.by_distance.get(&distance).copied().unwrap_or(0),
    };
    Some((0..=farthest).rev().map(bar).collect())
}

pub(super) fn render(findings: &Findings, settings: &CheckedSettings) -> String {
    let Some(bars) = bars(findings, settings) else {
        return "<p>There are no duplicates of whole records.</p>".into();
    };
    let tallest = bars.iter().map(|bar| bar.count).max().unwrap_or(1);
    let width = (WIDTH / bars.len() as f64).min(WIDEST_BAR);
    let bars_per_label = (LABEL_WIDTH / width).ceil() as usize;
    let label =
        |x: f64, y: f64, text: String| format!(r#"<text x="{x:.1}" y="{y:.1}">{text}</text>"#);

    let mut shapes = String::new();
    for (number, &Bar { similarity, count }) in bars.iter().enumerate() {
        let left = MARGIN + width * number as f64;
        let height = HEIGHT * (count as f64).ln_1p() / (tallest as f64).ln_1p();
        let top = MARGIN + HEIGHT - height;
        shapes += &format!(
            r#"<rect x="{left:.1}" y="{top:.1}" width="{:.1}" height="{height:.1}"><title>{} at {similarity:.3}</title></rect>"#,
            width * 0.9,
            HumanCount(count)
        );
        // Counting from the right gives the last bar, that of equal texts, a label.
        if (bars.len() - 1 - number).is_multiple_of(bars_per_label) {
            let middle = left + width * 0.45;
            shapes += &label(
                middle,
                2.0 * MARGIN + HEIGHT - 4.0,
                format!("{similarity:.2}"),
            );
            if bars_per_label == 1 || count == tallest {
                shapes += &label(middle, top - 5.0, HumanCount(count).to_string());
            }
        }
    }
    format!(
        r#"<svg class="bars" viewBox="0 0 {} {}" role="img" aria-label="Duplicates by similarity">{shapes}</svg><p class="note">Heights are logarithmic. Point at a bar for its count.</p>"#,
        WIDTH + 2.0 * MARGIN,
        HEIGHT + 2.0 * MARGIN
    )
}
