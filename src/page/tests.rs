//! Pages of several kinds on made-up sites, compared as a deduplicator would.

use fastrand::Rng;

use super::Extract;
use crate::{Deduplicator, Document, Settings};

fn words(seed: u64, count: usize) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut word = || {
        (0..rng.usize(3..8))
            .map(|_| rng.lowercase())
            .collect::<String>()
    };
    (0..count).map(|_| word()).collect::<Vec<_>>().join(" ")
}

/// `count` items, each made from a seed of its own.
fn many(seed: u64, count: u64, item: impl Fn(u64) -> String) -> String {
    (0..count)
        .map(|number| item(1000 * seed + number))
        .collect()
}

fn links(seed: u64, count: u64) -> String {
    many(seed, count, |seed| {
        format!("<li><a href=/>{}</a>", words(seed, 5))
    })
}

fn paragraphs(seed: u64, count: u64) -> String {
    many(seed, count, |seed| format!("<p>{}", words(seed, 40)))
}

fn semantic_site(content: &str) -> String {
    let (menu, footer) = (links(1, 200), paragraphs(2, 10));
    // Each page has its own.
    let comments = paragraphs(xxhash_rust::xxh3::xxh3_64(content.as_bytes()) >> 32, 30);
    format!(
        "<title>Gazette</title><nav><ul>{menu}</ul></nav><main>{content}</main>\
         <div id=Comments>{comments}</div><footer>{footer}</footer>"
    )
}

fn site_without_names(content: &str) -> String {
    let (menu, more, notice) = (links(4, 150), links(5, 20), words(6, 25));
    format!(
        "<table><tr><td><ul>{menu}</ul><td>{content}<td><ul>{more}</ul></table><div>{notice}</div>"
    )
}

const SITES: [fn(&str) -> String; 2] = [semantic_site, site_without_names];

fn is_match(extract: Extract, one: &str, other: &str) -> bool {
    let settings = Settings {
        extract,
        verify_exact: true,
        ..Settings::default()
    };
    let mut seen = Deduplicator::new(settings).unwrap();
    seen.add(Document::from_html("one", one)).unwrap();
    let verdict = seen.add(Document::from_html("other", other)).unwrap();
    verdict.duplicate_of().is_some()
}

#[test]
fn one_article_on_two_sites_matches_in_any_script() {
    let latin = format!("<h1>{}</h1>{}", words(9, 6), paragraphs(10, 8));
    let in_script = |first_letter: u32| -> String {
        let mut is_in_tag = false;
        let translate = |character: char| {
            is_in_tag = character == '<' || (is_in_tag && character != '>');
            let code = first_letter + u32::from(character) % 26;
            let is_letter = character.is_alphabetic() && !is_in_tag;
            char::from_u32(code)
                .filter(|_| is_letter)
                .unwrap_or(character)
        };
        latin.chars().map(translate).collect()
    };

    for first_letter in ['a', 'а', 'ا', 'ก', '一', '가'] {
        let [one, other] = SITES.map(|site| site(&in_script(first_letter.into())));

        assert!(is_match(Extract::Main, &one, &other), "{first_letter}");
        assert!(!is_match(Extract::Visible, &one, &other));
    }
}

#[test]
fn different_pages_of_one_site_do_not_match_whatever_their_kind() {
    let blurb = paragraphs(20, 2);
    let kinds: [(&str, &dyn Fn(u64) -> String); 15] = [
        ("table under a long blurb", &|seed| {
            let rows = many(seed, 24, |seed| {
                format!("<tr><td>{}<td>{seed}", words(seed, 4))
            });
            format!(
                "<article><h1>Parts</h1><div>{}</div><table>{rows}</table></article>",
                paragraphs(20, 8)
            )
        }),
        ("commented code", &|seed| {
            let code = format!("<pre><span class=comment>{}</span></pre>", words(seed, 200));
            format!("<h1>Example</h1>{}{code}{blurb}", paragraphs(20, 4))
        }),
        ("listing over a long blurb", &|seed| {
            format!(
                "<h1>Shoes</h1><ul>{}</ul><div>{}</div>",
                links(seed, 24),
                paragraphs(20, 7)
            )
        }),
        ("few results", &|seed| {
            format!(
                "<article><h1>Search</h1>{blurb}<ul>{}</ul></article>",
                links(seed, 8)
            )
        }),
        ("few pictures", &|seed| {
            let pictures = many(seed, 5, |seed| {
                format!("<figcaption>{}</figcaption>", words(seed, 8))
            });
            format!("<article><h1>Spring</h1>{pictures}{blurb}</article>")
        }),
        ("open thread", &|seed| {
            let posts = paragraphs(seed, 12);
            format!("<article><h1>Talk</h1>{blurb}</article><div id=comments>{posts}</div>")
        }),
        ("gallery", &|seed| {
            let pictures = many(seed, 20, |seed| {
                format!(
                    "<figure><figcaption>{}</figcaption></figure>",
                    words(seed, 8)
                )
            });
            format!("<h1>Spring</h1><div>{blurb}</div>{pictures}")
        }),
        ("brief", &|seed| {
            format!("<h1>News</h1>{}", paragraphs(seed, 2))
        }),
        ("notice", &|seed| {
            format!("<h1>Notice</h1><p>{}", words(seed, 4))
        }),
        ("listing", &|seed| {
            format!(
                "<h1>Shoes</h1><div>{blurb}</div><ul>{}</ul>",
                links(seed, 24)
            )
        }),
        ("bare listing", &|seed| {
            format!("<h1>Index</h1><ul>{}</ul>", links(seed, 40))
        }),
        ("product", &|seed| {
            let facts = many(seed, 12, |seed| {
                format!("<dt>{}<dd>{seed} mm", words(seed, 1))
            });
            format!("<h1>Bolt {seed}</h1><dl>{facts}</dl><div>{blurb}</div>")
        }),
        ("table", &|seed| {
            let rows = many(seed, 50, |seed| {
                format!("<tr><td>{seed}<td>{}", 7 * seed % 997)
            });
            format!("<h1>Tides</h1><div>{blurb}</div><table>{rows}</table>")
        }),
        ("thread", &|seed| {
            let posts = many(seed, 9, |seed| {
                format!("<div class=comment>{}</div>", words(seed, 50))
            });
            format!("<h1>Help</h1><div class=comments>{posts}</div>")
        }),
        ("misnamed", &|seed| {
            format!(
                "<h1>News</h1><div class=promo>{}</div>",
                paragraphs(seed, 6)
            )
        }),
    ];
    for (kind, content) in kinds {
        for (number, site) in SITES.into_iter().enumerate() {
            let (one, other) = (site(&content(31)), site(&content(32)));

            assert!(
                !is_match(Extract::Main, &one, &other),
                "{kind} on site {number}"
            );
            assert!(
                is_match(Extract::Main, &one, &one),
                "{kind} on site {number}"
            );
        }
    }
}

#[test]
fn pages_that_differ_only_in_a_picture_do_not_match() {
    let comic = |number: u32| site_without_names(&format!("<h1>Comic</h1><img src={number}.png>"));

    assert!(!is_match(Extract::Main, &comic(1), &comic(2)));
    assert!(is_match(Extract::Main, &comic(1), &comic(1)));
}

#[test]
fn an_article_is_its_headline_and_its_paragraphs() {
    let (first, second) = (words(1, 90), words(2, 90));
    let article = format!(
        "<h1>Ferry</h1><div class=shareButtons>Share</div><p>{first}\
         <figure><figcaption>A pier</figcaption></figure><p>{second} <b>en</b>d<script>x</script>"
    );

    let text = Extract::Main.text(&semantic_site(&article));

    assert_eq!(text, format!("Ferry\n{first}\n{second} end\n"));
}

#[test]
fn a_page_with_only_a_title_has_no_text() {
    assert_eq!(
        Extract::Main.text("<title>App</title><div id=root> </div>"),
        ""
    );
}

#[test]
fn nesting_has_no_limit() {
    let text = words(1, 50);
    let page = format!(
        "{}<p>{text}<script>x</script>{}",
        "<div><b>".repeat(100_000),
        "</i>".repeat(10_000)
    );

    assert_eq!(Extract::Main.text(&page), text + "\n");
}

/// The words `w0`, `w1` and so on, with tags strewn among them.
fn random_page(seed: u64) -> String {
    const TAGS: [&str; 15] = [
        "<p>",
        "</p>",
        "<div class=menu>",
        "<div>",
        "</div>",
        "<a href=/>",
        "</a>",
        "<h1>",
        "</h1>",
        "<nav>",
        "</nav>",
        "<li>",
        "<div id=comments>",
        "<main>",
        "<img src=x>",
    ];
    let mut rng = Rng::with_seed(seed);
    let mut page = String::new();
    for number in 0..rng.u32(..1500) {
        page += &format!(" w{number} ");
        if rng.u8(..12) == 0 {
            page += TAGS[usize::from(rng.u8(..)) % TAGS.len()];
        }
    }
    page
}

#[test]
fn any_markup_gives_only_words_of_the_page_in_their_order() {
    for page in (0..300).map(random_page) {
        let text = Extract::Main.text(&page);

        let is_digest = text.len() == 33 && !text.contains('w');
        let numbers = text
            .split_whitespace()
            .map(|word| word[1..].parse::<usize>().unwrap());
        assert!(
            is_digest || numbers.is_sorted_by(|one, next| one < next),
            "{page}"
        );
    }
}

/// Stored sketches depend on these texts. Other texts need a new version of the text rules.
#[test]
fn the_rules_are_frozen() {
    let pages = (0..1000).map(random_page);
    let texts: String = pages.map(|page| Extract::Main.text(&page)).collect();

    assert_eq!(
        xxhash_rust::xxh3::xxh3_64(texts.as_bytes()),
        0xc93f_3f73_a56a_998c
    );
}
