//! The output depends on the input and the settings alone.

use dyft_dedup::{Scheme, Settings, Sketcher, Tokens};
use xxhash_rust::xxh3::xxh3_64;

use crate::support::{
    Sandbox, assert_same_bytes, gzip, mixed_texts, numbered, parse_json_lines, read_project_text,
    run_command, unquoted,
};

/// The values of `DYFT_SIMD` that this processor can run. An unknown value makes `dyft` list them.
fn instruction_sets(sandbox: &Sandbox) -> Vec<String> {
    let run = run_command(sandbox.command("stream").env("DYFT_SIMD", "none"), "");
    run.assert_usage_error(&["scalar"]);
    let (_message, list) = run.stderr.trim().rsplit_once(": ").unwrap();
    list.split(", ").map(String::from).collect()
}

#[test]
fn threads_instruction_sets_and_the_kind_of_input_change_nothing() {
    const RECORDS: usize = 6000;
    const BEST_INSTRUCTION_SET: &str = "";
    let sandbox = Sandbox::new();
    let input = numbered(mixed_texts(RECORDS));
    sandbox.write("plain", &input);
    sandbox.write("gzipped", gzip(&input));

    for settings in [
        "",
        "--window 900 --refresh --remember all --threshold 0.6 --sketch-len 77 --bits 3",
        "--tokens whitespace",
    ] {
        let annotate = |source: &str, instruction_set: &str| {
            let mut command =
                sandbox.command(&format!("stream --emit annotated {settings} {source}"));
            command.env("DYFT_SIMD", instruction_set);
            run_command(&mut command, &input).text()
        };
        let expected = annotate("plain --threads 1", "scalar");
        let duplicates = RECORDS - expected.matches(r#""duplicate_of":null"#).count();
        assert!(duplicates > 100, "too few duplicates to tell runs apart");

        for source in [
            "plain --threads 2",
            "plain --threads 8",
            "gzipped --threads 2",
            "- --threads 8",
        ] {
            let output = annotate(source, BEST_INSTRUCTION_SET);
            assert_same_bytes(output, &expected, &format!("{settings} {source}"));
        }
        for instruction_set in instruction_sets(&sandbox) {
            let output = annotate("plain", &instruction_set);
            assert_same_bytes(output, &expected, &format!("{settings} {instruction_set}"));
        }
    }
}

/// A hash of the sketches of the sample articles and of one long text.
fn digest_of_texts(settings: &Settings) -> u64 {
    let mut texts = Vec::new();
    for article in parse_json_lines(read_project_text("samples/articles.jsonl")) {
        texts.push(unquoted(&article["text"]));
    }
    let long_text = (0..2000).map(|number| format!("Word{number} incomprehensibilities "));
    texts.push(long_text.collect());

    let sketcher = Sketcher::new(settings).unwrap();
    let mut symbols = Vec::new();
    for text in &texts {
        if let Some(sketch) = sketcher.sketch(text) {
            symbols.extend(sketch.symbols());
        }
    }
    xxh3_64(&symbols)
}

/// A hash of the sketch of one vector, which has values of both signs.
fn digest_of_vector(scheme: Scheme) -> u64 {
    let mut vector = Vec::new();
    for position in 0..300_i16 {
        let from_minus_50_to_50 = position * 37 % 101 - 50;
        vector.push(f32::from(from_minus_50_to_50) / 64.0);
    }
    let sketcher = Sketcher::new(&Settings::for_scheme(scheme)).unwrap();
    let sketch = sketcher.sketch_vector(&vector).unwrap().unwrap();
    let symbols: Vec<u8> = sketch.symbols().collect();
    xxh3_64(&symbols)
}

/// State folders hold sketches, so a changed digest means that stored state no longer matches.
/// If a new version of Unicode changes one, stored state needs the tables that it was made with.
mod sketches_never_change {
    use super::{Scheme, Settings, Tokens, digest_of_texts, digest_of_vector};

    #[test]
    fn with_the_default_settings() {
        assert_eq!(digest_of_texts(&Settings::default()), 6462662290707854737);
    }

    #[test]
    fn with_another_shape() {
        let mut settings = Settings::default();
        settings.sketch_len = 300;
        settings.bits = 3;
        settings.ngram = 1;
        assert_eq!(digest_of_texts(&settings), 13810082533024892752);
    }

    #[test]
    fn with_tokens_split_at_whitespace() {
        let mut settings = Settings::default();
        settings.tokens = Tokens::Whitespace;
        assert_eq!(digest_of_texts(&settings), 436082918413499199);
    }

    #[test]
    fn with_graphemes_as_tokens() {
        let mut settings = Settings::default();
        settings.tokens = Tokens::Graphemes;
        assert_eq!(digest_of_texts(&settings), 7336419336214683852);
    }

    #[test]
    fn with_simhash_of_texts() {
        let settings = Settings::for_scheme(Scheme::SimHash);
        assert_eq!(digest_of_texts(&settings), 17635313728282712189);
    }

    #[test]
    fn with_weighted_sampling_of_texts() {
        let settings = Settings::for_scheme(Scheme::Cws);
        assert_eq!(digest_of_texts(&settings), 1602737286048394322);
    }

    #[test]
    fn with_simhash_of_a_vector() {
        assert_eq!(digest_of_vector(Scheme::SimHash), 16118031842657369229);
    }

    #[test]
    fn with_weighted_sampling_of_a_vector() {
        assert_eq!(digest_of_vector(Scheme::Cws), 5905406831963764180);
    }
}
