//! The report's passages, and its histogram.

use super::text;
use crate::support::{
    Sandbox, assert_contains, assert_lacks, mixed_texts, numbered, parse_json_lines,
};

#[test]
fn it_shows_an_item_and_a_cut_in_their_context_as_text() {
    let sandbox = Sandbox::new();
    let item = text(0, 20);
    let shared = text(1, 20);
    sandbox.write("a&b.jsonl", numbered([&item]));
    let texts = [
        format!("{} <script>{item}<img> {}", text(2, 30_000), text(3, 100)),
        format!("{}\n\n{shared}", text(4, 50)),
        format!("{} <script>\n\n{shared}\n\n<img>", text(5, 50)),
    ];
    sandbox.write("x.jsonl", numbered(texts));

    let command =
        "batch x.jsonl --dry-run --against a&b.jsonl --contains --paragraphs --report r.html";
    sandbox.run(command).assert_success();

    let page = sandbox.read_text("r.html");
    assert_contains(
        &page,
        "<bdi>a&amp;b.jsonl</bdi><td class=\"n\">1<td class=\"n\">1<td class=\"n\">100.0%",
    );
    assert_contains(
        &page,
        &format!("&lt;script&gt;</span><span class=\"passage\">{item}</span>"),
    );
    assert_contains(
        &page,
        &format!("Kept in: <bdi>1</bdi></h4><p dir=\"auto\">{shared}</p>"),
    );
    assert_contains(&page, &format!("<span class=\"passage\">{shared}</span>"));
    assert_lacks(&page, "<script");
    assert_lacks(&page, "<img");
}

#[test]
fn the_histogram_has_one_bar_for_each_distance() {
    let sandbox = Sandbox::new();
    sandbox.write("x.jsonl", numbered(mixed_texts(1500)));

    sandbox
        .run("batch x.jsonl --dry-run --threshold 0.6 --matches m --report r.html")
        .assert_success();

    let mut expected = Vec::new();
    for line in parse_json_lines(sandbox.read("m")) {
        let distance = line["distance"].as_u64().unwrap() as usize;
        expected.resize(expected.len().max(distance + 1), 0);
        expected[distance] += 1;
    }
    let page = sandbox.read_text("r.html");
    let titles = page.split("\"><title>").skip(1);
    let mut counts: Vec<usize> = titles
        .map(|title| title.split(' ').next().unwrap().parse().unwrap())
        .collect();
    counts.reverse();
    assert!(counts.len() > 45);
    assert_eq!(counts, expected);
}
