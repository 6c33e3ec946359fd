//! The files in `samples/` and the configs in `pipelines/` do what they say.

use serde_json::{Value, json};

use crate::support::{
    Codec, Run, Sandbox, assert_contains, ids_of, json_lines, parse_json_lines, project_path,
    read_project_text, run_command, stream_matches,
};

/// Runs `dyft` at the top of the repository, as a reader of the README would.
fn run_in_project(arguments: &str) -> Run {
    let mut command = Sandbox::new().command(arguments);
    command.current_dir(project_path(""));
    run_command(&mut command, "")
}

#[test]
fn the_edited_articles_are_found_in_each_writing_system() {
    let articles = read_project_text("samples/articles.jsonl");

    let found = stream_matches("", articles);

    let expected = [
        "ferry-shouted copies ferry",
        "ferry-with-footer copies ferry",
        "russian-one-word-changed copies russian",
        "chinese-one-word-changed copies chinese",
        "japanese-one-word-changed copies japanese",
        "thai-one-word-changed copies thai",
        "arabic-one-word-changed copies arabic",
        "hindi-one-word-changed copies hindi",
    ];
    assert_eq!(found, expected);
}

#[test]
fn the_two_ferry_texts_compare_as_duplicates() {
    let run = run_in_project("compare samples/ferry.txt samples/ferry-edited.txt");

    assert_contains(&run.text(), "duplicate");
}

#[test]
fn the_command_in_each_config_drops_the_one_copy_in_its_sample() {
    for (config, sample, phrase_in_copy) in [
        ("web-pages", "pages", "?print=1"),
        ("news-feed", "feed", "syndicated"),
        ("short-records", "citations", "catalogue-style"),
        ("source-code", "code", "vendor/"),
        ("classic-simhash", "pages", "?print=1"),
        ("embeddings", "vectors", "nearly-north"),
    ] {
        let config = format!("pipelines/{config}.toml");
        let command = format!("stream --config {config} samples/{sample}.jsonl");
        assert_contains(&read_project_text(&config), &command);

        let dropped = run_in_project(&format!("{command} --emit duplicates")).text();

        assert_eq!(dropped.lines().count(), 1, "{config}: {dropped}");
        assert_contains(&dropped, phrase_in_copy);
    }
}

/// A comment as Reddit's dumps have it. All have the same text.
fn reddit_comment(id: &str, subreddit: &str, day: u32) -> Value {
    const SECONDS_PER_DAY: u32 = 86_400;
    json!({
        "id": id,
        "subreddit": subreddit,
        "created_utc": (day * SECONDS_PER_DAY).to_string(),
        "body": "Thanks, that fixed it",
    })
}

#[test]
fn the_reddit_config_matches_within_a_community_and_three_days() {
    let sandbox = Sandbox::new();
    let comments = json_lines([
        reddit_comment("first", "a", 1),
        reddit_comment("elsewhere", "b", 1),
        reddit_comment("next-day", "a", 2),
        reddit_comment("next-week", "a", 9),
    ]);
    sandbox.write("RC.zst", Codec::Zstd.compress(comments));
    sandbox.write("reddit.toml", read_project_text("pipelines/reddit.toml"));

    sandbox
        .run("batch --config reddit.toml RC.zst -o out")
        .assert_success();

    let kept = Codec::Zstd.decompress(&sandbox.read("out/RC.zst"));
    assert_eq!(ids_of(kept), ["first", "elsewhere", "next-week"]);
}

#[test]
fn the_recipe_from_a_crawl_to_a_weighted_corpus_runs_as_typed() {
    let sandbox = Sandbox::new();
    for name in ["samples/crawl.warc", "samples/test-set.jsonl"] {
        sandbox.write(name, std::fs::read(project_path(name)).unwrap());
    }
    let manual = read_project_text("docs/passages.md").replace("\\\n", "");
    let recipe = manual.split("```").nth(1).unwrap();

    for command in recipe.lines().filter_map(|line| line.strip_prefix("dyft ")) {
        match command.split_once(" > ") {
            Some((arguments, file)) => sandbox.write(file, sandbox.run(arguments).text()),
            None => sandbox.run(command).assert_success(),
        }
    }

    let kept = parse_json_lines(sandbox.read("clean/pages.jsonl"));
    let copies: Vec<&Value> = kept.iter().map(|page| &page["dedup"]["copies"]).collect();
    assert_eq!(copies, [3, 0]);
    assert_eq!(
        sandbox
            .read_text("clean/pages.jsonl")
            .matches("volunteers")
            .count(),
        1
    );
    for line in sandbox.read_text("matches.jsonl").lines() {
        assert!(!line.contains("kind") || manual.contains(line), "{line}");
    }
}
