//! Assertions that say more than `assert!` when they fail.

/// Asserts that `phrase` occurs in `text`.
#[track_caller]
pub fn assert_contains(text: &str, phrase: &str) {
    assert!(text.contains(phrase), "no `{phrase}` in:\n{text}");
}

/// Asserts that `phrase` does not occur in `text`.
#[track_caller]
pub fn assert_lacks(text: &str, phrase: &str) {
    assert!(!text.contains(phrase), "`{phrase}` is in:\n{text}");
}

/// Like `assert_eq!`, for outputs that are too long to print. It shows where they first differ.
#[track_caller]
pub fn assert_same_bytes(actual: impl AsRef<[u8]>, expected: impl AsRef<[u8]>, context: &str) {
    let actual = actual.as_ref();
    let expected = expected.as_ref();
    if actual == expected {
        return;
    }
    let pairs = actual.iter().zip(expected);
    let common_len = pairs.take_while(|(left, right)| left == right).count();
    panic!(
        "{context}: the outputs differ from byte {common_len}\n  actual: {}\nexpected: {}",
        excerpt(&actual[common_len..]),
        excerpt(&expected[common_len..]),
    );
}

/// The first few of `bytes`, in printable form.
fn excerpt(bytes: &[u8]) -> String {
    const MAX_LEN: usize = 200;
    bytes[..bytes.len().min(MAX_LEN)].escape_ascii().to_string()
}
