//! Prints each line of standard input unless it is a near duplicate of an earlier line.
//!
//! `cargo run --example deduplicate < lines.txt`

use dyft_dedup::{Deduplicator, Document, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::default();
    // Lines are short, so they are compared by pairs of words and not by runs of five.
    settings.ngram = 2;
    // Remembering only the newest lines bounds the memory on an endless input.
    settings.window = Some(100_000);
    let mut deduplicator = Deduplicator::new(settings)?;

    for (number, line) in (1..).zip(std::io::stdin().lines()) {
        let line = line?;
        let id = format!("line {number}");
        let verdict = deduplicator.add(Document::new(&id, &line))?;
        if let Some(original) = verdict.duplicate_of() {
            let similarity = original.similarity;
            eprintln!("{id} is {similarity:.2} similar to {}", original.id);
        } else {
            println!("{line}");
        }
    }
    Ok(())
}
