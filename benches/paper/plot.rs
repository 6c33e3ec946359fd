//! Draws a figure as SVG, with a row of charts for each experiment and a column for each metric.

use std::error::Error;
use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::experiment::{Panel, Sweep};
use crate::measure::{Measurement, Metric};

// These sizes are in pixels.
const PAGE_WIDTH: u32 = 1200;
const ROW_HEIGHT: u32 = 300;
const CAPTION_HEIGHT: u32 = 16;
const CHART_MARGIN: u32 = 12;
const X_LABELS_HEIGHT: u32 = 32;
const Y_LABELS_WIDTH: u32 = 48;
const LINE_WIDTH: u32 = 2;
const LEGEND_LINE_LENGTH: i32 = 16;

/// The vertical axis is logarithmic, so the space below the lowest point is a factor.
const ROOM_BELOW: f64 = 1.5;
/// There is more space above the highest point, because the legend goes there.
const ROOM_ABOVE: f64 = 3.0;
/// Lines that pass behind the legend stay faintly visible.
const LEGEND_OPACITY: f64 = 0.7;

/// These are from Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 0, 0),
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
];

pub fn draw(path: &Path, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    let page_height = ROW_HEIGHT * panels.len() as u32;
    let page = SVGBackend::new(path, (PAGE_WIDTH, page_height)).into_drawing_area();
    page.fill(&WHITE)?;

    let columns = Metric::ALL.len();
    let areas = page.split_evenly((panels.len(), columns));
    for (panel, row) in panels.iter().zip(areas.chunks(columns)) {
        for (metric, area) in Metric::ALL.into_iter().zip(row) {
            draw_chart(area, panel, metric)?;
        }
    }
    page.present()?;
    Ok(())
}

fn draw_chart(
    area: &DrawingArea<SVGBackend, Shift>,
    panel: &Panel,
    metric: Metric,
) -> Result<(), Box<dyn Error>> {
    let x_of = |measurement: &Measurement| x_value(panel.sweep, measurement);
    let y_of = |measurement: &Measurement| metric.of(measurement);
    let x_range = value_range(panel, x_of);
    let y_values = value_range(panel, y_of);
    let y_range = y_values.start / ROOM_BELOW..y_values.end * ROOM_ABOVE;
    let whole_x_values = (x_range.end - x_range.start) as usize + 1;

    let caption = format!("{}: {}", panel.title, metric.name());
    let mut chart = ChartBuilder::on(area)
        .caption(caption, ("sans-serif", CAPTION_HEIGHT))
        .margin(CHART_MARGIN)
        .x_label_area_size(X_LABELS_HEIGHT)
        .y_label_area_size(Y_LABELS_WIDTH)
        .build_cartesian_2d(x_range, y_range.log_scale())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .x_labels(whole_x_values)
        .x_desc(x_axis_name(panel.sweep))
        .x_label_formatter(&|x| format!("{x:.0}"))
        // Single precision hides the rounding errors in the ticks of a logarithmic axis.
        .y_label_formatter(&|y| (*y as f32).to_string())
        .draw()?;

    for (series, colour) in panel.series.iter().zip(COLOURS) {
        let style = colour.stroke_width(LINE_WIDTH);
        let points = series
            .measurements
            .iter()
            .map(|measurement| (x_of(measurement), y_of(measurement)));
        chart
            .draw_series(LineSeries::new(points, style))?
            .label(series.method.name())
            .legend(move |(x, y)| PathElement::new([(x, y), (x + LEGEND_LINE_LENGTH, y)], style));
    }

    // The charts of a row have the same lines, so only the first one has a legend.
    if metric == Metric::ALL[0] {
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .background_style(WHITE.mix(LEGEND_OPACITY))
            .draw()?;
    }
    Ok(())
}

fn x_value(sweep: Sweep, measurement: &Measurement) -> f64 {
    match sweep {
        Sweep::Sizes { .. } => (measurement.size as f64).log10(),
        Sweep::Radii(_) => measurement.radius as f64,
    }
}

fn x_axis_name(sweep: Sweep) -> &'static str {
    match sweep {
        Sweep::Sizes { .. } => "log10 n",
        Sweep::Radii(_) => "r",
    }
}

/// Returns the lowest and the highest value among all the measurements of a panel.
fn value_range(panel: &Panel, value_of: impl Fn(&Measurement) -> f64) -> Range<f64> {
    let mut lowest = f64::MAX;
    let mut highest: f64 = 0.0;
    for series in &panel.series {
        for measurement in &series.measurements {
            let value = value_of(measurement);
            lowest = lowest.min(value);
            highest = highest.max(value);
        }
    }
    lowest..highest
}
