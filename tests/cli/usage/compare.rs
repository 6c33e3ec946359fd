//! `dyft compare`, which explains why two texts match or do not.

use crate::support::{Sandbox, assert_contains};

/// The texts `a` and `b` share three of their five distinct words.
fn sandbox_with_texts() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a", "one two three four");
    sandbox.write("b", "\u{FEFF}One two three five");
    sandbox
}

#[test]
fn it_gives_the_similarity_the_verdict_and_the_words_that_differ() {
    let sandbox = sandbox_with_texts();

    let explanation = sandbox.run("compare a b --ngram 1").text();

    assert_contains(&explanation, "0.6000 (3 shingles shared");
    assert_contains(&explanation, "the radius is 25");
    assert_contains(&explanation, "verdict        different");
    assert_contains(&explanation, "A      four");
    assert_contains(&explanation, "B      five");
}

#[test]
fn its_verdict_follows_the_threshold() {
    let sandbox = sandbox_with_texts();

    let explanation = sandbox.run("compare a b --ngram 1 --threshold 0.4").text();

    assert_contains(&explanation, "verdict        duplicate");
}

#[test]
fn it_points_out_a_blank_text() {
    let sandbox = sandbox_with_texts();
    sandbox.write("blank", " ");

    let explanation = sandbox.run("compare a blank").text();

    assert_contains(&explanation, "blank text");
}
