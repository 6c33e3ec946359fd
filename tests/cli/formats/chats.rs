//! Chat and instruction records, lists of token ids, and paths into lists.

use serde_json::{Value, json};

use super::stream_file;
use crate::support::{json_lines, paragraph, stream, stream_matches, words};

/// A request and its reply in each of the usual forms, all under the same long system prompt.
fn forms(request: &str, reply: &str) -> [Value; 7] {
    let system = words(1, 2000).join(" ");
    let turn = |role, content: &str| json!({"role": role, "content": content});
    let said = |from, value: &str| json!({"value": value, "from": from});
    [
        json!({"instruction": request, "input": "", "output": reply, "system": system}),
        json!({"messages": [turn("system", &system), turn("user", request), turn("assistant", reply)]}),
        json!({"conversations": [said("system", &system), said("human", request), said("gpt", reply)]}),
        json!({"prompt": request, "chosen": reply, "rejected": null}),
        json!({"chosen": [turn("developer", &system), turn("user", request)], "rejected": [turn("assistant", reply)]}),
        json!({"question": request, "answer": reply}),
        json!({"prompt": request, "completion": reply}),
    ]
}

#[test]
fn each_form_is_compared_by_its_turns_and_their_signs() {
    let (plus, minus) = (forms("What is 7 + 0?", "7"), forms("What is 7 - 0?", "7"));
    for (plus, minus) in plus.into_iter().zip(minus) {
        let found = stream_matches("", json_lines([plus.clone(), minus, plus]));

        assert_eq!(found, ["stdin:3 copies stdin:1"]);
    }
}

#[test]
fn all_forms_of_one_dialogue_match() {
    let found = stream_matches("", json_lines(forms("Name a fish.", "The perch.")));

    assert_eq!(found.len(), 6);
}

#[test]
fn words_can_still_be_asked_for() {
    let input = json_lines(["C++", "C#"].map(|name| json!({"question": name, "answer": "Yes"})));

    assert_eq!(stream_matches("--tokens words", input).len(), 1);
}

#[test]
fn a_text_field_comes_first() {
    let record = |answer| json!({"text": "a", "question": "b", "answer": answer});

    assert_eq!(
        stream_matches("", json_lines([record(1), record(2)])).len(),
        1
    );
}

#[test]
fn a_named_list_of_turns_loses_its_system_prompt_too() {
    let input = json_lines(
        ["Name a fish.", "Name a tree."].map(|request| forms(request, "No.")[1].clone()),
    );

    assert_eq!(stream_matches("--text-field messages", input), [""; 0]);
}

#[test]
fn a_shared_picture_makes_no_match_and_another_picture_prevents_one() {
    let about = |picture: usize, question: &str| {
        let url = format!("data:image/png;base64,{}", words(picture, 3000).join("/"));
        let parts = json!([{"type": "image_url", "image_url": {"url": url}}, {"type": "text", "text": question}]);
        json!({"messages": [{"role": "user", "content": parts}]})
    };
    let input = json_lines([
        about(1, "Who?"),
        about(1, "Where?"),
        about(2, "Who?"),
        about(1, "who?"),
    ]);

    assert_eq!(stream_matches("", input), ["stdin:4 copies stdin:1"]);
}

#[test]
fn so_it_is_with_a_passage() {
    let about = |passage, question| json!({"context": paragraph(passage), "question": question, "answer": "Ann"});
    let input = json_lines([
        about(1, "Who?"),
        about(1, "Whose?"),
        about(2, "Who?"),
        about(1, "who?"),
    ]);

    assert_eq!(stream_matches("", input), ["stdin:4 copies stdin:1"]);
}

#[test]
fn a_table_can_hold_instructions() {
    let run = stream_file("in", "", "instruction,output\n1+1,2\n1-1,2\n1+1,2\n");

    assert_eq!(run.text(), "instruction,output\n1+1,2\n1-1,2\n");
}

#[test]
fn turns_in_pythons_notation_are_not_compared() {
    let run = stream_file("in.csv", "", "messages\n[{'content': 'a'}]\n");

    run.assert_failure(&["json.dumps"]);
}

#[test]
fn a_path_picks_from_a_list() {
    let input =
        json_lines(["Trout.", "Pike."].map(|reply| forms("Name a fish.", reply)[1].clone()));

    assert_eq!(
        stream_matches("--text-field messages.1.content", &input).len(),
        1
    );
    assert_eq!(
        stream_matches("--text-field messages.2.content", &input).len(),
        0
    );
}

#[test]
fn token_ids_are_tokens() {
    let ids = |last: u32| json!({"input_ids": (0..200).chain([last]).collect::<Vec<_>>()});
    let input = json_lines([ids(1), json!({"input_ids": [5, 4, 3]}), ids(2)]);

    for options in ["", "--text-field input_ids"] {
        assert_eq!(stream_matches(options, &input), ["stdin:3 copies stdin:1"]);
    }
}

#[test]
fn nothing_in_an_object_is_ignored() {
    let values = [
        json!({"name": "bolt", "size": 4}),
        json!({"name": "bolt", "size": 5}),
        json!({"name": "bolt", "price": 5}),
        json!({"name": "bolt", "type": "hex"}),
        json!({"name": "bolt", "type": "eye"}),
    ];
    let input = json_lines(values.map(|value| json!({ "item": value })));

    assert_eq!(stream_matches("--text-field item", input), [""; 0]);
}

#[test]
fn a_request_alone_is_no_record() {
    for record in [
        json!({"question": "Why?"}),
        json!({"messages": 3}),
        json!({"conversation": "c1"}),
    ] {
        stream("", json_lines([record])).assert_failure(&["--text-field"]);
    }
}

#[test]
fn a_field_that_is_not_compared_is_named_unless_it_is_metadata() {
    let record = json!({"id": 1, "source": "a", "story": "b", "question": "Who?", "answer": "Ann"});

    stream("", json_lines([record])).assert_success_saying(&["without `story`;"]);
}

#[test]
fn a_power_is_not_a_longer_number() {
    let powers = ["2³", "23", "2₃", "2^3", "2ˣ", "2x"];
    let input = json_lines(powers.map(|power| json!({"question": power, "answer": "Yes"})));

    assert_eq!(stream_matches("", input), ["stdin:4 copies stdin:1"]);
}

#[test]
fn a_number_in_a_list_is_one_token_with_its_sign_and_point() {
    let lists = [json!([1, 2]), json!([1, -2]), json!([1.2]), json!([1, -2])];
    let input = json_lines(lists.map(|list| json!({"ids": list})));

    assert_eq!(
        stream_matches("--text-field ids", input),
        ["stdin:4 copies stdin:2"]
    );
}

#[test]
fn a_placeholder_for_a_body_makes_no_tickets_equal() {
    let titles = [
        json!("No sound"),
        json!("No picture"),
        json!(404),
        json!("No sound"),
    ];
    let input = json_lines(titles.map(|title| json!({"title": title, "body": "N/A"})));
    let mail = |subject| json!({"subject": subject, "content": "Описание не предоставлено"});

    assert!(stream_matches("", json_lines(["Sound", "Picture"].map(mail))).is_empty());
    assert_eq!(stream_matches("", input), ["stdin:4 copies stdin:1"]);
}
