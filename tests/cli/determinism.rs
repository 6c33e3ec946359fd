//! The output depends on the input and the settings alone.

use dyft_dedup::{Scheme, Settings, Sketcher};

use crate::support::*;

#[test]
fn threads_instruction_sets_and_the_way_in_change_nothing() {
    let (sandbox, input) = (Sandbox::new(), numbered(mixed_texts(6000)));
    sandbox.write("plain", &input).write("packed", gzip(&input));
    let refusal = finish(sandbox.command("stream").env("DYFT_SIMD", "none"), b"")
        .exits(2, &["scalar"])
        .stderr;
    let instruction_sets: Vec<_> = refusal
        .trim()
        .rsplit(": ")
        .next()
        .unwrap()
        .split(", ")
        .collect();
    for settings in [
        "",
        "--window 900 --refresh --remember all --threshold 0.6 --sketch-len 77 --bits 3",
        "--tokens whitespace",
    ] {
        let output = |how: &str, isa| {
            let mut command = sandbox.command(&format!("stream --emit annotated {settings} {how}"));
            finish(command.env("DYFT_SIMD", isa), input.as_bytes()).text()
        };
        let expected = output("plain --threads 1", "scalar");
        assert!(expected.matches("\"duplicate_of\":null").count() < 5900);
        for how in [
            "plain --threads 2",
            "plain --threads 8",
            "packed --threads 2",
            "- --threads 8",
        ] {
            assert!(output(how, "") == expected, "{settings} {how}");
        }
        for isa in &instruction_sets {
            assert!(output("plain", isa) == expected, "{settings} {isa}");
        }
    }
}

/// Stored state depends on these. If a new Unicode version changes one, old state needs the old.
#[test]
fn sketches_never_change() {
    let mut texts: Vec<String> = lines(&std::fs::read(project("samples/articles.jsonl")).unwrap())
        .iter()
        .map(|record| record["text"].as_str().unwrap().into())
        .collect();
    texts.push(
        (0..2000)
            .map(|number| format!("Word{number} incomprehensibilities "))
            .collect(),
    );
    let digest = |change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        let sketcher = Sketcher::new(&settings).unwrap();
        let sketches = texts.iter().filter_map(|text| sketcher.sketch(text));
        xxhash_rust::xxh3::xxh3_64(
            &sketches
                .flat_map(|sketch| sketch.symbols().collect::<Vec<_>>())
                .collect::<Vec<_>>(),
        )
    };
    let of_vector = |scheme| {
        let vector =
            Vec::from_iter((0..300i16).map(|position| f32::from(position * 37 % 101 - 50) / 64.0));
        let sketch = Sketcher::new(&Settings::for_scheme(scheme))
            .unwrap()
            .sketch_vector(&vector)
            .unwrap()
            .unwrap();
        xxhash_rust::xxh3::xxh3_64(&Vec::from_iter(sketch.symbols()))
    };
    let digests = [
        digest(|_| {}),
        digest(|settings| (settings.sketch_len, settings.bits, settings.ngram) = (300, 3, 1)),
        digest(|settings| settings.tokens = dyft_dedup::Tokens::Whitespace),
        digest(|settings| settings.tokens = dyft_dedup::Tokens::Graphemes),
        digest(|settings| *settings = Settings::for_scheme(Scheme::SimHash)),
        digest(|settings| *settings = Settings::for_scheme(Scheme::Cws)),
        of_vector(Scheme::SimHash),
        of_vector(Scheme::Cws),
    ];
    assert_eq!(
        digests,
        [
            6462662290707854737,
            13810082533024892752,
            436082918413499199,
            7336419336214683852,
            17635313728282712189,
            1602737286048394322,
            16118031842657369229,
            5905406831963764180
        ]
    );
}
