//! Other kinds of sketches: SimHash, CWS, vectors, and sketches made elsewhere.

use fastrand::Rng;
use serde_json::json;

use crate::support::*;

#[test]
fn each_scheme_finds_a_light_edit_and_nothing_else() {
    let text = words(1, 300).join(" ");
    let input = numbered([text.clone(), paragraph(2), text + " more"]);
    for scheme in ["minhash", "simhash", "cws"] {
        assert_eq!(matches(&format!("--sketch {scheme}"), &input), ["2>0"]);
    }
    stream("--sketch simhash --bits 4", "").exits(2, &["1 for simhash"]);
}

#[test]
fn counts_matter_to_simhash_and_cws_only() {
    let input = numbered(["a b c d".into(), "a ".repeat(40) + "b c d"]);
    let found = |scheme| matches(&format!("--ngram 1 --sketch {scheme}"), &input).len();
    assert_eq!(
        [found("minhash"), found("simhash"), found("cws")],
        [1, 0, 0]
    );
}

#[test]
fn vectors_are_deduplicated_and_bad_ones_are_unreadable() {
    let mut rng = Rng::with_seed(1);
    let [a, b] = [(); 2].map(|()| Vec::from_iter((0..200).map(|_| rng.f32() - 0.5)));
    let [near, opposite] =
        [1.02, -1.0].map(|factor| Vec::from_iter(a.iter().map(|value| value * factor)));
    let vectors = [
        json!(a),
        json!(b),
        json!(near),
        json!(opposite),
        json!(a[1..]),
        json!(vec![0; 200]),
        json!(["x"]),
    ];
    let input = jsonl(
        vectors
            .iter()
            .enumerate()
            .map(|(id, vector)| json!({ "id": id, "v": vector })),
    ) + "{\"v\":[1,NaN]}\n";
    for scheme in ["simhash", "cws"] {
        let options = format!("--sketch {scheme} --vector-field v");
        assert_eq!(matches(&options, &input), ["2>0"]);
        stream(&options, &input).exits(
            0,
            &[
                "stdin:5: the content must be a vector of 200",
                "stdin:7",
                "stdin:8: a vector's values must be finite",
                "1 empty, 3 unreadable",
            ],
        );
    }
    stream("--vector-field v", &input).exits(2, &["--sketch simhash"]);

    let sandbox = Sandbox::new();
    sandbox
        .pipe("stream --sketch cws --vector-field v --state s", &input)
        .ok();
    sandbox
        .pipe("stream --vector-field v --state s", "{\"v\":[1,2]}")
        .exits(1, &["200 numbers"]);
    sandbox
        .pipe("stream --state s", numbered(["a"]))
        .exits(2, &["200 numbers", "text"]);
}

#[test]
fn a_ready_sketch_in_each_of_its_forms() {
    let bits = Vec::from_iter(
        (0..64)
            .rev()
            .map(|bit| 0xF0E1_D2C3_B4A5_9687_u64 >> bit & 1),
    );
    let forms = [
        json!("f0e1d2c3b4a59687"),
        json!("0xF0E1D2C3B4A59680"),
        json!(0xF0E1_D2C3_B4A5_9687_u64),
        json!(0xF0E1_D2C3_B4A5_9687_u64 as i64),
        json!(bits),
        json!("f0e1d2c3b4a59678"),
    ];
    let input = jsonl(
        forms
            .iter()
            .enumerate()
            .map(|(id, hash)| json!({ "id": id, "phash": hash })),
    );
    assert_eq!(
        matches(
            "--sketch simhash --sketch-len 64 --radius 3 --sketch-field phash",
            &input
        ),
        ["1>0", "2>0", "3>0", "4>0"]
    );
    stream("--sketch-field phash", r#"{"phash":"f0e1"}"#)
        .exits(1, &["has 16 bits", "--sketch-len"]);
}

#[test]
fn written_sketches_give_the_verdicts_of_their_texts() {
    let input = numbered(mixed_texts(600).into_iter().chain([String::new()]));
    for options in [
        "",
        "--sketch simhash",
        "--sketch cws --sketch-len 33 --bits 5",
    ] {
        let sketches = Sandbox::new()
            .pipe(&format!("sketch {options}"), &input)
            .text();
        assert_eq!(ids(sketches.as_bytes()), ids(input.as_bytes()));
        assert_eq!(
            matches(&format!("{options} --sketch-field sketch"), sketches),
            matches(options, &input)
        );
    }
}
