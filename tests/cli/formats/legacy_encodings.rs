//! Tables, JSON and text in the encodings from before Unicode.

use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1253,
};
use fastrand::Rng;
use serde_json::json;

use crate::support::{
    Sandbox, assert_contains, assert_same_bytes, gzip, numbered, stream, stream_matches,
};

/// The Japanese and the traditional Chinese have characters whose second byte is `\` or `|`.
const LANGUAGES: [(&Encoding, &str); 7] = [
    (
        GBK,
        "今天 早上 我们 一起 去 市场 买 了 很多 新鲜 的 蔬菜 和 水果 然后 回家 做饭",
    ),
    (
        BIG5,
        "今天 我們 一起 去 學校 做 功課 也許 會 下雨 所以 帶 了 四 把 雨傘 回家",
    ),
    (
        SHIFT_JIS,
        "新しい ソフト の 表 を ポスト に 入れて から 駅 まで 歩いて 帰りました 可能",
    ),
    (
        EUC_KR,
        "오늘 아침 우리는 시장에 가서 신선한 채소와 과일을 많이 사고 집으로 돌아왔다",
    ),
    (
        WINDOWS_1250,
        "żółta łódź płynie późnym wieczorem przez ciemną zatokę ku źródłom światła",
    ),
    (
        WINDOWS_1251,
        "утром мы пошли на рынок и купили свежие овощи а потом вернулись домой",
    ),
    (
        WINDOWS_1253,
        "σήμερα το πρωί πήγαμε στην αγορά και πήραμε φρέσκα λαχανικά για το σπίτι",
    ),
];

/// Short and long texts, of which a third are copies in capitals or with one more word.
fn texts(vocabulary: &str) -> Vec<String> {
    let words: Vec<&str> = vocabulary.split(' ').collect();
    let mut rng = Rng::with_seed(1);
    let mut texts: Vec<String> = Vec::new();
    for number in 0..120 {
        let len = rng.usize(1..30);
        let fresh: Vec<&str> = (0..len).map(|_| *rng.choice(&words).unwrap()).collect();
        texts.push(match number % 6 {
            2 => texts[number - 1].to_uppercase(),
            5 => format!("{} {}", texts[number - 1], fresh[0]),
            _ => fresh.join(" "),
        });
    }
    texts
}

fn files(texts: &[String]) -> [(&'static str, String); 5] {
    let table = |delimiter| {
        let rows = texts.iter().map(|text| format!("{text}{delimiter}7\r\n"));
        format!("text{delimiter}n\r\n{}", rows.collect::<String>())
    };
    let records: Vec<_> = texts.iter().map(|text| json!({ "text": text })).collect();
    [
        ("in.csv", table(',')),
        ("bars.csv", table('|')),
        ("in.jsonl", numbered(texts)),
        ("in.json", json!(records).to_string()),
        ("in.txt", texts.join("\n") + "\n"),
    ]
}

#[test]
fn each_gives_the_verdicts_of_its_twin_and_keeps_its_bytes() {
    for (encoding, vocabulary) in LANGUAGES {
        for (name, utf8) in files(&texts(vocabulary)) {
            let sandbox = Sandbox::new();
            sandbox.write(name, &utf8);
            let expected = sandbox.run(&format!("stream {name} --matches twin")).text();
            assert!(sandbox.read_matches("twin").len() > 20);

            sandbox.write(name, encoding.encode(&utf8).0);
            for option in [String::new(), format!("--encoding {}", encoding.name())] {
                let run = sandbox.run(&format!("stream {name} -q --matches own {option}"));

                let case = format!("{} {name} {option}", encoding.name());
                assert_eq!(run.stderr, "", "{case}");
                assert_eq!(
                    sandbox.read_text("own"),
                    sandbox.read_text("twin"),
                    "{case}"
                );
                assert_same_bytes(run.stdout, encoding.encode(&expected).0, &case);
            }
        }
    }
}

#[test]
fn it_is_detected_after_a_header_that_is_compressed_by_itself() {
    let rows = texts(LANGUAGES[0].1).join("\n") + "\n";
    let input = [gzip(b"text\n"), gzip(&GBK.encode(&rows).0)].concat();

    let found = stream_matches("--format csv", input);

    assert_eq!(
        found,
        stream_matches("--format csv", format!("text\n{rows}"))
    );
}

#[test]
fn a_column_is_named_and_annotated_in_its_own_script() {
    let table = SHIFT_JIS.encode("id|本文\r\n表|ポスト\r\n2|ポスト\r\n").0;

    let run = stream("--encoding cp932 --text-field 本文 --emit annotated", table);

    let annotated = SHIFT_JIS.decode(&run.stdout).0;
    assert!(
        annotated.ends_with("表|ポスト||\r\n2|ポスト|表|1\r\n"),
        "{annotated}"
    );
}

#[test]
fn json_is_annotated_although_a_character_ends_in_a_backslash() {
    let lines = SHIFT_JIS
        .encode("{\"id\":\"表\",\"text\":\"能\"}\n{\"text\":\"能\"}\n")
        .0;

    let run = stream("--encoding shift_jis --emit annotated", lines);

    let annotated = SHIFT_JIS.decode(&run.stdout).0;
    let expected = r#"{"text":"能","dedup":{"duplicate_of":"\u8868","similarity":1.0}}"#;
    assert_eq!(annotated.lines().nth(1), Some(expected));
}

#[test]
fn where_it_is_unclear_only_the_same_bytes_match() {
    // As Windows-1252, the first two are the same letters in another case.
    let short = b"text\n\xC0\xC1\n\xE0\xE1\n\xC0\xC1\n".to_vec();
    let ascii_rows: String = (0..20_000).map(|number| format!("row{number}\n")).collect();
    let late = [b"text\n", ascii_rows.as_bytes(), &short[5..]].concat();

    for table in [short, late] {
        let run = stream("--format csv --on-error fail", &table);

        run.assert_success_saying(&["--encoding", "1 duplicates"]);
        assert!(run.stdout.ends_with(b"\xC0\xC1\n\xE0\xE1\n"));
    }
}

#[test]
fn a_stray_letter_is_not_taken_for_punctuation() {
    let table = WINDOWS_1250.encode("text\nona ma kota\nżona ma kota\n").0;

    assert_eq!(stream_matches("--format csv", table), [""; 0]);
}

#[test]
fn texts_that_were_lost_in_decoding_do_not_match() {
    let lost = "\u{FFFD}\u{FFFD}\u{FFFD} \u{FFFD}\u{FFFD}\u{FFFD} 2024";

    let run = stream("", numbered([lost, lost]));

    run.assert_success_saying(&["2 empty", "nothing could be compared"]);
}

#[test]
fn bytes_that_python_has_escaped_still_tell_texts_apart() {
    let line = |text| format!("{{\"text\":\"no. {text}\"}}\n");
    let input = [r"\udcc0", r"\udce0", r"\udcc0"].map(line).concat();

    assert_eq!(stream_matches("", input), ["stdin:3 copies stdin:1"]);
}

#[test]
fn an_encoding_that_cannot_be_read_is_refused() {
    for label in ["iso-2022-jp", "klingon"] {
        stream(&format!("--encoding {label}"), "").assert_usage_error(&["iconv"]);
    }
}

#[test]
fn two_encodings_in_one_output_are_warned_of() {
    let sandbox = Sandbox::new();
    for (name, (encoding, text)) in [("a.csv", LANGUAGES[0]), ("b.csv", LANGUAGES[5])] {
        sandbox.write(
            name,
            encoding.encode(&format!("text\n{}\n", text.repeat(9))).0,
        );
    }

    sandbox
        .run("stream a.csv b.csv")
        .assert_success_saying(&["b.csv", "another encoding"]);
}

#[test]
fn a_few_letters_in_gbk_are_not_taken_for_western_signs() {
    let input = numbered(["the café opens at nine", "the cafè opens at nine"]);

    let run = stream("", GBK.encode(&input).0);

    run.assert_success();
    assert_contains(&run.stderr, "--encoding");
}

#[test]
fn capitals_that_are_utf8_by_chance_are_still_decoded() {
    let input = numbered(["późniejsza", "PÓŹNIEJSZA"]);

    let found = stream_matches("--encoding windows-1250", WINDOWS_1250.encode(&input).0);

    assert_eq!(found.len(), 1);
}
