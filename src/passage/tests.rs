//! Compares the search, the places of tokens and the paragraphs with slow models.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{ContainmentSearch, ReferenceTexts, ReferenceTextsBuilder, Telling, paragraphs_of};
use crate::engine::{
    CheckedSettings, Content, Id, RecordInfo, Records, Scope, Sketches, Sketching,
};
use crate::text::{TextRules, TokenCounter, Tokenizing, token_strings};
use crate::{Settings, Sketcher, Tokens};

const NGRAM: usize = 5;

struct Texts(Sketches);

impl Records for Texts {
    fn sketches(&self) -> &Sketches {
        &self.0
    }

    fn info(&self, _: usize) -> RecordInfo<'_> {
        RecordInfo {
            id: Id::Text(""),
            time: None,
            scope: Scope::NONE,
            location: None,
        }
    }
}

fn as_text(words: &[u32]) -> String {
    words.iter().map(|word| format!("w{word} ")).collect()
}

fn build(references: &[Vec<u32>], share: f64) -> ReferenceTexts {
    let settings = CheckedSettings::new(Settings::default()).unwrap();
    let sketcher = Sketcher::for_engine(&settings).keeping_shingles();
    let mut sketches = Sketches::default();
    for words in references {
        let text = as_text(words);
        let sketching = sketcher
            .worker()
            .append(Content::Text(&text), Scope::NONE, &mut sketches);
        assert_eq!(sketching.unwrap(), Sketching::Done);
    }
    let mut builder = ReferenceTextsBuilder::new(settings.sketch);
    builder.add(&Texts(sketches)).unwrap();
    builder.finish(share)
}

fn shingles(words: &[u32]) -> BTreeSet<&[u32]> {
    words.windows(NGRAM).collect()
}

/// The share of one reference record that a text holds, by the manual's definition.
fn share_by_model(reference: &[u32], all: &[Vec<u32>], text: &[u32]) -> f64 {
    if reference.len() < 13 {
        return f64::from(reference == text);
    }
    let sought: BTreeSet<&Vec<u32>> = all.iter().filter(|other| other.len() >= 13).collect();
    let is_common = |shingle: &[u32]| {
        let has_it = |other: &&&Vec<u32>| other.windows(NGRAM).any(|own| own == shingle);
        let sharers = sought.iter().filter(has_it).count();
        sharers > 8 || (sharers >= 3 && 2 * sharers > sought.len())
    };
    let mut telling = shingles(reference);
    telling.retain(|shingle| !is_common(shingle));
    if telling.len() < 9 {
        return f64::from(text.windows(reference.len()).any(|part| part == reference));
    }
    let stretch_len = 2 * (reference.len() + 1 - NGRAM) + NGRAM - 1;
    let held_from = |start: usize| {
        let stretch = &text[start..text.len().min(start + stretch_len)];
        shingles(stretch).intersection(&telling).count()
    };
    (0..text.len()).map(held_from).max().unwrap_or(0) as f64 / telling.len() as f64
}

fn random_words(rng: &mut Rng, count: usize, vocabulary: u32) -> Vec<u32> {
    (0..count).map(|_| rng.u32(..vocabulary)).collect()
}

/// Some are short, some are copies, and some start with one template.
fn random_references(rng: &mut Rng, vocabulary: u32) -> Vec<Vec<u32>> {
    let template = random_words(rng, 15, vocabulary);
    let mut references: Vec<Vec<u32>> = Vec::new();
    for _ in 0..rng.usize(1..24) {
        let own_len = rng.usize(1..30);
        let own = random_words(rng, own_len, vocabulary);
        references.push(match rng.u8(..8) {
            0 if !references.is_empty() => references[rng.usize(..references.len())].clone(),
            1..=4 => [template.clone(), own].concat(),
            _ => own,
        });
    }
    references
}

/// Pieces of reference records, with other words between them.
fn random_text(rng: &mut Rng, references: &[Vec<u32>], vocabulary: u32) -> Vec<u32> {
    let mut text = Vec::new();
    let mut reference = &references[rng.usize(..references.len())];
    for piece in 0..rng.usize(1..5) {
        if piece > 0 {
            let gap = rng.usize(..25);
            text.extend(random_words(rng, gap, vocabulary));
        }
        if rng.u8(..3) == 0 {
            reference = &references[rng.usize(..references.len())];
        }
        let start = if rng.bool() {
            0
        } else {
            rng.usize(..reference.len())
        };
        let end = if rng.bool() {
            reference.len()
        } else {
            rng.usize(start..reference.len()) + 1
        };
        text.extend(&reference[start..end]);
    }
    text
}

#[test]
fn the_search_finds_what_the_model_does() {
    let mut kinds_found = Vec::new();
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        // With few words, shingles repeat within a record and meet by chance.
        let vocabulary = [3, 1000][rng.usize(..2)];
        let least_share = [0.3, 0.6, 1.0][rng.usize(..3)];
        let references = random_references(&mut rng, vocabulary);
        let built = build(&references, least_share);
        let mut search = ContainmentSearch::new(&built);

        for _ in 0..6 {
            let text = random_text(&mut rng, &references, vocabulary);
            let mut expected = Vec::new();
            for (number, reference) in (0u32..).zip(&references) {
                let share = share_by_model(reference, &references, &text);
                let is_first = !references[..number as usize].contains(reference);
                if is_first && share >= least_share {
                    expected.push((number, share));
                }
            }

            let Some(found) = search.find(&as_text(&text)) else {
                assert_eq!(expected, [], "seed {seed}");
                continue;
            };

            let numbers: Vec<u32> = expected.iter().map(|&(number, _)| number).collect();
            assert_eq!(found.all, numbers, "seed {seed}");
            let best = expected
                .iter()
                .rev()
                .max_by(|one, other| one.1.total_cmp(&other.1));
            assert_eq!(Some(&(found.reference, found.share)), best, "seed {seed}");
            // The place that it names holds as much as the whole text does.
            let place = as_text(&text)[found.characters].to_owned();
            let inside: Vec<u32> = place
                .split(' ')
                .map(|word| word[1..].parse().unwrap())
                .collect();
            let reference = &references[found.reference as usize];
            assert_eq!(
                share_by_model(reference, &references, &inside),
                found.share,
                "seed {seed}"
            );
            kinds_found.push(built.telling(found.reference));
        }
    }
    for kind in [Telling::ByShare, Telling::Verbatim, Telling::TooShort] {
        assert!(kinds_found.contains(&kind), "{kind:?}");
    }
}

#[test]
fn in_a_large_set_a_template_matches_nothing_and_each_item_is_found_without_it() {
    let mut rng = Rng::with_seed(1);
    let template = random_words(&mut rng, 60, 1000);
    let items: Vec<Vec<u32>> = (0..3000)
        .map(|_| random_words(&mut rng, 20, 100_000))
        .collect();
    let references: Vec<_> = items
        .iter()
        .map(|item| [&template[..], item].concat())
        .collect();
    let built = build(&references, 0.6);
    let mut search = ContainmentSearch::new(&built);

    assert_eq!(search.find(&as_text(&template)), None);
    for (number, item) in (0..).zip(&items) {
        assert_eq!(search.find(&as_text(item)).unwrap().all, [number]);
    }
}

#[test]
fn the_place_of_some_tokens_has_those_and_no_others() {
    const PIECES: [&str; 14] = [
        "ferry",
        "Größe",
        "中",
        "文",
        "привет",
        "7",
        " ",
        " ",
        "\n",
        "  ",
        ", ",
        "—",
        "\u{3000}",
        "👍",
    ];
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let mode = [Tokens::Words, Tokens::Symbols, Tokens::Whitespace][rng.usize(..3)];
        let how = Tokenizing {
            mode,
            rules: TextRules::Second,
        };
        let pieces = (0..rng.usize(..80)).map(|_| PIECES[rng.usize(..PIECES.len())]);
        let text: String = pieces.chain([" end."]).collect();
        let tokens = token_strings(&text, how);
        let start = rng.usize(..tokens.len());
        let wanted = start..rng.usize(start..tokens.len()) + 1;

        let place = TokenCounter::new(how).characters_of(&text, wanted.clone());

        let before: String = text.chars().take(place.start).collect();
        let inside: String = text.chars().take(place.end).skip(place.start).collect();
        assert_eq!(token_strings(&inside, how), tokens[wanted], "seed {seed}");
        assert_eq!(TokenCounter::new(how).count(&before), start, "seed {seed}");
        assert_eq!(inside.trim(), inside, "seed {seed}");
    }
}

fn paragraphs_by_model(text: &str) -> Vec<String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let lines: Vec<&str> = text.split('\n').collect();
    let is_blank = |line: &&str| line.trim().is_empty();
    if lines
        .split(is_blank)
        .filter(|block| !block.is_empty())
        .count()
        < 2
    {
        return lines
            .into_iter()
            .filter(|line| !is_blank(line))
            .map(Into::into)
            .collect();
    }
    let blocks = lines.split(is_blank).filter(|block| !block.is_empty());
    blocks.map(|block| block.join("\n")).collect()
}

#[test]
fn paragraphs_are_those_of_the_model() {
    const PIECES: [&str; 8] = ["a", "é b", "c", " ", "\u{A0}", "\n", "\r\n", "\r"];
    for seed in 0..3000 {
        let mut rng = Rng::with_seed(seed);
        let text: String = (0..rng.usize(..12))
            .map(|_| PIECES[rng.usize(..PIECES.len())])
            .collect();

        let with_line_feeds = |paragraph: &str| paragraph.replace("\r\n", "\n").replace('\r', "\n");
        let found: Vec<String> = paragraphs_of(&text).map(with_line_feeds).collect();

        assert_eq!(found, paragraphs_by_model(&text), "{text:?}");
    }
}
