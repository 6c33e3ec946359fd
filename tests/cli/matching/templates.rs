//! Sites whose pages share most of their text. Every page is a candidate for every other, so a
//! search stops at `--max-candidates`, and is then counted as capped.

use crate::support::{numbered, stream_matches, stream_stats, words};

const HEADER_SEED: usize = 1;
const FOOTER_SEED: usize = 2;
const FIRST_PAGE_SEED: usize = 10;

/// Distinct pages in one template, and after them copies of a few with one word changed.
struct Site {
    records: String,
    copies: Vec<String>,
}

fn templated_site() -> Site {
    const PAGES: usize = 3000;
    const PAGES_PER_COPY: usize = 60;
    let header = words(HEADER_SEED, 150).join(" ");
    let footer = words(FOOTER_SEED, 150).join(" ");
    let body_of = |page: usize| words(FIRST_PAGE_SEED + page, 100);
    let in_template = |body: Vec<String>| format!("{header} {} {footer}", body.join(" "));

    let mut texts = Vec::new();
    for page in 0..PAGES {
        texts.push(in_template(body_of(page)));
    }
    let mut copies = Vec::new();
    for original in (0..PAGES).step_by(PAGES_PER_COPY) {
        let mut body = body_of(original);
        *body.last_mut().unwrap() = "edited".into();
        copies.push(format!("{} copies {original}", texts.len()));
        texts.push(in_template(body));
    }
    Site {
        records: numbered(texts),
        copies,
    }
}

#[test]
fn a_templated_site_keeps_its_pages_and_loses_its_copies() {
    let site = templated_site();

    assert_eq!(stream_matches("", &site.records), site.copies);
}

#[test]
fn capped_searches_are_counted() {
    let stats = stream_stats("", templated_site().records);

    assert!(stats["capped"].as_u64().unwrap() > 1000, "{stats}");
}

#[test]
fn unlimited_candidates_cap_no_search() {
    let stats = stream_stats("--max-candidates unlimited", templated_site().records);

    assert_eq!(stats["capped"], 0);
}

#[test]
fn unlimited_candidates_find_every_copy() {
    let site = templated_site();

    let found = stream_matches("--max-candidates unlimited", &site.records);

    // Among millions of pairs of pages, a few may also be estimated to be above the threshold.
    assert!(found.ends_with(&site.copies), "{found:?}");
}

/// The bare template has no words of its own that could lead a capped search to its original.
#[test]
fn a_copy_of_the_bare_template_is_found_among_its_pages() {
    let template = words(HEADER_SEED, 300).join(" ");
    let mut texts = Vec::new();
    for page in 0..2000 {
        let body = words(FIRST_PAGE_SEED + page, 200).join(" ");
        texts.push(format!("{template} {body}"));
    }
    texts.push(template.clone());
    texts.push(template);

    assert_eq!(stream_matches("", numbered(texts)), ["2001 copies 2000"]);
}
