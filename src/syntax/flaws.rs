//! Finds what pest must not meet: nesting beyond the limit, since it recurses, and bytes that make a text ambiguous.

use super::{Fault, Span};
use crate::support::limits::NESTING;

/// How much of a text may be parsed.
pub struct Readable {
    /// Just past `**EOF**`, or past the first bracket that nests too deeply.
    pub end: usize,
    pub is_too_deep: bool,
}

const EOF: &[u8] = b"**EOF**";
/// The brackets in a block of this many bytes are counted all at once, where their order cannot matter.
const BLOCK_BYTES: usize = 64;

/// Fails at a NUL, or at a lone CR with text after it in a comment.
pub fn readable(text: &str) -> Result<Readable, Fault> {
    let bytes = text.as_bytes();
    // Of round brackets, and of square ones.
    let mut depths = [0_usize; 2];
    let mut at = 0;
    while at < bytes.len() {
        if let Some(after) = bytes[at..].first_chunk().and_then(|block| depths_after(block, depths)) {
            depths = after;
            at += BLOCK_BYTES;
            continue;
        }
        let block_end = bytes.len().min(at + BLOCK_BYTES);
        while at < block_end {
            match bytes[at] {
                b'#' => at = comment_end(bytes, at)? - 1,
                b'\0' => return Err(nul(at)),
                b'(' => depths[0] += 1,
                b'[' => depths[1] += 1,
                b')' => depths[0] = depths[0].saturating_sub(1),
                b']' => depths[1] = depths[1].saturating_sub(1),
                b'*' if bytes[at..].starts_with(EOF) => {
                    return Ok(Readable { end: at + EOF.len(), is_too_deep: false });
                }
                _ => {}
            }
            at += 1;
            // The innermost constraint has brackets of its own, and so has the innermost cell.
            if depths[0].max(depths[1]) > NESTING + 1 {
                return Ok(Readable { end: at, is_too_deep: true });
            }
        }
    }
    Ok(Readable { end: bytes.len(), is_too_deep: false })
}

/// `None` if the block must be read byte by byte. A bracket that closes nothing may make a depth too small by less than
/// a block, but the parser stops at that bracket.
fn depths_after(block: &[u8; BLOCK_BYTES], depths: [usize; 2]) -> Option<[usize; 2]> {
    let count = |wanted: u8| usize::from(block.iter().map(|&byte| u8::from(byte == wanted)).sum::<u8>());
    let is_special =
        block.iter().fold(false, |found, &byte| found | (byte == b'#') | (byte == b'*') | (byte == 0));
    let peaks = [depths[0] + count(b'('), depths[1] + count(b'[')];
    (!is_special && peaks[0].max(peaks[1]) <= NESTING)
        .then(|| [peaks[0].saturating_sub(count(b')')), peaks[1].saturating_sub(count(b']'))])
}

fn comment_end(bytes: &[u8], start: usize) -> Result<usize, Fault> {
    let end = memchr::memchr(b'\n', &bytes[start..]).map_or(bytes.len(), |length| start + length);
    let comment = bytes[start..end].trim_ascii_end();
    if let Some(offset) = memchr::memchr(b'\0', comment) {
        return Err(nul(start + offset));
    }
    let Some(at) = memchr::memchr(b'\r', comment).map(|offset| start + offset) else { return Ok(end) };
    Err(Fault::new(Span::new(at, at + 1), "this comment has text after a lone carriage return").help(
        "an editor may show that text as a line of its own, but only a line feed ends a comment; save the file with one \
         kind of line end"
            .to_owned(),
    ))
}

fn nul(at: usize) -> Fault {
    Fault::new(Span::new(at, at + 1), "there is a NUL byte here").help(
        "the file may be UTF-16 without a byte-order mark, UTF-32, or damaged; save it as UTF-8".to_owned(),
    )
}
