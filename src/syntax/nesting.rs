//! Finds nesting beyond the limit before pest, which recurses, can meet it.

use crate::limits::NESTING;

/// The offset just past the first bracket that nests too deeply.
pub fn too_deep(text: &str) -> Option<usize> {
    const MATTERS: [bool; 256] = {
        let mut table = [false; 256];
        let mut bytes: &[u8] = b"#()[]*";
        while let [byte, rest @ ..] = bytes {
            table[*byte as usize] = true;
            bytes = rest;
        }
        table
    };
    let bytes = text.as_bytes();
    let mut round = 0_usize;
    let mut square = 0_usize;
    let mut at = 0;
    // The innermost constraint has brackets of its own, and so has the innermost cell.
    while round.max(square) <= NESTING + 1 {
        at += bytes[at..].iter().position(|&byte| MATTERS[usize::from(byte)])?;
        match bytes[at] {
            b'#' => at += memchr::memchr(b'\n', &bytes[at..])?,
            b'(' => round += 1,
            b'[' => square += 1,
            b')' => round = round.saturating_sub(1),
            b']' => square = square.saturating_sub(1),
            _ if bytes[at..].starts_with(b"**EOF**") => return None,
            _ => {}
        }
        at += 1;
    }
    Some(at)
}
