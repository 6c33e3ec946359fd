//! Formats the measurements of a figure as CSV.

use crate::experiment::Panel;
use crate::measure::{Measurement, Metric};

/// Returns a header and a line for each measurement.
pub fn format(panels: &[Panel]) -> String {
    let metric_names = Metric::ALL.map(Metric::name).join(",");
    let mut table = format!("experiment,method,n,r,{metric_names}\n");
    for panel in panels {
        for series in &panel.series {
            let method = series.method.name();
            for measurement in &series.measurements {
                table.push_str(&format_line(&panel.title, &method, measurement));
            }
        }
    }
    table
}

fn format_line(experiment: &str, method: &str, measurement: &Measurement) -> String {
    format!(
        "{experiment},{method},{},{},{:.2},{:.2},{:.0}\n",
        measurement.size,
        measurement.radius,
        measurement.search_micros,
        measurement.insert_micros,
        measurement.bytes_per_sketch,
    )
}
