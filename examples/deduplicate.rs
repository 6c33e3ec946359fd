//! Prints the lines of standard input that are no near duplicate of an earlier line.
//!
//! `cargo run --example deduplicate < lines.txt`

use dyft_dedup::{Deduplicator, Document, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut settings = Settings::default();
    (settings.ngram, settings.window) = (2, Some(100_000));
    let mut seen = Deduplicator::new(settings)?;
    for (number, line) in (1..).zip(std::io::stdin().lines()) {
        let (id, line) = (format!("line {number}"), line?);
        match seen.add(Document::new(&id, &line))?.duplicate_of() {
            Some(original) => {
                eprintln!(
                    "{id} is {:.2} similar to {}",
                    original.similarity, original.id
                )
            }
            None => println!("{line}"),
        }
    }
    Ok(())
}
