//! What a `Deduplicator` does with documents and with a state folder.

use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use dyft_dedup::{Against, Deduplicator, Document, Error, Scheme, Settings, Sketch, Verdict};

const FERRY: &str = "The ferry to the island leaves at nine.";
const MARKET: &str = "The market is closed on Sundays.";

fn open(folder: &Path) -> Deduplicator {
    Deduplicator::open(folder, Settings::default()).unwrap()
}

fn add(seen: &mut Deduplicator, id: &str, text: &str) -> Verdict {
    seen.add(Document::new(id, text)).unwrap()
}

/// The id of the document that a query names as the original.
fn original(seen: &Deduplicator, document: Document) -> Option<String> {
    let verdict = seen.query(document).unwrap();
    verdict.duplicate_of().map(|found| found.id.clone())
}

fn original_of_text(seen: &Deduplicator, text: &str) -> Option<String> {
    original(seen, Document::new("query", text))
}

#[test]
fn a_query_gives_the_verdict_of_add_and_remembers_nothing() {
    let mut seen = Deduplicator::new(Settings::default()).unwrap();
    for text in [FERRY, &FERRY.to_uppercase(), " ", MARKET] {
        let len = seen.len();
        let queried = seen.query(Document::new(text, text)).unwrap();
        assert_eq!(seen.len(), len);
        assert_eq!(add(&mut seen, text, text), queried);
    }
    assert_eq!(seen.len(), 2);
    assert_eq!(
        seen.query(Document::new("blank", " ")).unwrap(),
        Verdict::Empty
    );
    assert_eq!(original_of_text(&seen, FERRY).as_deref(), Some(FERRY));
}

#[test]
fn a_batch_gives_the_verdicts_of_adding_one_by_one() {
    let texts: Vec<String> = (0..9000_usize)
        .map(|number| match number % 50 {
            0 => String::new(),
            _ => format!("text {}", number * number % 4001),
        })
        .collect();
    let ids: Vec<String> = (0..texts.len()).map(|number| number.to_string()).collect();
    let documents: Vec<_> = ids
        .iter()
        .zip(&texts)
        .map(|(id, text)| Document::new(id, text))
        .collect();

    let mut one_by_one = Deduplicator::new(Settings::default()).unwrap();
    let expected: Vec<_> = documents
        .iter()
        .map(|&one| one_by_one.add(one).unwrap())
        .collect();
    let mut together = Deduplicator::new(Settings::default()).unwrap();
    assert!(together.add_batch(&documents).unwrap() == expected);
    assert!(
        expected
            .iter()
            .any(|verdict| verdict.duplicate_of().is_some())
    );
}

#[test]
fn remove_forgets_every_document_with_the_id() {
    let mut seen = Deduplicator::new(Settings::default()).unwrap();
    add(&mut seen, "twice", FERRY);
    add(&mut seen, "twice", MARKET);
    assert!(!seen.remove("other"));
    assert!(seen.remove("twice"));
    assert!(seen.is_empty());
    assert!(!seen.remove("twice"));
    assert_eq!(add(&mut seen, "again", FERRY), Verdict::New);
}

#[test]
fn only_what_was_saved_is_there_on_reopening() {
    let folder = tempfile::tempdir().unwrap();
    let mut seen = open(folder.path());
    add(&mut seen, "saved", FERRY);
    seen.save().unwrap();
    add(&mut seen, "not saved", MARKET);
    assert!(seen.remove("saved"));
    drop(seen);

    let mut seen = open(folder.path());
    assert_eq!(original_of_text(&seen, FERRY).as_deref(), Some("saved"));
    assert_eq!(original_of_text(&seen, MARKET), None);
    assert!(seen.remove("saved"));
    seen.save().unwrap();
    drop(seen);
    assert!(open(folder.path()).is_empty());
}

#[test]
fn a_state_tells_its_sketch_settings_and_refuses_others() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(Deduplicator::stored_settings(folder.path()).unwrap(), None);
    let mut settings = Settings::for_scheme(Scheme::Cws);
    settings.ngram = 2;
    let seen = Deduplicator::open(folder.path(), settings.clone()).unwrap();
    assert_eq!(*seen.settings(), settings);

    let second = Deduplicator::open(folder.path(), settings.clone());
    assert!(matches!(second, Err(Error::InUse { .. })));
    drop(seen);
    let other = Deduplicator::open(folder.path(), Settings::default());
    assert!(matches!(other, Err(Error::Conflict { name: "sketch", .. })));
    assert_eq!(
        Deduplicator::stored_settings(folder.path()).unwrap(),
        Some(settings)
    );
}

#[test]
fn a_key_is_seen_again_or_replaced() {
    let mut settings = Settings::default();
    settings.ids_are_keys = true;
    let mut seen = Deduplicator::new(settings).unwrap();
    assert_eq!(add(&mut seen, "key", FERRY), Verdict::New);
    assert_eq!(add(&mut seen, "key", FERRY), Verdict::Seen);
    assert_eq!(add(&mut seen, "key", MARKET), Verdict::New);
    assert_eq!(original_of_text(&seen, FERRY), None);
}

#[test]
fn a_blank_text_takes_away_what_its_key_had() {
    let mut settings = Settings::default();
    settings.ids_are_keys = true;
    let mut seen = Deduplicator::new(settings).unwrap();
    let documents = [
        Document::new("key", FERRY),
        Document::new("key", " "),
        Document::new("other", FERRY),
    ];
    let verdicts = seen.add_batch(&documents).unwrap();
    assert_eq!(verdicts, [Verdict::New, Verdict::Empty, Verdict::New]);
    assert_eq!(seen.len(), 1);
}

#[test]
fn scopes_and_times_limit_what_matches() {
    let day = |number: u64| UNIX_EPOCH + Duration::from_secs(86_400 * number);
    let mut settings = Settings::default();
    settings.window_time = Some(Duration::from_secs(86_400 * 7));
    let mut seen = Deduplicator::new(settings).unwrap();
    seen.add(Document::new("first", FERRY).scope("north").time(day(10)))
        .unwrap();

    let copy = Document::new("copy", FERRY);
    assert_eq!(
        original(&seen, copy.scope("north").time(day(17))).as_deref(),
        Some("first")
    );
    assert_eq!(original(&seen, copy.scope("north").time(day(18))), None);
    assert_eq!(original(&seen, copy.scope("south").time(day(10))), None);
}

#[test]
fn a_batch_with_a_bad_document_adds_nothing() {
    let mut seen = Deduplicator::new(Settings::for_scheme(Scheme::SimHash)).unwrap();
    let good = Document::from_vector("good", &[1.0, 2.0]);
    let wrong_shape = Sketch::new(&[0, 1], 1).unwrap();
    for bad in [
        Document::from_vector("longer", &[1.0, 2.0, 3.0]),
        Document::from_vector("not finite", &[1.0, f32::NAN]),
        Document::from_sketch("wrong shape", &wrong_shape),
        Document::new("text", FERRY),
    ] {
        assert!(matches!(
            seen.add_batch(&[good, bad]),
            Err(Error::Invalid { .. })
        ));
        assert!(seen.is_empty());
    }
}

#[test]
fn a_page_that_holds_a_reference_text_names_it_and_is_not_remembered() {
    let item = format!("{FERRY} {MARKET}");
    let mut how = Against::default();
    how.contains = Some(0.6);
    let mut seen = Deduplicator::new(Settings::default()).unwrap();
    seen.set_reference(
        &[Document::new("item", &item), Document::new("short", MARKET)],
        how,
    )
    .unwrap();
    let page = format!("<p>Größe <b>{item}</b> and a little more</p>");

    let verdicts = seen
        .add_batch(&[Document::new("a", FERRY), Document::from_html("b", &page)])
        .unwrap();

    assert_eq!(verdicts[0], Verdict::New);
    let found = verdicts[1].duplicate_of().unwrap();
    assert_eq!(found.id, "item");
    assert_eq!(found.span, Some(6..6 + item.len() - ".".len()));
    assert_eq!(seen.len(), 1);
    assert!(seen.take_warnings()[0].contains("the first is short"));
}
