//! Cuts a long section into pieces that can be parsed side by side.
//!
//! A cut is only a guess at where a statement starts. It was right if the pieces before it hold whole statements.

use super::Span;

/// The pieces from `start` up to the next section marker, each of at least `bytes` but the last.
pub fn cut(text: &str, start: usize, bytes: usize) -> Vec<Span> {
    let end = section_end(text, start);
    let mut pieces = Vec::new();
    let mut from = start;
    while from < end {
        let to = statement_start(&text.as_bytes()[..end], from + bytes).unwrap_or(end);
        pieces.push(Span::new(from, to));
        from = to;
    }
    pieces
}

fn section_end(text: &str, start: usize) -> usize {
    let bytes = text.as_bytes();
    let mut at = start;
    while let Some(distance) = memchr::memchr2(b'*', b'#', &bytes[at..]) {
        at += distance;
        if bytes[at] == b'*' {
            return at;
        }
        at += memchr::memchr(b'\n', &bytes[at..]).unwrap_or(bytes.len() - at);
    }
    bytes.len()
}

/// The first line after `from` that starts with a letter, and follows no line that is plainly unfinished.
fn statement_start(bytes: &[u8], from: usize) -> Option<usize> {
    let mut lines = bytes.get(from..)?.split_inclusive(|&byte| byte == b'\n');
    let mut at = from + lines.next()?.len();
    let mut follows_whole = false;
    for line in lines {
        let code = line[..memchr::memchr(b'#', line).unwrap_or(line.len())].trim_ascii();
        if follows_whole && code.first().is_some_and(u8::is_ascii_alphabetic) {
            return Some(at);
        }
        if let Some(last) = code.last() {
            follows_whole = !b",([{=".contains(last);
        }
        at += line.len();
    }
    None
}
