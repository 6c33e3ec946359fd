//! `words` in one pass, for characters that normalise by themselves: nearly all real text.

use std::sync::atomic::{AtomicU64, Ordering};

use super::chars::{Joins, Role, info};
use crate::simd::hash;

/// What a character does to the token before it, and what it leaves open.
mod state {
    pub(super) const NONE: u8 = 1;
    pub(super) const RUN: u8 = 2;
    pub(super) const CLUSTER: u8 = 4;
    pub(super) const ANY: u8 = NONE | RUN | CLUSTER;
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Step {
    folded: [u8; 3],
    /// Zero for a separator.
    len: u8,
    class: u8,
    /// The states that it continues, and those in which it needs the full algorithm.
    continues: u8,
    defers: u8,
    /// The state after it, unless it continues one.
    starts: u8,
}

#[inline(always)]
fn step(character: char) -> Step {
    static KNOWN: [AtomicU64; 1 << 16] = [const { AtomicU64::new(0) }; 1 << 16];
    // U+FFFF stands for all beyond it.
    let slot = &KNOWN[(character as usize).min(0xFFFF)];
    match slot.load(Ordering::Relaxed) {
        0 => learn(character.min('\u{FFFF}'), slot),
        known => bytemuck::cast(known),
    }
}

#[cold]
fn learn(character: char, slot: &AtomicU64) -> Step {
    let about = info(character);
    let folded = &about.folded[..about.folded_len.into()];
    let mut step = Step {
        folded: [0; 3],
        len: 0,
        class: about.last_class,
        continues: 0,
        defers: state::ANY,
        starts: state::NONE,
    };
    if let Ok(Ok(result)) = str::from_utf8(folded).map(str::parse::<char>)
        && folded.len() <= 3
        && character != '\u{FFFF}'
    {
        step.folded[..folded.len()].copy_from_slice(folded);
        let len = folded.len() as u8;
        (step.len, step.continues, step.defers, step.starts) =
            match (info(result).role, info(result).joins, about.starts_afresh) {
                (Role::Separator, Joins::Never, true) => (0, 0, 0, state::NONE),
                (Role::Letter, Joins::Never, true) => (len, state::RUN, 0, state::RUN),
                (Role::Alone, Joins::Never, true) => (len, 0, 0, state::CLUSTER),
                (Role::Mark, ..) if about.first_class != about.last_class => {
                    (0, 0, state::ANY, state::NONE)
                }
                (Role::Mark, Joins::Always, _) => {
                    (len, state::RUN | state::CLUSTER, state::NONE, state::NONE)
                }
                (Role::Mark, ..) => (len, state::RUN, state::NONE | state::CLUSTER, state::NONE),
                _ => (0, 0, state::ANY, state::NONE),
            };
    }
    slot.store(bytemuck::cast(step), Ordering::Relaxed);
    step
}

/// Hashes the tokens of some simple text at the start of `text`, and returns its length and
/// whether a hard part follows. It ends where the rest can be tokenized by itself.
#[inline(always)]
pub(super) fn hash_simple_words(text: &str, hashes: &mut Vec<u64>) -> (usize, bool) {
    const ROOM: usize = 512;
    let (mut folded, mut len) = ([0; ROOM + 32], 0);
    // Tokens lie end to end. This has the start of each, and that of the open one after them.
    let (mut starts, mut count) = ([0u16; ROOM + 2], 0);
    let (mut state, mut last_class, mut done, mut is_stuck) = (state::NONE, 0, 0, false);
    let mut characters = text.char_indices();
    while len < ROOM {
        let Some((position, character)) = characters.next() else {
            count += usize::from(state != state::NONE);
            (starts[count], done) = (len as u16, text.len());
            break;
        };
        let step = step(character);
        // One less than class zero wraps to the largest, so that a starter is never out of order.
        if (step.defers & state != 0) | (step.class.wrapping_sub(1) < last_class.max(1) - 1) {
            is_stuck = true;
            break;
        }
        // Whether a token ends here is unpredictable, so nothing below branches on it.
        let is_edge = step.continues & state == 0;
        count += usize::from(is_edge & (state != state::NONE));
        starts[count + usize::from(!is_edge)] = len as u16;
        done = std::hint::select_unpredictable(is_edge, position, done);
        state = std::hint::select_unpredictable(is_edge, step.starts, state);
        folded[len..len + 4].copy_from_slice(&bytemuck::cast::<_, [u8; 8]>(step)[..4]);
        (len, last_class) = (len + usize::from(step.len), step.class);
    }
    hashes.extend(
        starts[..=count]
            .windows(2)
            .map(|ends| hash::token_at(&folded, ends[0].into(), ends[1].into())),
    );
    (done, is_stuck || done == 0)
}

/// The length of a short start of `text` after which the rest can be tokenized by itself.
pub(super) fn hard_part_len(text: &str) -> usize {
    let starts_anew = |character| step(character).defers == 0 && step(character).continues == 0;
    let mut pairs = text.chars().zip(text.char_indices().skip(1));
    let cut = pairs
        .find(|&(before, (_, after))| starts_anew(after) && info(before).joins == Joins::Never);
    cut.map_or(text.len(), |(_, (position, _))| position)
}
