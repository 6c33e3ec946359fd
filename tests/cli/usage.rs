//! Flags, config files, help and `compare`.

use crate::support::*;

#[test]
fn wrong_settings_exit_with_two_and_name_the_option() {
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
        stream(options, "").exits(2, &[phrase]);
    }
}

#[test]
fn a_flag_wins_over_the_config() {
    let (sandbox, input) = (Sandbox::new(), numbered(["a", "b", "a", "c", "a"]));
    sandbox.write("c.toml", "\u{FEFF}window = 2\r\nrefresh = true\nthreshold = 0.9\ntext_field = [\"text\"]\nquiet = true\n");
    let kept = |flags| {
        sandbox
            .pipe(&format!("stream --config c.toml {flags}"), &input)
            .ids()
            .len()
    };
    assert_eq!(
        [
            kept(""),
            kept("--refresh=false"),
            kept("--window 1"),
            kept("--radius 0")
        ],
        [3, 4, 5, 3]
    );
    sandbox
        .pipe("stream --config c.toml --text-field other", &input)
        .exits(1, &["`other`"]);
    assert_eq!(sandbox.pipe("stream --config c.toml", &input).stderr, "");
}

#[test]
fn a_wrong_config_is_refused() {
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
        sandbox
            .write("c.toml", config)
            .run("stream --config c.toml")
            .exits(2, &["c.toml", phrase]);
    }
}

#[test]
fn compare_explains_a_verdict() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a", "one two three four")
        .write("b", "\u{FEFF}One two three five")
        .write("blank", " ");
    let explained = sandbox.run("compare a b --ngram 1").text();
    for phrase in [
        "0.6000 (3 shingles shared",
        "the radius is 25",
        "verdict        different",
        "A      four",
        "B      five",
    ] {
        assert!(explained.contains(phrase), "{explained}");
    }
    assert!(
        sandbox
            .run("compare a b --ngram 1 --threshold 0.4")
            .text()
            .contains("verdict        duplicate")
    );
    assert!(sandbox.run("compare a blank").text().contains("blank text"));
}

#[test]
fn help_completions_and_the_man_page_have_the_options() {
    let sandbox = Sandbox::new();
    for arguments in [
        "stream --help",
        "completions bash",
        "completions zsh",
        "man",
    ] {
        assert!(
            sandbox
                .run(arguments)
                .text()
                .replace('\\', "")
                .contains("--window-time"),
            "{arguments}"
        );
    }
    sandbox.run("man pages").ok();
    assert!(sandbox.read("pages/dyft-stream.1").len() > 1000);
}

#[test]
fn the_docs_name_every_option() {
    let (sandbox, docs) = (
        Sandbox::new(),
        std::fs::read_to_string(project("docs/options.md")).unwrap(),
    );
    let script = sandbox.run("completions fish").text();
    let options: Vec<_> = script
        .lines()
        .filter(|line| line.starts_with("complete"))
        .filter_map(|line| line.split_once(" -l ")?.1.split_whitespace().next())
        .collect();
    assert!(options.len() > 20);
    for option in options {
        assert!(docs.contains(&format!("`--{option}")), "--{option}");
    }
}
