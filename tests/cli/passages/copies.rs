//! `--count-copies`, which tells each kept record how many drops name it.

use serde_json::json;

use super::{run_batch, sandbox_with_corpus, shards_of};
use crate::support::{Sandbox, assert_contains, assert_same_bytes, numbered, parse_json_lines};

#[test]
fn a_count_is_the_number_of_drops_that_name_the_record() {
    for options in [
        "",
        "--keep max:score",
        "--window 300",
        "--paragraphs --against items.jsonl --contains",
    ] {
        let sandbox = sandbox_with_corpus(1500);
        run_batch(&sandbox, "plain", options);

        run_batch(&sandbox, "out", &format!("{options} --count-copies"));

        assert_same_bytes(
            sandbox.read("out.matches"),
            sandbox.read("plain.matches"),
            options,
        );
        let mut drops = parse_json_lines(sandbox.read("out.matches"));
        drops.retain(|line| line["kind"] != "paragraph");
        let mut expected = parse_json_lines(shards_of(&sandbox, "plain"));
        for record in &mut expected {
            let copies = drops
                .iter()
                .filter(|line| line["duplicate_of"] == record["id"])
                .count();
            record["dedup"] = json!({ "copies": copies });
        }
        assert!(expected.iter().any(|record| record["dedup"]["copies"] != 0));
        assert_eq!(
            parse_json_lines(shards_of(&sandbox, "out")),
            expected,
            "{options}"
        );
    }
}

#[test]
fn past_memory_the_counts_are_the_same() {
    for options in [
        "--count-copies",
        "--count-copies --keep longest --remember all --emit annotated",
    ] {
        let sandbox = sandbox_with_corpus(3000);
        let (_, in_memory) = run_batch(&sandbox, "fits", options);

        let (messages, on_disk) =
            run_batch(&sandbox, "spills", &format!("{options} --max-memory 1MiB"));

        assert_contains(&messages, "goes on from disk");
        assert_same_bytes(on_disk, in_memory, options);
    }
}

#[test]
fn records_with_one_id_are_counted_apart() {
    let sandbox = Sandbox::new();
    sandbox.write("x.csv", "id,text\n1,a\n1,b\n2,a\n3,a\n4,\n");

    sandbox
        .run("batch x.csv -o out --count-copies")
        .assert_success();

    assert_eq!(
        sandbox.read_text("out/x.csv"),
        "id,text,dedup.copies\n1,a,2\n1,b,0\n4,,0\n"
    );
}

#[test]
fn an_earlier_annotation_is_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("x.csv", "text,dedup.copies\na,7\na,7\n");
    sandbox.write("x.jsonl", numbered(["b", "b"]));

    sandbox
        .run("batch x.csv x.jsonl -o out --count-copies --emit annotated")
        .assert_success();
    sandbox
        .run("batch out -o again --count-copies")
        .assert_success();

    let header = "text,dedup.duplicate_of,dedup.similarity,dedup.copies";
    assert_eq!(
        sandbox.read_text("out/x.csv"),
        format!("{header}\na,,,1\na,x.csv:2,1,0\n")
    );
    let first = &parse_json_lines(sandbox.read("out/x.jsonl"))[0];
    assert_eq!(
        first["dedup"],
        json!({ "duplicate_of": null, "similarity": null, "copies": 1 })
    );
    assert_eq!(sandbox.read_text("again/x.csv"), "text,dedup.copies\na,1\n");
}

#[test]
fn a_format_without_a_place_for_it_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("x.txt", "a\na\n");

    sandbox
        .run("batch x.txt -o out --count-copies")
        .assert_failure(&["no place for an annotation"]);
    sandbox.write("x.csv", "dedup.copies,text\n1,a\n");
    sandbox
        .run("batch x.csv -o other --count-copies")
        .assert_failure(&["rename that"]);
}
