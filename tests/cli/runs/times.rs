//! A saved window of time survives wrong dates, backfills and gaps, and stays bounded.

use std::ops::Range;

use serde_json::json;

use super::{entries, text_of};
use crate::support::{Run, Sandbox, json_lines};

const WINDOW_SECONDS: i64 = 1000;
const NOW: i64 = 1_717_200_000;
const YEAR: i64 = 365 * 86_400;

/// The times start at `first_time`, and are `step` seconds apart.
fn dated(numbers: Range<usize>, first_time: i64, step: i64) -> String {
    let record = |(count, number)| json!({"id": number, "text": text_of(number), "t": first_time + count * step});
    json_lines((0..).zip(numbers).map(record))
}

fn feed(sandbox: &Sandbox, records: String) -> Run {
    let command = format!("stream --state state --time-field t --window-time {WINDOW_SECONDS}");
    sandbox.run_with_input(&command, records)
}

/// A state with 500 entries that are in the window at [`NOW`].
fn live_state() -> Sandbox {
    let sandbox = Sandbox::new();
    feed(&sandbox, dated(0..500, NOW - 500, 1)).assert_success();
    sandbox
}

#[track_caller]
fn assert_live_entries_still_match(sandbox: &Sandbox) {
    assert_eq!(feed(sandbox, dated(0..500, NOW, 0)).ids(), [""; 0]);
}

#[test]
fn no_burst_of_wrong_dates_evicts_anything() {
    for count in [5, 3000] {
        let sandbox = live_state();
        for (burst, wrong_time) in [0, NOW + 75 * YEAR, NOW - YEAR].into_iter().enumerate() {
            let first = 10_000 * (burst + 1);
            feed(&sandbox, dated(first..first + count, wrong_time, 0))
                .assert_success_saying(&["jumped"]);
        }

        assert_live_entries_still_match(&sandbox);
    }
}

#[test]
fn a_long_backfill_leaves_the_live_window_and_is_bounded_itself() {
    for step in [1, -1] {
        let sandbox = live_state();
        for part in 0..10 {
            let first = 1000 + 2000 * part;
            feed(
                &sandbox,
                dated(first..first + 2000, NOW - YEAR + step * first as i64, step),
            )
            .assert_success();
            assert!(entries(&sandbox) < 8000, "{}", entries(&sandbox));
        }

        assert_eq!(
            feed(&sandbox, dated(0..100, NOW, 0)).ids().len(),
            0,
            "step {step}"
        );
    }
}

#[test]
fn dates_that_have_not_come_yet_leave_the_live_window_however_long_they_last() {
    let sandbox = live_state();

    feed(&sandbox, dated(1000..21_000, NOW + 500 * YEAR, 1)).assert_success();

    assert!(entries(&sandbox) < 3000, "{}", entries(&sandbox));
    assert_live_entries_still_match(&sandbox);
}

#[test]
fn wrong_dates_that_look_like_a_gap_leave_the_live_window() {
    let sandbox = live_state();

    feed(&sandbox, dated(1000..21_000, NOW + YEAR, 1)).assert_success();

    assert!(entries(&sandbox) < 3000, "{}", entries(&sandbox));
    assert_live_entries_still_match(&sandbox);
}

#[test]
fn after_a_gap_the_old_entries_go_once_the_new_times_have_lasted() {
    let sandbox = live_state();
    feed(&sandbox, dated(1000..1100, NOW + YEAR, 1)).assert_success();
    assert_eq!(entries(&sandbox), 600);

    feed(&sandbox, dated(2000..106_000, NOW + YEAR + 100, 1)).assert_success();

    let remembered = entries(&sandbox);
    assert!((1000..1020).contains(&remembered), "{remembered}");
}

#[test]
fn times_that_never_settle_take_bounded_memory() {
    let mut rng = fastrand::Rng::with_seed(1);
    let record = |number| dated(number..number + 1, NOW + rng.i64(0..YEAR), 0);
    let sandbox = live_state();

    feed(&sandbox, (1000..36_000).map(record).collect()).assert_success();

    assert!(entries(&sandbox) < 12_000, "{}", entries(&sandbox));
}

#[test]
fn a_start_with_other_options_keeps_the_window() {
    for options in ["--window-time 1000", "--window-time 1 --time-field t", ""] {
        let sandbox = live_state();
        let command = format!("stream --state state {options}");

        sandbox
            .run_with_input(&command, dated(1000..1300, NOW + 10, 0))
            .assert_success();

        assert_eq!(entries(&sandbox), 800, "{options}");
        assert_live_entries_still_match(&sandbox);
    }
}

#[cfg(all(unix, feature = "server"))]
#[test]
fn an_idle_daemon_without_the_time_field_keeps_the_window() {
    let sandbox = live_state();

    let daemon = crate::support::Daemon::start(&sandbox, "--state state --window-time 1000");
    // An idle daemon looks for expired entries four times a second.
    std::thread::sleep(std::time::Duration::from_millis(800));
    assert_eq!(daemon.stop(), Some(0));

    assert_eq!(entries(&sandbox), 500);
}
