//! Rows of charts, as SVG.

use std::path::Path;

use plotters::prelude::*;

use crate::Measurement;

const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 0, 0),
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
];

/// A title, and each contender's measurements.
pub struct Panel {
    pub title: String,
    pub is_by_radius: bool,
    pub series: Vec<(String, Vec<Measurement>)>,
}

pub fn draw(path: &Path, panels: &[Panel]) -> Result<(), Box<dyn std::error::Error>> {
    let page = SVGBackend::new(path, (1200, 300 * panels.len() as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    for (panel, areas) in panels
        .iter()
        .zip(page.split_evenly((panels.len(), 3)).chunks(3))
    {
        for (measure, area) in areas.iter().enumerate() {
            let point = |one: &Measurement| {
                (
                    if panel.is_by_radius {
                        one.radius as f64
                    } else {
                        (one.size as f64).log10()
                    },
                    one.values()[measure],
                )
            };
            let points: Vec<_> = panel
                .series
                .iter()
                .flat_map(|series| &series.1)
                .map(point)
                .collect();
            let span = |part: fn(&(f64, f64)) -> f64| {
                points.iter().map(part).fold(f64::MAX, f64::min)
                    ..points.iter().map(part).fold(0.0, f64::max)
            };
            let (across, up) = (span(|point| point.0), span(|point| point.1));
            let mut chart = ChartBuilder::on(area)
                .caption(
                    format!("{}: {}", panel.title, Measurement::NAMES[measure]),
                    ("sans-serif", 16),
                )
                .margin(12)
                .x_label_area_size(32)
                .y_label_area_size(48)
                .build_cartesian_2d(across.clone(), (up.start / 1.5..up.end * 3.0).log_scale())?;
            let (ticks, name) = (
                (across.end - across.start) as usize + 1,
                if panel.is_by_radius { "r" } else { "log10 n" },
            );
            let (whole, short) = (
                |x: &f64| format!("{x:.0}"),
                |y: &f64| format!("{}", *y as f32),
            );
            chart
                .configure_mesh()
                .max_light_lines(0)
                .x_labels(ticks)
                .x_desc(name)
                .x_label_formatter(&whole)
                .y_label_formatter(&short)
                .draw()?;
            for ((name, measurements), colour) in panel.series.iter().zip(COLOURS) {
                let line = chart.draw_series(LineSeries::new(
                    measurements.iter().map(point),
                    colour.stroke_width(2),
                ))?;
                line.label(name).legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 16, y)], colour.stroke_width(2))
                });
            }
            if measure == 0 {
                chart
                    .configure_series_labels()
                    .position(SeriesLabelPosition::UpperLeft)
                    .background_style(WHITE.mix(0.7))
                    .draw()?;
            }
        }
    }
    Ok(page.present()?)
}
