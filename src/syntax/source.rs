//! A model's text, and places in it.

use std::sync::OnceLock;

use crate::support::digest::sha256;

/// A range of bytes in a [`Source`]. The limit on text size keeps offsets within 32 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    pub fn start(self) -> usize {
        self.start as usize
    }

    pub fn end(self) -> usize {
        self.end as usize
    }
}

/// Decoded text whose only line end is `\n` and whose only blanks are space and tab. A CR is left only in a comment.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    line_starts: OnceLock<Vec<u32>>,
    /// Of the text as it came, with its own blanks and line ends.
    digest: OnceLock<String>,
}

impl Source {
    /// `bytes` are UTF-8, except perhaps in comments.
    pub fn new(name: &str, bytes: Vec<u8>) -> Self {
        // A name goes into comments and messages, where a line break would end its quotation.
        let name = name.chars().map(|c| if breaks_line(c) { '?' } else { c }).collect();
        let line_starts = OnceLock::new();
        if is_plain_ascii(&bytes) {
            let text = String::from_utf8(bytes).expect("ASCII is UTF-8");
            return Self { name, text, line_starts, digest: OnceLock::new() };
        }
        let text = with_plain_blanks(&String::from_utf8_lossy(&bytes));
        Self { name, text, line_starts, digest: sha256(&bytes).into() }
    }

    pub fn with_digest(self, digest: Option<String>) -> Self {
        Self { digest: digest.map_or(self.digest, OnceLock::from), ..self }
    }

    /// Turns the text at `span` into blanks. Every other byte keeps its line and its offset.
    pub fn erase(&mut self, span: Span) {
        let blanks: String =
            self.slice(span).bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect();
        self.text.replace_range(span.start()..span.end(), &blanks);
        self.digest = OnceLock::new();
    }

    pub fn digest(&self) -> &str {
        self.digest.get_or_init(|| sha256(&self.text))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The last part of the name, in ASCII, so that a stored encoding does not depend on where it was made.
    pub fn plain_file_name(&self) -> String {
        let name = self.name.rsplit(std::path::is_separator).next().unwrap_or_default();
        name.chars().map(|c| if c.is_ascii() { c } else { '?' }).collect()
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn slice(&self, span: Span) -> &str {
        &self.text[span.start()..span.end()]
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> usize {
        let starts = self.line_starts.get_or_init(|| {
            memchr::memchr_iter(b'\n', self.text.as_bytes()).map(|end| end as u32 + 1).collect()
        });
        1 + starts.partition_point(|&start| start <= span.start)
    }

    /// Appends the statement at `span` on one line, without comments, cut after `most` bytes.
    pub fn quote_into(&self, span: Span, most: usize, out: &mut Vec<u8>) {
        let bytes = self.slice(span).as_bytes();
        if bytes.len() <= most && memchr::memchr2(b'\n', b'\t', bytes).is_none() {
            return out.extend_from_slice(bytes);
        }
        let start = out.len();
        let mut in_comment = false;
        let mut blank = false;
        for &byte in bytes {
            in_comment = byte == b'#' || (in_comment && byte != b'\n');
            if in_comment || byte.is_ascii_whitespace() {
                blank = true;
                continue;
            }
            if out.len() - start >= most {
                out.extend_from_slice(b"...");
                return;
            }
            if blank && !matches!(byte, b',' | b')' | b'}') {
                out.push(b' ');
            }
            blank = false;
            out.push(byte);
        }
    }

    /// The statement at `span`, fit for a one-line message.
    pub fn quote(&self, span: Span) -> String {
        let mut bytes = Vec::new();
        self.quote_into(span, 120, &mut bytes);
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

fn breaks_line(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}' | '\u{2029}')
}

fn is_plain_ascii(bytes: &[u8]) -> bool {
    // No early exit, so that the scan is vectorised.
    let odd = |byte: u8| byte >= 0x80 || (0x0b..=0x0d).contains(&byte);
    !bytes.iter().fold(false, |found, &byte| found | odd(byte))
}

/// CR is a line end only in a text without line feeds. Elsewhere it is a blank, as it is to Minion.
fn with_plain_blanks(text: &str) -> String {
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive(line_end) {
        let content = line.trim_end_matches(['\n', '\r']);
        if is_plain_ascii(content.as_bytes()) {
            plain.push_str(content);
        } else {
            let comment = content.find('#').unwrap_or(content.len());
            plain.extend(content.char_indices().map(|(offset, c)| match c {
                '\r' if offset > comment => c,
                '\t' => c,
                '\u{200b}' | '\u{2060}' => ' ',
                _ if c.is_whitespace() => ' ',
                _ => c,
            }));
        }
        plain.extend(line.ends_with(line_end).then_some('\n'));
    }
    plain
}
