//! Files that are each one record.

use crate::support::{Sandbox, assert_lacks, gzip, numbered, paragraph, parse_json_lines};

/// Three different notes, and a copy of the first as a page.
fn notes() -> Sandbox {
    let sandbox = Sandbox::new();
    let note = |seed| format!("# Notes\n\n{}\n\nKind regards", paragraph(seed));
    sandbox.write("in/README.md", note(1));
    sandbox.write("in/_posts/b.md", note(2));
    sandbox.write(
        "in/c.html",
        format!("<h1>Notes</h1><p>{}<script>x</script>", paragraph(1)),
    );
    sandbox.write("in/d.markdown", note(3));
    sandbox.write("in/empty.md", "");
    sandbox.write("in/logo.png", b"\x89PNG\0");
    sandbox
}

const KEPT: [&str; 4] = ["README.md", "_posts/b.md", "d.markdown", "empty.md"];

#[test]
fn a_folder_of_pages_is_detected_and_its_kept_files_are_copied() {
    let sandbox = notes();

    let run = sandbox.run("batch in -o out --matches matches");

    run.assert_success_saying(&["passed over", "logo.png"]);
    assert_eq!(sandbox.files_in("out"), KEPT);
    for name in KEPT {
        assert_eq!(
            sandbox.read(&format!("out/{name}")),
            sandbox.read(&format!("in/{name}"))
        );
    }
    let found = sandbox.read_matches("matches").concat().replace('\\', "/");
    assert_eq!(found, "in/c.html copies in/README.md");
}

#[test]
fn a_finished_folder_is_left_alone_and_a_missing_file_is_written_again() {
    let sandbox = notes();
    let command = "batch in -o out --state state";
    sandbox.run(command).assert_success();

    sandbox
        .run(command)
        .assert_success_saying(&["finished already"]);
    std::fs::remove_file(sandbox.path("out/d.markdown")).unwrap();
    sandbox.run(command).assert_success();

    assert_eq!(sandbox.files_in("out"), KEPT);
}

#[test]
fn the_best_file_can_be_the_survivor() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.md", paragraph(1));
    sandbox.write("in/b.md", paragraph(1) + " more");

    sandbox
        .run("batch in -o out --keep longest")
        .assert_success();

    assert_eq!(sandbox.files_in("out"), ["b.md"]);
}

#[test]
fn a_stream_lists_the_paths() {
    let sandbox = notes();

    let dropped = sandbox.run("stream in --emit duplicates").text();
    let annotated = sandbox
        .run("stream in/README.md in/c.html --emit annotated")
        .text();

    assert_eq!(dropped.replace('\\', "/"), "in/c.html\n");
    assert_eq!(
        parse_json_lines(annotated)[1]["dedup"]["duplicate_of"],
        "in/README.md"
    );
}

#[test]
fn any_file_is_a_record_if_that_is_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.py", paragraph(1));
    sandbox.write("in/b.txt.gz", gzip(paragraph(1).as_bytes()));
    sandbox.write("in/b1.php", "<html><h1>Shop</h1><p>Welcome<?php one() ?>");
    sandbox.write("in/b2.php", "<html><h1>Shop</h1><p>Welcome<?php two() ?>");
    // Binary files that differ in one byte are not known to have the same content.
    sandbox.write("in/c.bin", paragraph(2) + "\0\x01");
    sandbox.write("in/d.bin", paragraph(2) + "\0\x02");
    sandbox.write("in/e.bin", paragraph(2) + "\0\x02");

    sandbox
        .run("batch in -o out --format files")
        .assert_success();

    assert_eq!(
        sandbox.files_in("out"),
        ["a.py", "b1.php", "b2.php", "c.bin", "d.bin"]
    );
}

#[test]
fn notes_beside_a_dump_do_not_make_it_documents() {
    let sandbox = notes();
    sandbox.write("in/data.jsonl", numbered(["a", "a"]));

    sandbox
        .run("batch in -o out")
        .assert_success_saying(&["--format files"]);

    assert_eq!(sandbox.files_in("out"), ["data.jsonl"]);
}

#[test]
fn documents_and_records_can_be_each_others_reference() {
    let sandbox = notes();
    sandbox.write("known.jsonl", numbered([paragraph(2)]));

    let records = sandbox.run("stream known.jsonl --against in");
    let documents = sandbox
        .run("stream in --format files --against known.jsonl --against-only --emit duplicates");

    assert_eq!(records.text(), "");
    assert_eq!(documents.text().replace('\\', "/"), "in/_posts/b.md\n");
}

#[test]
fn several_files_that_are_read_as_lines_are_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("in/en.txt", "Thanks.\nThanks!\n");
    sandbox.write("in/nl.txt", "Dank je.\nBedankt!\n");

    sandbox
        .run("batch in --dry-run")
        .assert_success_saying(&["--format files"]);
    assert_lacks(
        &sandbox.run("batch in --dry-run --format lines").stderr,
        "warning",
    );
}

#[cfg(unix)]
mod unix {
    use std::fs::{Permissions, set_permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    use crate::support::{Sandbox, numbered};

    #[test]
    fn an_output_is_as_private_as_its_input() {
        let sandbox = Sandbox::new();
        sandbox.write("in/a.jsonl", numbered(["a"]));
        set_permissions(sandbox.path("in/a.jsonl"), Permissions::from_mode(0o640)).unwrap();

        sandbox.run("batch in -o out").assert_success();
        sandbox.run("stream in/a.jsonl -o b.jsonl").assert_success();

        for output in ["out/a.jsonl", "b.jsonl"] {
            let mode = sandbox
                .path(output)
                .metadata()
                .unwrap()
                .permissions()
                .mode();
            assert_eq!(mode & 0o777, 0o640, "{output}");
        }
    }

    #[test]
    fn a_link_to_nowhere_fails_a_batch_only_if_it_is_named_like_data() {
        let sandbox = Sandbox::new();
        sandbox.write("in/a.jsonl", numbered(["a"]));
        symlink("gone", sandbox.path("in/.#a.jsonl")).unwrap();
        sandbox.run("batch in --dry-run").assert_success();

        symlink("gone", sandbox.path("in/b.jsonl")).unwrap();
        sandbox
            .run("batch in --dry-run")
            .assert_failure(&["b.jsonl"]);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_name_need_not_be_utf8() {
        use std::os::unix::ffi::OsStrExt;

        let sandbox = Sandbox::new();
        sandbox.write("in/a.jsonl", "{\"text\":\"a\"}\n");
        let name = std::ffi::OsStr::from_bytes(b"\xE9.jsonl");
        std::fs::write(sandbox.path("in").join(name), "{\"text\":\"a\"}\n").unwrap();

        sandbox
            .run("batch in -o out --matches matches")
            .assert_success();

        assert!(sandbox.path("out").join(name).exists());
        assert_eq!(
            sandbox.read_matches("matches"),
            [r"in/\xe9.jsonl:1 copies in/a.jsonl:1"]
        );
        sandbox
            .run("batch in -o out")
            .assert_success_saying(&["finished already"]);
        sandbox.run("batch in -o out --overwrite").assert_success();
    }
}
