//! `\uXXXX` escapes, which some writers use for every character outside ASCII.

/// Each hexadecimal digit's value, and all ones for other bytes.
static HEX: [u32; 256] = {
    let mut table = [u32::MAX; 256];
    let mut value = 0;
    while value < 16 {
        table[b"0123456789abcdef"[value] as usize] = value as u32;
        table[b"0123456789ABCDEF"[value] as usize] = value as u32;
        value += 1;
    }
    table
};

#[inline(always)]
fn code_unit(json: &[u8]) -> Option<u32> {
    let [b'\\', b'u', a, b, c, d, ..] = *json else {
        return None;
    };
    let unit = [a, b, c, d]
        .iter()
        .fold(0, |unit, &digit| unit << 4 | HEX[usize::from(digit)]);
    (unit <= 0xFFFF).then_some(unit)
}

/// Decodes the run of escapes that `json` starts with, and returns its length.
#[inline(always)]
pub(super) fn unicode_escapes(json: &[u8], text: &mut Vec<u8>) -> usize {
    let mut read = 0;
    while let Some(mut code) = code_unit(&json[read..]) {
        read += 6;
        if (0xD800..0xDC00).contains(&code)
            && let Some(low @ 0xDC00..0xE000) = code_unit(&json[read..])
        {
            code = 0x10000 + ((code - 0xD800) << 10 | (low - 0xDC00));
            read += 6;
        }
        let mut bytes = [0; 4];
        let len = char::from_u32(code)
            .unwrap_or(char::REPLACEMENT_CHARACTER)
            .encode_utf8(&mut bytes)
            .len();
        text.extend_from_slice(&bytes);
        text.truncate(text.len() - 4 + len);
        if json.get(read) == Some(&b' ') {
            text.push(b' ');
            read += 1;
        }
    }
    read
}
