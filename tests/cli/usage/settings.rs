//! Flags and config files.

use crate::support::{Run, Sandbox, numbered, stream};

#[test]
fn a_wrong_flag_is_a_usage_error_that_says_what_is_wrong() {
    for (options, phrase) in [
        (
            "--threshold 80",
            "threshold must be above 0 and at most 1, not 80",
        ),
        ("--threshold NaN", "threshold"),
        ("--bits 9", "bits"),
        ("--sketch-len 513", "sketch-len"),
        ("--ngram 0", "ngram"),
        ("--radius 128", "radius"),
        ("--radius 3 --threshold 0.5", "--radius"),
        ("--window 0", "window"),
        ("--window-time soon", "7d"),
        ("--max-memory lots", "8GB"),
        ("--max-candidates some", "unlimited"),
        ("--threads 0", "--threads"),
    ] {
        stream(options, "").assert_usage_error(&[phrase]);
    }
}

#[test]
fn a_wrong_config_is_a_usage_error_that_names_the_file() {
    let sandbox = Sandbox::new();
    for (config, phrase) in [
        (
            "treshold = 0.9",
            "unknown key `treshold`; the closest is `threshold`",
        ),
        ("\nwindow = ", "line 2"),
        ("window = [1, 2]", "`window` must be one"),
        ("tokens = \"letters\"", "letters"),
    ] {
        sandbox.write("config.toml", config);

        let run = sandbox.run("stream --config config.toml");

        run.assert_usage_error(&["config.toml", phrase]);
    }
}

/// It starts as editors on Windows save it, with a byte order mark and a CRLF.
const CONFIG: &str = "\u{FEFF}window = 2\r
refresh = true
threshold = 0.9
text_field = [\"text\"]
quiet = true
";

/// Streams five records, of which 2 and 4 are copies of 0, under [`CONFIG`] and `flags`.
fn stream_with_config(flags: &str) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write("config.toml", CONFIG);
    let input = numbered(["a", "b", "a", "c", "a"]);
    sandbox.run_with_input(&format!("stream --config config.toml {flags}"), input)
}

#[test]
fn a_config_sets_options() {
    let run = stream_with_config("");

    assert_eq!(run.ids(), ["0", "1", "3"]);
    assert_eq!(run.stderr, "", "the config asks for quiet");
}

#[test]
fn a_flag_turns_off_a_switch_of_the_config() {
    let run = stream_with_config("--refresh=false");

    assert_eq!(run.ids(), ["0", "1", "3", "4"]);
}

#[test]
fn a_flag_replaces_a_value_of_the_config() {
    let run = stream_with_config("--window 1");

    assert_eq!(run.ids(), ["0", "1", "2", "3", "4"]);
}

#[test]
fn a_flag_replaces_a_list_of_the_config_and_does_not_add_to_it() {
    let run = stream_with_config("--text-field other");

    run.assert_failure(&["`other`"]);
}

/// As two flags, `--radius` and `--threshold` are a usage error.
#[test]
fn a_flag_wins_over_a_key_that_it_conflicts_with() {
    let run = stream_with_config("--radius 0");

    assert_eq!(run.ids(), ["0", "1", "3"]);
}
