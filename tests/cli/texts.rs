//! Which texts count as duplicates.

use serde_json::json;

use crate::support::*;

#[test]
fn short_texts_match_only_themselves() {
    assert_eq!(matches("", numbered(["cat", "dog", "cat"])), ["2>0"]);
    assert_eq!(
        matches("", numbered(["!!!", "???", "!!!", "great 👍", "great 👎"])),
        ["2>0"]
    );
}

#[test]
fn blank_texts_are_kept_and_counted() {
    let input = numbered([
        json!(""),
        json!(""),
        json!("  "),
        json!("  "),
        json!(null),
        json!(null),
    ]);
    assert_eq!(stream("", &input).text(), input);
    let counts = stats("", &input);
    assert_eq!(
        [
            &counts["records"],
            &counts["kept"],
            &counts["empty"],
            &counts["duplicates"]
        ],
        [6, 6, 6, 0]
    );
}

#[test]
fn spelling_on_the_page_does_not_matter() {
    let input = numbered([
        "The café's \"fine\" menu lists 42 dishes",
        "THE CAFÉ'S \"FINE\" MENU LISTS 42 DISHES",
        "The cafe\u{301}'s \"fine\" menu lists 42 dishes",
        "Ｔｈｅ café's \"ﬁne\" menu lists ４２ dishes",
        "The café’s “fine” menu lists 42 dishes",
        " The\tcafé's\u{A0}\"fine\"\r\n menu   lists 42 dishes\n",
    ]) + r#"{"id":6,"text":"\u0054he caf\u00E9's \"fine\" menu lists 42 dishes"}"#;
    assert_eq!(stream("--threshold 1", input).ids(), ["0"]);
}

#[test]
fn token_modes_differ_as_documented() {
    let input = numbered(["x = a + b;", "x  =\ta + b;", "X = A + B;", "x = a - b;"]);
    let kept = |mode| stream(&format!("--threshold 1 --tokens {mode}"), &input).ids();
    assert_eq!(kept("words"), ["0"]);
    assert_eq!(kept("whitespace"), ["0", "2", "3"]);
    assert_eq!(kept("graphemes"), ["0", "3"]);
}

#[test]
fn a_chain_of_small_edits_swallows_nothing() {
    let all = words(1, 800);
    let input = numbered((0..200).map(|step| all[3 * step..][..200].join(" ")));
    let kept = stream("", &input).ids();
    assert!(kept.len() > 15, "{}", kept.len());
    for pair in matches("", &input) {
        let (copy, original) = pair.split_once('>').unwrap();
        assert!(kept.iter().any(|id| id == original));
        assert!(
            copy.parse::<usize>().unwrap() - original.parse::<usize>().unwrap() <= 12,
            "{pair}"
        );
    }
    assert_eq!(stream("--remember all", &input).ids(), ["0"]);
}

#[test]
fn identical_records_all_name_the_first() {
    for (count, options) in [
        (10, ""),
        (1_000_000, ""),
        (100_000, "--remember all"),
        (100_000, "--refresh"),
    ] {
        let sandbox = Sandbox::new();
        sandbox
            .pipe(
                &format!("stream --matches m {options}"),
                "{\"text\":\"same\"}\n".repeat(count),
            )
            .ok();
        let line = |line| {
            format!(
                r#"{{"id":"stdin:{line}","duplicate_of":"stdin:1","similarity":1.0,"distance":0}}"#
            )
        };
        assert!(
            str::from_utf8(&sandbox.read("m"))
                .unwrap()
                .lines()
                .eq((2..=count).map(line)),
            "{options}"
        );
    }
}

#[test]
fn a_templated_site_keeps_its_pages_and_loses_its_copies() {
    let page = |own: Vec<String>| [words(1, 150), own, words(2, 150)].concat().join(" ");
    let pages = (0..3000).map(|number| page(words(10 + number, 100)));
    let copies =
        (0..50).map(|number| page([words(10 + 60 * number, 99), vec!["edited".into()]].concat()));
    let input = numbered(pages.chain(copies));
    let expected: Vec<_> = (0..50)
        .map(|number| format!("{}>{}", 3000 + number, 60 * number))
        .collect();
    assert_eq!(matches("", &input), expected);
    assert!(stats("", &input)["capped"].as_u64().unwrap() > 1000);
    assert_eq!(stats("--max-candidates unlimited", &input)["capped"], 0);
    assert!(matches("--max-candidates unlimited", &input).ends_with(&expected));
}

#[test]
fn a_copy_of_the_bare_template_is_found_among_its_pages() {
    let page = |own: Vec<String>| [words(1, 300), own].concat().join(" ");
    let bare = [page(Vec::new()), page(Vec::new())];
    let input = numbered(
        (0..2000)
            .map(|number| page(words(10 + number, 200)))
            .chain(bare),
    );
    assert_eq!(matches("", input), ["2001>2000"]);
}
