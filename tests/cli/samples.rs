//! The samples and the configs do what they say.

use crate::support::*;

pub fn in_project(arguments: &str) -> Run {
    finish(
        Sandbox::new().command(arguments).current_dir(project("")),
        b"",
    )
}

#[test]
fn articles_in_seven_scripts() {
    let edited = ["russian", "chinese", "japanese", "thai", "arabic", "hindi"]
        .map(|name| format!("{name}-one-word-changed>{name}"));
    let found = matches(
        "",
        std::fs::read(project("samples/articles.jsonl")).unwrap(),
    );
    assert_eq!(
        found[..2],
        ["ferry-shouted>ferry", "ferry-with-footer>ferry"]
    );
    assert_eq!(found[2..], edited);
    assert!(
        in_project("compare samples/ferry.txt samples/ferry-edited.txt")
            .text()
            .contains("duplicate")
    );
}

#[test]
fn each_config_drops_the_one_copy_in_its_sample() {
    for (config, sample, copy) in [
        ("web-pages", "pages", "?print=1"),
        ("news-feed", "feed", "syndicated"),
        ("short-records", "citations", "catalogue-style"),
        ("source-code", "code", "vendor/"),
        ("classic-simhash", "pages", "?print=1"),
        ("embeddings", "vectors", "nearly-north"),
    ] {
        let command = format!("stream --config pipelines/{config}.toml samples/{sample}.jsonl");
        assert!(
            std::fs::read_to_string(project(&format!("pipelines/{config}.toml")))
                .unwrap()
                .contains(&command)
        );
        let dropped = in_project(&format!("{command} --emit duplicates")).text();
        assert!(
            dropped.lines().count() == 1 && dropped.contains(copy),
            "{config}: {dropped}"
        );
    }
}

#[test]
fn the_reddit_config_matches_within_a_community_and_three_days() {
    let comment = |(id, subreddit, day): (u32, &str, u32)| serde_json::json!({ "id": id, "subreddit": subreddit, "created_utc": (day * 86_400).to_string(), "body": "Thanks, that fixed it" });
    let sandbox = Sandbox::new();
    sandbox.write(
        "RC.zst",
        pack(
            "zstd",
            jsonl([(0, "a", 1), (1, "b", 1), (2, "a", 2), (3, "a", 9)].map(comment)),
        ),
    );
    sandbox
        .write(
            "c.toml",
            std::fs::read(project("pipelines/reddit.toml")).unwrap(),
        )
        .run("batch --config c.toml RC.zst -o out")
        .ok();
    assert_eq!(
        ids(&unpack("zstd", &sandbox.read("out/RC.zst"))),
        ["0", "1", "3"]
    );
}
