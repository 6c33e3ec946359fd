//! `--contains`, which drops the records that hold a reference record.

use serde_json::{Value, json};

use super::{run_batch, sandbox_with_corpus, shards_of, text};
use crate::support::{
    Sandbox, assert_contains, assert_same_bytes, json_lines, numbered, parse_json_lines, words,
};

const ONLY: &str = "--against items.jsonl --against-only --contains";

/// Its reference records are `0`, `1` and so on.
fn sandbox_with_items(items: impl IntoIterator<Item = String>) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("items.jsonl", numbered(items));
    sandbox
}

fn in_page(inside: &str) -> String {
    format!("Größe 中文 {}. {inside} {}", text(100, 200), text(101, 200))
}

#[track_caller]
fn matches(sandbox: &Sandbox, options: &str, texts: &[String]) -> Vec<Value> {
    sandbox
        .run_with_input(
            &format!("stream --matches matches {options}"),
            numbered(texts),
        )
        .assert_success();
    parse_json_lines(sandbox.read("matches"))
}

#[test]
fn a_match_names_the_item_its_file_its_share_and_its_place() {
    let item = text(1, 30);
    let sandbox = sandbox_with_items([text(0, 30), item.clone()]);
    let page = in_page(&format!("«{}»", item.to_uppercase()));

    let found = matches(&sandbox, ONLY, &[in_page(""), page.clone()]);

    let start = page.chars().position(|sign| sign == '«').unwrap() + 1;
    let expected = json!({
        "id": 1, "duplicate_of": 1, "similarity": 1.0, "distance": null,
        "kind": "contains", "start": start, "end": start + item.len(), "file": "items.jsonl",
    });
    assert_eq!(found, [expected]);
}

#[test]
fn the_threshold_is_the_share_of_the_item_and_is_lower_than_for_whole_records() {
    let sandbox = sandbox_with_items([text(0, 44)]);
    // They have 24 and 23 of its 40 shingles. The two pages are alike in about 0.7 of theirs.
    let page = |len| format!("{} {}", text(0, len), text(50, 100));
    let alike = [text(60, 100), format!("{} {}", text(60, 82), text(61, 18))];
    let texts = [page(28), page(27), alike[0].clone(), alike[1].clone()];
    let options = "--against items.jsonl --contains --verify exact";

    let by_default = matches(&sandbox, options, &texts);
    let lowered = matches(&sandbox, &format!("{options} --threshold 0.55"), &texts);

    assert_eq!(by_default.len(), 1);
    assert_eq!(by_default[0]["similarity"], 0.6);
    let ids: Vec<&Value> = lowered.iter().map(|found| &found["id"]).collect();
    assert_eq!(ids, [0, 1, 3]);
}

#[test]
fn pieces_of_an_item_that_lie_far_apart_are_no_match() {
    let item = words(0, 40);
    let sandbox = sandbox_with_items([item.join(" ")]);
    let with_gap = |len| {
        [&item[..20], &words(1, len), &item[20..]]
            .concat()
            .join(" ")
    };

    let found = matches(&sandbox, ONLY, &[with_gap(10), with_gap(100)]);

    assert_eq!(found.len(), 1);
    assert_eq!(found[0]["id"], 0);
}

#[test]
fn a_short_item_is_warned_of_and_matches_only_a_text_that_is_the_same() {
    let sandbox = sandbox_with_items([text(0, 12), text(1, 13)]);
    let input = numbered([in_page(&text(0, 12)), text(0, 12), in_page(&text(1, 13))]);

    let run = sandbox.run_with_input(&format!("stream {ONLY}"), input);

    run.assert_success_saying(&["1 of the 2 reference records have under 13 tokens"]);
    assert_eq!(run.ids(), ["0"]);
}

#[test]
fn a_template_causes_no_match_however_long_it_is() {
    let prompt = |question: String| format!("{} {question} {}", text(90, 150), text(91, 50));
    for item_count in [3, 50] {
        let long_questions = (0..item_count).map(|seed| prompt(text(seed, 30)));
        let sandbox = sandbox_with_items(long_questions.chain([prompt(text(70, 2))]));
        let texts = [
            prompt(text(80, 30)),
            prompt(text(81, 2)),
            prompt(text(2, 30)),
            text(1, 30),
            prompt(text(70, 2)),
        ];

        let run = sandbox.run_with_input(
            &format!("stream {ONLY}"),
            numbered(texts.map(|one| in_page(&one))),
        );

        run.assert_success_saying(&["found only word for word"]);
        assert_eq!(run.ids(), ["0", "1"]);
    }
}

#[test]
fn the_counts_say_how_much_of_each_file_was_found() {
    let sandbox = sandbox_with_items([text(0, 20), text(1, 20), text(2, 20), text(3, 2)]);
    sandbox.write(
        "more.csv",
        format!("text\n{}\n{}\n", text(1, 20), text(4, 20)),
    );
    let both = in_page(&format!("{} {}", text(0, 20), text(1, 20)));

    let run = sandbox.run_with_input(
        &format!("stream {ONLY} --against more.csv --stats stats"),
        numbered([both]),
    );

    run.assert_success_saying(&["3 of 6 reference records found, in 1 records"]);
    let expected = json!([
        { "file": "items.jsonl", "references": 4, "found": 2, "too_short": 1, "verbatim_only": 0 },
        { "file": "more.csv", "references": 2, "found": 1, "too_short": 0, "verbatim_only": 0 },
    ]);
    assert_eq!(sandbox.read_json("stats")["contains"]["files"], expected);
}

#[test]
fn an_item_is_found_in_a_chat_in_a_page_and_in_any_scope() {
    let item = format!("{}, if 3 <x and y> 4? {}", text(0, 8), text(1, 8));
    let sandbox = sandbox_with_items([item.clone()]);
    let chat = json!({ "messages": [{ "role": "user", "content": in_page(&item) }] });
    let page = json!({ "text": format!("<p>{}</p>", in_page(&item).replace('<', "&lt;")) });
    let scoped = json!({ "text": in_page(&item), "site": "a" });

    let turns = json!([{ "role": "system", "content": item }, { "role": "user", "content": "Hi" }]);
    let in_system_turn = json!({ "messages": turns });
    let in_context = json!({ "instruction": "Solve it", "context": item, "response": "No" });

    for (record, options) in [
        (in_system_turn, ""),
        (in_context, ""),
        (chat, ""),
        (page, "--html"),
        (scoped, "--scope-field site"),
    ] {
        let run = sandbox.run_with_input(
            &format!("stream {ONLY} --threshold 1 {options}"),
            json_lines([record]),
        );

        run.assert_success_saying(&["1 duplicates"]);
    }
}

#[test]
fn a_batch_writes_what_a_stream_does_in_memory_and_past_it() {
    let sandbox = sandbox_with_corpus(3000);
    let options = "--against items.jsonl --contains";
    let streamed = sandbox.run(&format!(
        "stream in/0.jsonl in/1.jsonl in/2.jsonl {options}"
    ));

    let (_, in_memory) = run_batch(&sandbox, "fits", options);
    let (messages, on_disk) =
        run_batch(&sandbox, "spills", &format!("{options} --max-memory 8MiB"));

    assert!(sandbox.read_json("fits.stats")["contains"]["records"].as_u64() > Some(40));
    assert_same_bytes(shards_of(&sandbox, "fits"), streamed.text(), "in memory");
    assert_contains(&messages, "goes on from disk");
    assert_same_bytes(on_disk, in_memory, "past memory");
}

#[cfg(feature = "server")]
#[test]
fn the_daemon_names_the_item_in_records_in_pages_and_in_a_replay() {
    use crate::support::{Daemon, Request};

    let item = text(0, 20);
    let sandbox = sandbox_with_items([item.clone()]);
    let daemon = Daemon::start(&sandbox, "--against items.jsonl --contains");
    let page = format!("ab {item} {}", text(1, 100));
    let record = json!({ "id": "a", "text": page }).to_string();
    let with_key = || Request::post("/v1/documents", &record).header("Idempotency-Key", "k");
    let raw = Request::post("/v1/documents?id=a", &page).header("Content-Type", "text/plain");

    for request in [
        Request::post("/v1/query", &record),
        with_key(),
        with_key(),
        raw,
    ] {
        let expected = json!({
            "id": "a", "status": "duplicate", "duplicate_of": 0, "similarity": 1.0,
            "kind": "contains", "start": 3, "end": 3 + item.len(), "file": "items.jsonl",
        });
        assert_eq!(daemon.send(request).json(), expected);
    }
    daemon.get("/v1/documents/a").assert_status(404);
}
