//! The user at the terminal: warnings, progress and the summary on standard error, and Ctrl-C.

use std::io::{IsTerminal, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::flags::GeneralFlags;
use crate::failure::{Context, Result, printable};
use crate::format::source::ReadMonitor;
use crate::job::{Ending, Extent, Observer};
use crate::pipeline::{Stats, Warn};

const BAR_WITH_TOTAL: &str = "{wide_bar} {bytes}/{total_bytes}, {bytes_per_sec}, {msg}, {eta} left";
const BAR_WITHOUT_TOTAL: &str = "{spinner} {bytes}, {bytes_per_sec}, {msg}";
const BAR_OF_PHASE: &str = "{prefix} {wide_bar} {bytes}/{total_bytes}, {eta} left";
const BAR_OF_TASKS: &str = "{prefix} {wide_bar} {pos}/{len} tasks";
const BAR_UPDATE_EVERY: Duration = Duration::from_millis(100);

pub(super) fn say(message: &str) {
    // A closed standard error is no reason to stop.
    let _ = writeln!(std::io::stderr(), "dyft: {}", printable(message));
}

pub(super) struct Console {
    /// It is hidden until reading begins, and unless standard error is a terminal.
    bar: ProgressBar,
    is_quiet: bool,
    shows_progress: bool,
    started: Instant,
}

impl Console {
    pub(super) fn new(flags: &GeneralFlags) -> Self {
        Self {
            bar: ProgressBar::hidden().with_finish(ProgressFinish::AndClear),
            is_quiet: flags.quiet,
            shows_progress: !flags.quiet,
            started: Instant::now(),
        }
    }

    /// For a command that writes records to standard output, which a bar must not draw over.
    pub(super) fn beside_output(flags: &GeneralFlags) -> Self {
        let mut console = Self::new(flags);
        console.shows_progress &= !std::io::stdout().is_terminal();
        console
    }

    fn set_template(&self, template: &str) {
        let style = ProgressStyle::with_template(template).expect("ours are valid");
        self.bar.set_style(style);
    }

    fn show_bar(&self, monitor: &ReadMonitor, total_bytes: Option<u64>) {
        let template = if total_bytes.is_some() {
            BAR_WITH_TOTAL
        } else {
            BAR_WITHOUT_TOTAL
        };
        self.set_template(template);
        self.bar.set_message("0 duplicates");
        if let Some(total_bytes) = total_bytes {
            self.bar.set_length(total_bytes);
        }
        self.bar.reset_elapsed();
        self.bar.set_draw_target(ProgressDrawTarget::stderr());

        // The thread's reference is weak, so that the bar is cleared when the console goes.
        let weak_bar = self.bar.downgrade();
        let monitor = monitor.clone();
        std::thread::spawn(move || {
            while let Some(bar) = weak_bar.upgrade()
                && !bar.is_finished()
            {
                bar.set_position(monitor.bytes_read());
                drop(bar);
                std::thread::sleep(BAR_UPDATE_EVERY);
            }
        });
    }
}

impl Observer for Console {
    fn warner(&self) -> Warn {
        let bar = self.bar.clone();
        Arc::new(move |message| bar.suspend(|| say(&format!("warning: {message}"))))
    }

    fn note(&self, message: &str) {
        if !self.is_quiet {
            self.show(message);
        }
    }

    fn show(&self, line: &str) {
        self.bar.suspend(|| say(line));
    }

    fn begin(&self, monitor: &ReadMonitor, total_bytes: Option<u64>) -> Result<()> {
        stop_on_signals(monitor).cannot("handle", "signals")?;
        if self.shows_progress && std::io::stderr().is_terminal() {
            self.show_bar(monitor, total_bytes);
        }
        Ok(())
    }

    fn phase(&self, activity: &str, extent: Extent) {
        let is_new = self.bar.prefix() != activity;
        self.bar.set_prefix(activity.to_owned());
        if self.bar.is_hidden() {
            if is_new {
                self.note(activity);
            }
            return;
        }
        let (template, total) = match extent {
            Extent::Bytes(bytes) => (BAR_OF_PHASE, bytes),
            Extent::Tasks(tasks) => (BAR_OF_TASKS, tasks as u64),
        };
        self.set_template(template);
        self.bar.set_length(total);
        self.bar.reset();
    }

    fn progress(&self, stats: &Stats) {
        if !self.bar.is_hidden() {
            self.bar
                .set_message(format!("{} duplicates", stats.duplicates));
        }
    }

    fn end(&self, stats: &Stats, ending: Ending) {
        self.bar.finish_and_clear();
        let prefix = match ending {
            Ending::Finished => "",
            Ending::Interrupted => "interrupted after ",
        };
        let seconds = self.started.elapsed().as_secs_f64();
        let megabytes_per_second = stats.bytes as f64 / 1e6 / seconds;
        self.note(&format!(
            "{prefix}{stats}; {seconds:.2} s, {megabytes_per_second:.0} MB/s"
        ));
    }
}

/// The first signal stops the reading, and a second ends the process at once.
fn stop_on_signals(monitor: &ReadMonitor) -> std::io::Result<()> {
    for signal in [SIGINT, SIGTERM] {
        let exit_status = 128 + signal;
        // Handlers run in this order, so the first signal finds the flag still unset.
        let flag = Arc::clone(&monitor.stop);
        signal_hook::flag::register_conditional_shutdown(signal, exit_status, flag)?;
        signal_hook::flag::register(signal, Arc::clone(&monitor.stop))?;
    }
    Ok(())
}
