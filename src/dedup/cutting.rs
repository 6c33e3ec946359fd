//! Verdicts on records and on their paragraphs together.

use crate::Error;
use crate::engine::{Engine, Hits, Record, RecordInfo, RecordList, Records, Turn};
use crate::passage::Paragraphs;

/// What a decider has found for some records.
#[derive(Default)]
pub(crate) struct Decision {
    /// Of the records that are dropped, by position.
    pub hits: Hits,
    /// Of the paragraphs that are cut, by number. A record that has both is dropped as scraps.
    pub cuts: Hits,
}

/// Decides on the records at `positions`, each with its paragraphs, and adds to `decision`.
pub(super) fn decide_with_paragraphs(
    engine: &mut Engine,
    records: &dyn Records,
    paragraphs: &Paragraphs,
    positions: &[usize],
    decision: &mut Decision,
) -> Result<(), Error> {
    let mut turns = RecordList::default();
    let mut first_turns = Vec::with_capacity(positions.len());
    for &position in positions {
        first_turns.push(turns.len());
        append_turns(records.get(position), paragraphs, position, &mut turns);
    }

    let hits = engine.decide(&turns)?;
    let mut hits = hits.iter().peekable();
    for (&position, first_turn) in positions.iter().zip(first_turns) {
        if let Some((_, hit)) = hits.next_if(|&(turn, _)| turn == first_turn) {
            decision.hits.push(position, hit);
            continue;
        }
        let text = &paragraphs.texts[position];
        let mut cut_count = 0;
        let mut longest = None;
        for (own_turn, number) in (first_turn + 1..).zip(text.paragraphs.clone()) {
            let Some((_, hit)) = hits.next_if(|&(turn, _)| turn == own_turn) else {
                continue;
            };
            decision.cuts.push(number, hit);
            cut_count += 1;
            let len = paragraphs.list[number].characters.len();
            if longest.is_none_or(|(longest_len, _)| len > longest_len) {
                longest = Some((len, hit));
            }
        }
        let is_scraps = cut_count == text.paragraphs.len() && !text.has_other_words;
        if is_scraps && let Some((_, hit)) = longest {
            decision.hits.push(position, hit);
        }
    }
    Ok(())
}

fn append_turns<'a>(
    record: Record<'a>,
    paragraphs: &'a Paragraphs,
    position: usize,
    list: &mut RecordList<'a>,
) {
    let text = &paragraphs.texts[position];
    list.push(record);
    if text.paragraphs.is_empty() {
        list.turns.push(Turn::Usual);
        return;
    }
    list.turns.push(Turn::Opening {
        has_other_words: text.has_other_words,
    });

    // A paragraph goes under its record's id, so that a cut names the record that has it.
    let info = RecordInfo {
        scope: record.info.scope.of_paragraphs(),
        ..record.info
    };
    for number in text.paragraphs.clone() {
        list.push(Record {
            info,
            sketch: paragraphs.sketches.get(number),
            shingles: paragraphs.sketches.shingles(number),
        });
        let is_last = number + 1 == text.paragraphs.end;
        list.turns.push(Turn::Paragraph { is_last });
    }
}
