//! Names every released item with its full type, so that a change to one fails to compile.
#![allow(clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use dyft_dedup::index::{Builder, Index, Neighbor};
use dyft_dedup::{
    Deduplicator, Document, Error, Match, Remember, Scheme, Settings, Shape, Sketch, Sketcher,
    Tokens, Verdict,
};

const _: () = {
    let _: fn(Settings) -> Result<Deduplicator, Error> = Deduplicator::new;
    let _: fn(PathBuf, Settings) -> Result<Deduplicator, Error> = Deduplicator::open;
    let _: fn(&'static str, Settings) -> Result<Deduplicator, Error> = Deduplicator::open;
    let _: fn(PathBuf) -> Result<Option<Settings>, Error> = Deduplicator::stored_settings;
    let _: fn(&Deduplicator) -> &Settings = Deduplicator::settings;
    let _: fn(&mut Deduplicator, Document) -> Result<Verdict, Error> = Deduplicator::add;
    let _: fn(&mut Deduplicator, &[Document]) -> Result<Vec<Verdict>, Error> =
        Deduplicator::add_batch;
    let _: fn(&Deduplicator, Document) -> Result<Verdict, Error> = Deduplicator::query;
    let _: fn(&mut Deduplicator, &str) -> bool = Deduplicator::remove;
    let _: fn(&mut Deduplicator) -> Result<(), Error> = Deduplicator::save;
    let _: fn(&Deduplicator) -> usize = Deduplicator::len;
    let _: fn(&Deduplicator) -> bool = Deduplicator::is_empty;
    let _: fn(&Deduplicator) -> usize = Deduplicator::memory_usage;

    let _: fn(&'static str, &'static str) -> Document<'static> = Document::new;
    let _: fn(&'static str, &'static [f32]) -> Document<'static> = Document::from_vector;
    let _: fn(&'static str, &'static Sketch) -> Document<'static> = Document::from_sketch;
    let _: fn(Document<'static>, SystemTime) -> Document<'static> = Document::time;
    let _: fn(Document<'static>, &str) -> Document<'static> = Document::scope;

    let _: fn(Match) -> Verdict = Verdict::Duplicate;
    let _: fn(&Verdict) -> Option<&Match> = Verdict::duplicate_of;
    let _: fn(Match) -> (String, f64, u32) = |found| (found.id, found.similarity, found.distance);
};

const _: () = {
    let _: fn(&Settings) -> Result<Sketcher, Error> = Sketcher::new;
    let _: fn(&Sketcher, &str) -> Option<Sketch> = Sketcher::sketch;
    let _: fn(&Sketcher, &[f32]) -> Result<Option<Sketch>, Error> = Sketcher::sketch_vector;

    let _: fn(&[u8], u32) -> Result<Sketch, Error> = Sketch::new;
    let _: fn(&Sketch) -> Shape = Sketch::shape;
    let _: fn(&Sketch) -> (usize, Vec<u8>) = |one| (one.symbols().len(), one.symbols().collect());
    let _: fn(&Sketch, &Sketch) -> u32 = Sketch::distance;

    let _: fn(usize, u32) -> Result<Shape, Error> = Shape::new;
    let _: fn(Shape) -> usize = Shape::symbols;
    let _: fn(Shape) -> u32 = Shape::bits;
};

const _: () = {
    let _: usize = Index::MAX_LEN;
    let _: fn(Shape, u32) -> Index = Index::new;
    let _: fn(Shape, u32) -> Builder = Index::builder;
    let _: fn(&Index) -> Shape = Index::shape;
    let _: fn(&Index) -> u32 = Index::radius;
    let _: fn(&Index) -> usize = Index::blocks;
    let _: fn(&Index) -> usize = Index::len;
    let _: fn(&Index) -> bool = Index::is_empty;
    let _: fn(&Index) -> usize = Index::memory_usage;
    let _: fn(&Index, u32) -> Option<Sketch> = Index::get;
    let _: fn(&mut Index, &Sketch) -> u32 = Index::insert;
    let _: fn(&mut Index, u32) -> bool = Index::remove;
    let _: fn(&Index, &Sketch) -> Vec<Neighbor> = Index::search;
    let _: fn(&Index, &Sketch, u32) -> Vec<Neighbor> = Index::search_within;
    let _: fn(&Index, &Sketch) -> Option<Neighbor> = Index::nearest;
    let _: fn(&Index, &Sketch, usize) -> Vec<Neighbor> = Index::k_nearest;

    let _: fn(Builder, usize) -> Builder = Builder::blocks;
    let _: fn(Builder, usize) -> Builder = Builder::expected_len;
    let _: fn(Builder) -> Result<Index, Error> = Builder::build;
    let _: fn(Neighbor) -> (u32, u32) = |neighbor| (neighbor.id, neighbor.distance);
};

/// Each variant, with the types of its fields.
const _: fn(Error) = |error| match error {
    Error::Invalid {
        name,
        expected,
        found,
        ..
    } => {
        let _: (&'static str, String, String) = (name, expected, found);
    }
    Error::Io {
        action,
        path,
        source,
        ..
    } => {
        let _: (&'static str, PathBuf, std::io::Error) = (action, path, source);
    }
    Error::Damaged { path, cause, .. } | Error::Unusable { path, cause, .. } => {
        let _: (PathBuf, String) = (path, cause);
    }
    Error::InUse { path, .. } => {
        let _: PathBuf = path;
    }
    Error::Conflict {
        path,
        name,
        stored,
        given,
        ..
    } => {
        let _: (PathBuf, &'static str, String, String) = (path, name, stored, given);
    }
    _ => {}
};

const fn is_shareable<T: Send + Sync + Unpin + Debug>() {}
const fn is_value<T: Clone + PartialEq + UnwindSafe + RefUnwindSafe>() {}
const fn is_choice<T: Copy + Default + Eq>() {}
const fn is_key<T: Eq + Hash>() {}
const fn is_copied<T: Copy>() {}
const fn is_cloned<T: Clone>() {}
const fn is_ordered<T: Ord>() {}
const fn is_displayed<T: Display>() {}
const fn is_error<T: std::error::Error + 'static>() {}

const _: () = {
    is_shareable::<(
        Deduplicator,
        Document,
        Verdict,
        Match,
        Settings,
        Sketcher,
        Error,
    )>();
    is_shareable::<(
        Index,
        Builder,
        Neighbor,
        Sketch,
        Shape,
        Scheme,
        Tokens,
        Remember,
    )>();
    is_value::<(Verdict, Match, Settings, Neighbor, Sketch, Shape)>();
    is_choice::<(Scheme, Tokens, Remember)>();
    is_key::<(Sketch, Shape, Neighbor)>();
    is_copied::<(Document, Shape, Neighbor)>();
    is_cloned::<Builder>();
    is_ordered::<Neighbor>();
    is_displayed::<Shape>();
    is_error::<Error>();
};

#[test]
fn the_defaults_are_the_released_ones() {
    let settings = Settings::default();
    assert_eq!(settings.scheme, Scheme::MinHash);
    assert_eq!(settings.threshold, 0.8_f64);
    assert_eq!(settings.radius, None::<u32>);
    assert_eq!(settings.sketch_len, 128_usize);
    assert_eq!(settings.bits, 8_u32);
    assert_eq!(settings.tokens, Tokens::Words);
    assert_eq!(settings.ngram, 5_usize);
    assert!(!settings.verify_exact);
    assert_eq!(settings.temp_dir, None::<PathBuf>);
    assert_eq!(settings.window, None::<u64>);
    assert_eq!(settings.window_time, None::<Duration>);
    assert!(!settings.refresh);
    assert_eq!(settings.remember, Remember::Unique);
    assert!(!settings.ids_are_keys);
    assert_eq!(settings.max_memory, None::<u64>);
    assert_eq!(settings.max_candidates, Some(1000_usize));

    let simhash = Settings::for_scheme(Scheme::SimHash);
    assert_eq!(
        (simhash.threshold, simhash.sketch_len, simhash.bits),
        (0.9, 256, 1)
    );
    let cws = Settings::for_scheme(Scheme::Cws);
    assert_eq!((cws.threshold, cws.sketch_len, cws.bits), (0.8, 128, 8));
}

/// A program can cast these to numbers, and a state stores them as numbers.
#[test]
fn the_variants_keep_their_numbers() {
    assert_eq!(
        [Scheme::MinHash, Scheme::SimHash, Scheme::Cws].map(|one| one as u8),
        [0, 1, 2]
    );
    let tokens = [Tokens::Words, Tokens::Whitespace, Tokens::Graphemes];
    assert_eq!(tokens.map(|one| one as u8), [0, 1, 2]);
    assert_eq!(
        [Remember::Unique, Remember::All].map(|one| one as u8),
        [0, 1]
    );
}
