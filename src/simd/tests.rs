//! Every instruction set of this processor against the scalar definitions.

use fastrand::Rng;

use super::*;

fn for_each_case(check: impl Fn(Isa, &mut Rng)) {
    for isa in Isa::available() {
        for seed in 0..1500 {
            check(isa, &mut Rng::with_seed(seed));
        }
    }
}

/// Pieces repeated at random, so that runs of every length cross every block edge.
fn text_of(pieces: &[&str], rng: &mut Rng) -> Vec<u8> {
    let longest = rng.choice([1, 1, 3, 20, 1500]).unwrap();
    let count = rng.usize(..if longest > 100 { 6 } else { 700 / longest });
    let runs = (0..count).map(|_| rng.choice(pieces).unwrap().repeat(rng.usize(1..=longest)));
    runs.collect::<String>().into_bytes()
}

#[test]
fn tokens() {
    let pieces = [
        "a", "Z", "z", "A", "0", "9", " ", "\n", "\x0B", "@", "[", "`", "{", "\x10", "\0",
    ];
    for_each_case(|isa, rng| {
        let text = text_of(&pieces, rng);
        for split in [Split::Words, Split::Whitespace] {
            let (mut expected, mut actual) = (vec![7], vec![7]);
            Scalar.ascii_tokens(&text, split, &mut expected);
            dispatch!(isa, |k| k.ascii_tokens(&text, split, &mut actual));
            assert_eq!(
                actual,
                expected,
                "{isa:?} {split:?} {}",
                text.escape_ascii()
            );
        }
    });
}

#[test]
fn escapes_and_ascii_prefix() {
    for_each_case(|isa, rng| {
        let mut json = text_of(&["a", "n", "\\n", "\\\\", "\\\"", "\\/", "\\t"], rng);
        json.extend(
            text_of(&["\"", "\\", "\\u", "\\é", "é", "b"], rng)
                .iter()
                .take(rng.usize(..90)),
        );
        let (mut expected, mut actual) = (vec![7], vec![7]);
        let read = dispatch!(isa, |k| k.unescape(&json, &mut actual));
        assert_eq!(
            (read, actual),
            (Scalar.unescape(&json, &mut expected), expected),
            "{isa:?}"
        );
        let ascii = json.iter().take_while(|byte| byte.is_ascii()).count();
        assert_eq!(dispatch!(isa, |k| k.ascii_prefix(&json)), ascii);
    });
}

#[test]
fn comparisons() {
    for_each_case(|isa, rng| {
        let bytes: [[u8; 512]; 2] = [(); 2].map(|()| [(); 512].map(|()| rng.u8(..3) * 64));
        let len = rng.usize(..=64);
        let [a, b] = bytemuck::cast::<_, [[u64; 64]; 2]>(bytes);
        let differing = (0..8 * len).filter(|&i| bytes[0][i] != bytes[1][i]).count();
        assert_eq!(
            dispatch!(isa, |k| k.differing_bytes(&a[..len], &b[..len])),
            differing as u32
        );

        let labels = bytes[0].first_chunk().unwrap();
        assert_eq!(
            dispatch!(isa, |k| k.equal_labels(labels, 128)),
            Scalar.equal_labels(labels, 128)
        );

        let slots = [(); 16].map(|()| rng.u32(..));
        let (mask, value) = (3 << 30, slots[0] & 3 << 30);
        let chosen = dispatch!(isa, |k| k.equal_slots(&slots, mask, value));
        assert_eq!(chosen, Scalar.equal_slots(&slots, mask, value));
        let equal: Vec<u32> = slots
            .into_iter()
            .filter(|slot| slot & mask == value)
            .collect();
        assert_eq!(
            dispatch!(isa, |k| k.select_slots(&slots, chosen))[..equal.len()],
            equal
        );
    });
}

#[test]
fn minima() {
    let mut rng = Rng::with_seed(1);
    let rows = Rows([(); ROWS].map(|()| [(); ROW_LANES].map(|()| rng.u16(..))));
    for_each_case(|isa, rng| {
        let hashes: Vec<u64> = (0..rng.usize(..20)).map(|_| rng.u64(..)).collect();
        let actual = dispatch!(isa, |k| k.row_minima(&rows, &hashes, drop));
        assert_eq!(actual, Scalar.row_minima(&rows, &hashes, drop), "{isa:?}");
    });
}
