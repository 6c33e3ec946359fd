//! The kinds of sketch: MinHash, SimHash and weighted sampling (`cws`), of texts and of vectors,
//! and sketches that were made elsewhere.

use fastrand::Rng;
use serde_json::json;

use crate::support::{
    Sandbox, ids_of, mixed_texts, numbered, numbered_in_field, paragraph, stream, stream_matches,
    words,
};

#[test]
fn each_scheme_finds_a_light_edit_and_nothing_else() {
    let original = words(1, 300).join(" ");
    let unrelated = paragraph(2);
    let edited = format!("{original} more");
    let input = numbered([original, unrelated, edited]);

    for scheme in ["minhash", "simhash", "cws"] {
        let found = stream_matches(&format!("--sketch {scheme}"), &input);

        assert_eq!(found, ["2 copies 0"], "{scheme}");
    }
}

#[test]
fn simhash_has_only_one_bit_for_each_symbol() {
    stream("--sketch simhash --bits 4", "").assert_usage_error(&["1 for simhash"]);
}

fn same_words_in_other_numbers() -> String {
    numbered(["a b c d".to_owned(), "a ".repeat(40) + "b c d"])
}

#[test]
fn minhash_ignores_how_often_a_word_occurs() {
    let found = stream_matches("--ngram 1 --sketch minhash", same_words_in_other_numbers());

    assert_eq!(found, ["1 copies 0"]);
}

#[test]
fn simhash_and_weighted_sampling_heed_how_often_a_word_occurs() {
    for scheme in ["simhash", "cws"] {
        let options = format!("--ngram 1 --sketch {scheme}");

        let found = stream_matches(&options, same_words_in_other_numbers());

        assert!(found.is_empty(), "{scheme}: {found:?}");
    }
}

const DIMENSIONS: usize = 200;

fn random_vector(rng: &mut Rng) -> Vec<f32> {
    (0..DIMENSIONS).map(|_| rng.f32() - 0.5).collect()
}

fn scaled(vector: &[f32], factor: f32) -> Vec<f32> {
    vector.iter().map(|value| value * factor).collect()
}

/// Four good vectors, of which the third is near the first, and then four odd ones.
fn vector_records() -> String {
    let mut rng = Rng::with_seed(1);
    let original = random_vector(&mut rng);
    let unrelated = json!(random_vector(&mut rng));
    let near = json!(scaled(&original, 1.02));
    let opposite = json!(scaled(&original, -1.0));
    let too_short = json!(original[1..]);
    let zero = json!(vec![0; DIMENSIONS]);
    let no_numbers = json!(["x"]);
    let vectors = [
        json!(original),
        unrelated,
        near,
        opposite,
        too_short,
        zero,
        no_numbers,
    ];
    let not_finite = "{\"vector\":[1,NaN]}\n";
    numbered_in_field("vector", vectors) + not_finite
}

#[test]
fn near_vectors_match_and_opposite_ones_do_not() {
    for scheme in ["simhash", "cws"] {
        let options = format!("--sketch {scheme} --vector-field vector");

        let found = stream_matches(&options, vector_records());

        assert_eq!(found, ["2 copies 0"], "{scheme}");
    }
}

#[test]
fn a_bad_vector_is_unreadable_and_a_zero_vector_is_empty() {
    for scheme in ["simhash", "cws"] {
        let options = format!("--sketch {scheme} --vector-field vector");

        let run = stream(&options, vector_records());

        run.assert_success_saying(&[
            "stdin:5: the content must be a vector of 200",
            "stdin:7",
            "stdin:8: a vector's values must be finite",
            "1 empty, 3 unreadable",
        ]);
    }
}

#[test]
fn vectors_need_a_scheme_other_than_the_default() {
    let run = stream("--vector-field vector", vector_records());

    run.assert_usage_error(&["--sketch simhash"]);
}

fn sandbox_with_state_of_vectors() -> Sandbox {
    let sandbox = Sandbox::new();
    let arguments = "stream --sketch cws --vector-field vector --state state";
    sandbox
        .run_with_input(arguments, vector_records())
        .assert_success();
    sandbox
}

#[test]
fn a_state_of_vectors_refuses_vectors_of_another_length() {
    let sandbox = sandbox_with_state_of_vectors();

    let arguments = "stream --vector-field vector --state state";
    let run = sandbox.run_with_input(arguments, r#"{"vector":[1,2]}"#);

    run.assert_failure(&["200 numbers"]);
}

#[test]
fn a_state_of_vectors_refuses_texts() {
    let sandbox = sandbox_with_state_of_vectors();

    let run = sandbox.run_with_input("stream --state state", numbered(["a"]));

    run.assert_usage_error(&["200 numbers", "text"]);
}

#[test]
fn a_ready_sketch_may_be_hexadecimal_an_integer_or_an_array_of_bits() {
    const HASH: u64 = 0xF0E1_D2C3_B4A5_9687;
    let bits: Vec<u64> = (0..u64::BITS).rev().map(|bit| (HASH >> bit) & 1).collect();
    let three_bits_away = "0xF0E1D2C3B4A59680";
    let eight_bits_away = "f0e1d2c3b4a59678";
    let hashes = [
        json!("f0e1d2c3b4a59687"),
        json!(three_bits_away),
        json!(HASH),
        json!(HASH as i64),
        json!(bits),
        json!(eight_bits_away),
    ];

    let options = "--sketch simhash --sketch-len 64 --radius 3 --sketch-field phash";
    let found = stream_matches(options, numbered_in_field("phash", hashes));

    assert_eq!(
        found,
        ["1 copies 0", "2 copies 0", "3 copies 0", "4 copies 0"]
    );
}

#[test]
fn a_ready_sketch_of_another_length_is_refused() {
    let run = stream("--sketch-field phash", r#"{"phash":"f0e1"}"#);

    run.assert_failure(&["has 16 bits", "--sketch-len"]);
}

#[test]
fn the_output_of_dyft_sketch_gives_the_verdicts_of_its_texts() {
    let mut texts = mixed_texts(600);
    // A blank text has no sketch, and must keep its line all the same.
    texts.push(String::new());
    let input = numbered(texts);

    for options in [
        "",
        "--sketch simhash",
        "--sketch cws --sketch-len 33 --bits 5",
    ] {
        let run = Sandbox::new().run_with_input(&format!("sketch {options}"), &input);

        assert_eq!(run.ids(), ids_of(&input));
        let from_sketches = stream_matches(&format!("{options} --sketch-field sketch"), run.text());
        let from_texts = stream_matches(options, &input);
        assert_eq!(from_sketches, from_texts, "{options}");
    }
}
