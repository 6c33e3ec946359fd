//! The HTML page that `--report` writes.

use std::process::Command;

use serde_json::json;

use crate::support::{
    Sandbox, assert_contains, assert_lacks, gzip, json_lines, native_path, paragraph,
};

/// Text that would run as a script if the page did not escape it.
const MARKUP: &str = "</p><script>document.title='taken'</script><img src=x onerror=alert(1)>";

/// A file name that must be escaped. Windows allows no angle brackets in one.
const SHARD: &str = if cfg!(windows) {
    "in/a&b.jsonl"
} else {
    "in/<i>.jsonl"
};
const ESCAPED_SHARD: &str = if cfg!(windows) {
    "in/a&amp;b.jsonl"
} else {
    "in/&lt;i&gt;.jsonl"
};

/// Writes `report.html` for three records in two files. Two records differ in their last word.
fn sandbox_with_report() -> Sandbox {
    let sandbox = Sandbox::new();
    let text = format!("{MARKUP} {} {}", paragraph(1), paragraph(2));
    let original = json!({ "id": MARKUP, "text": format!("{text} Tuesday") });
    sandbox.write(SHARD, json_lines([original]));
    sandbox.write(
        "in/b.csv.gz",
        gzip(format!("id,text\nother,x\ncopy,{text} Friday\n")),
    );
    sandbox
        .run("batch in --dry-run --report report.html")
        .assert_success();
    sandbox
}

#[test]
fn it_counts_the_records_and_each_files_share_of_duplicates() {
    let page = sandbox_with_report().read_text("report.html");

    assert_contains(&page, "<b>3</b>records");
    assert_contains(&page, "50.0%");
}

#[test]
fn it_marks_the_words_that_differ() {
    let page = sandbox_with_report().read_text("report.html");

    assert_contains(&page, "<mark>Tuesday</mark>");
    assert_contains(&page, "<mark>Friday</mark>");
}

#[test]
fn it_escapes_file_names_ids_and_texts() {
    let page = sandbox_with_report().read_text("report.html");

    assert_contains(&page, &native_path(ESCAPED_SHARD));
    assert_contains(&page, "&lt;script&gt;");
    assert_lacks(&page, "<script");
    assert_lacks(&page, "<img");
}

/// The page as Chromium has it after loading. `CHROMIUM` names another binary to use.
fn load_in_browser(sandbox: &Sandbox, page: &str) -> String {
    let program = std::env::var("CHROMIUM").unwrap_or("chromium".into());
    let mut browser = Command::new(program);
    browser.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
    ]);
    // Chromium does not start as root without this.
    #[cfg(unix)]
    if rustix::process::geteuid().is_root() {
        browser.arg("--no-sandbox");
    }
    let profile = sandbox.path("profile");
    browser.arg(format!("--user-data-dir={}", profile.display()));
    browser.arg(sandbox.path(page));
    String::from_utf8(browser.output().unwrap().stdout).unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_the_documents_stay_text() {
    let sandbox = sandbox_with_report();

    let page = load_in_browser(&sandbox, "report.html");

    // The script in the documents would have changed the title.
    assert_contains(&page, "<title>dyft report</title>");
    assert_contains(&page, "<mark>Friday</mark>");
    assert_lacks(&page, "<script");
    assert_lacks(&page, "<img");
}
