//! `--report`.

use std::process::Command;

use serde_json::json;

use crate::support::*;

const HOSTILE: &str = "</p><script>document.title='taken'</script><img src=x onerror=alert(1)>";

fn report() -> Sandbox {
    let (sandbox, text) = (Sandbox::new(), paragraph(1) + " " + &paragraph(2));
    sandbox.write(
        "in/<i>.jsonl",
        jsonl([json!({ "id": HOSTILE, "text": format!("{HOSTILE} {text} Tuesday") })]),
    );
    sandbox.write(
        "in/b.csv.gz",
        gzip(format!("id,text\nother,x\ncopy,{HOSTILE} {text} Friday\n")),
    );
    sandbox.run("batch in --dry-run --report report.html").ok();
    sandbox
}

#[test]
fn it_shows_totals_files_and_the_words_that_differ() {
    let page = String::from_utf8(report().read("report.html")).unwrap();
    for phrase in [
        "<b>3</b>records",
        "<mark>Tuesday</mark>",
        "<mark>Friday</mark>",
        "in/&lt;i&gt;.jsonl",
        "50.0%",
        "&lt;script&gt;",
    ] {
        assert!(page.contains(phrase), "{phrase}");
    }
    assert!(!page.contains("<script") && !page.contains("<img"));
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_documents_stay_text() {
    let sandbox = report();
    let mut browser = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".into()));
    browser.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
    ]);
    browser.args(
        rustix::process::geteuid()
            .is_root()
            .then_some("--no-sandbox"),
    );
    browser
        .arg(format!(
            "--user-data-dir={}",
            sandbox.path("profile").display()
        ))
        .arg(sandbox.path("report.html"));
    let tree = String::from_utf8(browser.output().unwrap().stdout).unwrap();
    assert!(
        tree.contains("<title>dyft report</title>") && tree.contains("<mark>Friday</mark>"),
        "{tree}"
    );
    assert!(!tree.contains("<script") && !tree.contains("<img"));
}
