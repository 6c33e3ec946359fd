//! Standard error: warnings, progress and the summary. And Ctrl-C.

use std::io::Write;
use std::sync::Arc;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::failure::{Context, Result, printable};
use crate::format::source::ReadMonitor;
use crate::pipeline::stats::Stats;
use crate::pipeline::vetting::Warn;

/// A closed standard error is no reason to stop.
pub(super) fn say(message: &str) {
    let _ = writeln!(std::io::stderr(), "dyft: {}", printable(message));
}

pub(super) struct Console {
    bar: ProgressBar,
    is_quiet: bool,
    started: Instant,
}

impl Console {
    /// `total` is the size of the input, if that is known. Progress shows only on a terminal.
    pub(super) fn new(is_quiet: bool, shows_progress: bool, total: Option<u64>) -> Self {
        let (bar, template) = match total {
            _ if is_quiet || !shows_progress => (ProgressBar::hidden(), ""),
            Some(total) => (
                ProgressBar::new(total),
                "{wide_bar} {bytes}/{total_bytes}, {bytes_per_sec}, {msg}, {eta} left",
            ),
            None => (
                ProgressBar::no_length(),
                "{spinner} {bytes}, {bytes_per_sec}, {msg}",
            ),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        Self {
            bar: bar
                .with_style(style)
                .with_message("0 duplicates")
                .with_finish(ProgressFinish::AndClear),
            is_quiet,
            started: Instant::now(),
        }
    }

    pub(super) fn note(&self, message: &str) {
        if !self.is_quiet {
            self.bar.suspend(|| say(message));
        }
    }

    pub(super) fn warner(&self) -> Warn {
        let bar = self.bar.clone();
        Arc::new(move |message| bar.suspend(|| say(&format!("warning: {message}"))))
    }

    /// Keeps the bar at the bytes that `monitor` has seen.
    pub(super) fn follow(&self, monitor: &ReadMonitor) {
        let (bar, monitor) = (self.bar.downgrade(), monitor.clone());
        if !self.bar.is_hidden() {
            std::thread::spawn(move || {
                while bar
                    .upgrade()
                    .filter(|bar| !bar.is_finished())
                    .inspect(|bar| bar.set_position(monitor.bytes()))
                    .is_some()
                {
                    std::thread::sleep(std::time::Duration::from_millis(100));
                }
            });
        }
    }

    pub(super) fn show_progress(&self, stats: &Stats) {
        if !self.bar.is_hidden() {
            self.bar
                .set_message(format!("{} duplicates", stats.duplicates));
        }
    }

    pub(super) fn summarise(&self, stats: &Stats, was_interrupted: bool) {
        self.bar.finish_and_clear();
        if !self.is_quiet {
            let seconds = self.started.elapsed().as_secs_f64();
            let (prefix, rate) = (
                if was_interrupted {
                    "interrupted after "
                } else {
                    ""
                },
                stats.bytes as f64 / 1e6 / seconds,
            );
            say(&format!("{prefix}{stats}; {seconds:.2} s, {rate:.0} MB/s"));
        }
    }
}

/// The first signal stops the reading, and a second ends the process at once.
pub(super) fn stop_on_signals(monitor: &ReadMonitor) -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(
            signal,
            128 + signal,
            Arc::clone(&monitor.stop),
        )
        .and_then(|_| signal_hook::flag::register(signal, Arc::clone(&monitor.stop)))
        .cannot("handle", "signals")?;
    }
    Ok(())
}
