//! Help, shell completions, man pages and the manual.

use crate::support::{Sandbox, assert_contains, read_project_text};

#[test]
fn help_completions_and_the_man_page_have_the_options() {
    let sandbox = Sandbox::new();
    for arguments in [
        "stream --help",
        "completions bash",
        "completions zsh",
        "man",
    ] {
        let output = sandbox.run(arguments).text();

        // A man page has a backslash before each hyphen.
        let unescaped = output.replace('\\', "");
        assert_contains(&unescaped, "--window-time");
    }
}

#[test]
fn man_with_a_folder_writes_a_page_for_a_subcommand() {
    let sandbox = Sandbox::new();

    sandbox.run("man pages").assert_success();

    let page = sandbox.read("pages/dyft-stream.1");
    assert!(page.len() > 1000, "the page is a stub");
}

/// The long options of every subcommand. The completions for fish have each after ` -l `.
fn long_options() -> Vec<String> {
    let script = Sandbox::new().run("completions fish").text();
    let mut options = Vec::new();
    for line in script.lines().filter(|line| line.starts_with("complete")) {
        if let Some((_, rest)) = line.split_once(" -l ") {
            let name = rest.split_whitespace().next().unwrap();
            options.push(format!("--{name}"));
        }
    }
    options
}

#[test]
fn the_manual_names_every_option() {
    let manual = read_project_text("docs/options.md");

    let options = long_options();

    assert!(
        options.len() > 20,
        "too few options were found: {options:?}"
    );
    for option in options {
        assert!(
            manual.contains(&format!("`{option}")),
            "{option} is missing"
        );
    }
}
