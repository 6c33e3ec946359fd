//! Compares the kernels of every instruction set of this processor with their definitions.

use std::array;

use fastrand::Rng;

use super::{AsciiSplit, Isa, Kernels, RankTable, Scalar, dispatch};

/// Stands in an output buffer before a kernel runs, to show that the kernel only appends.
const EARLIER_OUTPUT: u8 = 7;

/// Runs `check` with many seeds on each instruction set.
fn for_each_case(check: impl Fn(Isa, &mut Rng)) {
    for isa in Isa::available() {
        for seed in 0..1500 {
            check(isa, &mut Rng::with_seed(seed));
        }
    }
}

/// Joins random runs of `pieces`, so that runs of every length cross the ends of blocks and pages.
fn random_runs(pieces: &[&str], rng: &mut Rng) -> Vec<u8> {
    let longest_run = rng.choice([1, 1, 3, 20, 1500]).unwrap();
    let run_limit = if longest_run > 100 {
        6
    } else {
        700 / longest_run
    };
    let mut text = String::new();
    for _ in 0..rng.usize(..run_limit) {
        let piece = rng.choice(pieces).unwrap();
        let repeats = rng.usize(1..=longest_run);
        text.push_str(&piece.repeat(repeats));
    }
    text.into_bytes()
}

/// Plain text and short escapes, followed by some bytes that may stop the kernels.
fn random_json_string(rng: &mut Rng) -> Vec<u8> {
    let mut json = random_runs(&["a", "n", "\\n", "\\\\", "\\\"", "\\/", "\\t"], rng);
    let mut ending = random_runs(&["\"", "\\", "\\u", "\\é", "é", "b"], rng);
    ending.truncate(rng.usize(..90));
    json.extend(ending);
    json
}

/// Draws each byte from 0, 64 and 128, so that equal bytes are common and the top bit matters.
fn random_bytes<const LEN: usize>(rng: &mut Rng) -> [u8; LEN] {
    array::from_fn(|_| rng.u8(..3) * 64)
}

#[test]
fn tokens_hash_as_in_scalar_code() {
    // These lie at and just outside the ends of the byte ranges, before or after case folding.
    let pieces = [
        "a", "Z", "z", "A", "0", "9", " ", "\n", "\x0B", "@", "[", "`", "{", "\x10", "\0",
    ];
    for_each_case(|isa, rng| {
        let text = random_runs(&pieces, rng);
        for split in [AsciiSplit::Words, AsciiSplit::Whitespace] {
            let mut expected = vec![u64::from(EARLIER_OUTPUT)];
            let mut actual = expected.clone();
            Scalar.hash_ascii_tokens(&text, split, &mut expected);
            dispatch!(isa, |kernels| {
                kernels.hash_ascii_tokens(&text, split, &mut actual)
            });
            let shown = text.escape_ascii();
            assert_eq!(actual, expected, "{isa:?} {split:?} {shown}");
        }
    });
}

#[test]
fn escapes_decode_as_in_scalar_code() {
    for_each_case(|isa, rng| {
        let json = random_json_string(rng);
        let mut expected_text = vec![EARLIER_OUTPUT];
        let mut text = expected_text.clone();
        let expected_read = Scalar.unescape(&json, &mut expected_text);
        let read = dispatch!(isa, |kernels| kernels.unescape(&json, &mut text));
        assert_eq!(read, expected_read, "{isa:?}");
        assert_eq!(text, expected_text, "{isa:?}");
    });
}

#[test]
fn the_ascii_prefix_ends_at_the_first_other_byte() {
    for_each_case(|isa, rng| {
        let text = random_json_string(rng);
        let expected = text.iter().take_while(|byte| byte.is_ascii()).count();
        let actual = dispatch!(isa, |kernels| kernels.ascii_prefix_len(&text));
        assert_eq!(actual, expected, "{isa:?}");
    });
}

#[test]
fn differing_bytes_are_counted() {
    for_each_case(|isa, rng| {
        let a_bytes: [u8; 512] = random_bytes(rng);
        let b_bytes: [u8; 512] = random_bytes(rng);
        let a_words: [u64; 64] = bytemuck::cast(a_bytes);
        let b_words: [u64; 64] = bytemuck::cast(b_bytes);
        let word_count = rng.usize(..=64);

        let expected = (0..8 * word_count)
            .filter(|&position| a_bytes[position] != b_bytes[position])
            .count();
        let actual = dispatch!(isa, |kernels| {
            kernels.differing_bytes(&a_words[..word_count], &b_words[..word_count])
        });
        assert_eq!(actual as usize, expected, "{isa:?}");
    });
}

#[test]
fn labels_are_marked_as_in_scalar_code() {
    for_each_case(|isa, rng| {
        let labels = random_bytes(rng);
        let actual = dispatch!(isa, |kernels| kernels.equal_labels(&labels, 128));
        assert_eq!(actual, Scalar.equal_labels(&labels, 128), "{isa:?}");
    });
}

#[test]
fn equal_slots_are_marked_and_selected() {
    for_each_case(|isa, rng| {
        let slots: [u32; 16] = array::from_fn(|_| rng.u32(..));
        // With a mask of two bits, about a quarter of the slots are equal to the first.
        let mask = 0b11 << 30;
        let value = slots[0] & mask;
        let marks = dispatch!(isa, |kernels| kernels.equal_slots(&slots, mask, value));
        assert_eq!(marks, Scalar.equal_slots(&slots, mask, value), "{isa:?}");

        let position = rng.u32(..20);
        let mut changed = [slots; 2];
        Scalar.set_slot(&mut changed[0], position, value);
        dispatch!(isa, |kernels| kernels.set_slot(
            &mut changed[1],
            position,
            value
        ));
        assert_eq!(changed[0], changed[1], "{isa:?}");

        let mut expected = slots.to_vec();
        expected.retain(|slot| slot & mask == value);
        let selected = dispatch!(isa, |kernels| kernels.select_slots(&slots, marks));
        assert_eq!(selected[..expected.len()], expected, "{isa:?}");
    });
}

#[test]
fn least_ranks_are_as_in_scalar_code() {
    let mut table_rng = Rng::with_seed(1);
    let table = RankTable::new(array::from_fn(|_| array::from_fn(|_| table_rng.u16(..))));
    for_each_case(|isa, rng| {
        let most_hashes = *rng.choice(&[40, 600]).unwrap();
        let hash_count = rng.usize(..most_hashes);
        let hashes: Vec<u64> = (0..hash_count).map(|_| rng.u64(..)).collect();
        let expected = Scalar.least_ranks(&table, &hashes, |_| {});
        let actual = dispatch!(isa, |kernels| kernels.least_ranks(&table, &hashes, |_| {}));
        assert_eq!(actual, expected, "{isa:?}");

        let lanes = rng.u128(..) & rng.u128(..);
        let actual = dispatch!(isa, |kernels| kernels
            .least_ranks_in(&table, &hashes, lanes));
        for lane in (0..expected.len()).filter(|lane| lanes >> lane & 1 != 0) {
            assert_eq!(actual[lane], expected[lane], "{isa:?}");
        }
    });
}
