//! The samples and the configs do what they say.

use crate::support::*;

pub fn in_project(arguments: &str) -> Run {
    finish(Sandbox::new().command(arguments).current_dir(project("")), b"")
}

#[test]
fn articles_in_seven_scripts() {
    let edited = ["russian", "chinese", "japanese", "thai", "arabic", "hindi"]
        .map(|name| format!("{name}-one-word-changed>{name}"));
    let found = matches("", std::fs::read(project("samples/articles.jsonl")).unwrap());
    assert_eq!(found[..2], ["ferry-shouted>ferry", "ferry-with-footer>ferry"]);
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
    ] {
        let command = format!("stream --config pipelines/{config}.toml samples/{sample}.jsonl");
        assert!(
            std::fs::read_to_string(project(&format!("pipelines/{config}.toml")))
                .unwrap()
                .contains(&command)
        );
        let dropped = in_project(&format!("{command} --emit duplicates")).text();
        assert!(dropped.lines().count() == 1 && dropped.contains(copy), "{config}: {dropped}");
    }
}
