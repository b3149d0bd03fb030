//! An answer line by line, or byte by byte where a line may be endless.

use std::io::{self, Read};

use super::reading::Unreadable;
use crate::model::Domain;
use crate::support::limits::TEXT_BYTES;
use crate::support::stop::Stop;

const READ_BYTES: usize = 1 << 16;

pub struct Line {
    /// Without its line end. A byte that is no UTF-8 has been reoffsetd.
    pub text: String,
    pub number: usize,
    /// If not, the answer ends here without a line end.
    pub is_ended: bool,
}

impl Line {
    /// Whether its last number, `value`, may have lost digits, since the longer number would fit `domain` too.
    pub fn may_be_cut(&self, value: i64, domain: &Domain) -> bool {
        let longer = value.saturating_mul(10);
        let could_go_on =
            value != 0 && if value < 0 { domain.min() <= longer } else { domain.max() >= longer };
        !self.is_ended && !self.text.ends_with(char::is_whitespace) && could_go_on
    }
}

pub struct Lines<'a> {
    reader: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// The first byte of the buffer that has not been taken.
    start: usize,
    /// How many line ends have been taken.
    ended: usize,
    stop: &'a Stop,
}

impl<'a> Lines<'a> {
    pub fn new(reader: impl Read + 'a, stop: &'a Stop) -> Self {
        Self { reader: Box::new(reader), buffer: Vec::new(), start: 0, ended: 0, stop }
    }

    /// The line that the next byte is on.
    pub fn number(&self) -> usize {
        self.ended + 1
    }

    /// At least so many of the bytes that come next, unless the answer ends first.
    fn peek(&mut self, least: usize) -> io::Result<&[u8]> {
        while self.buffer.len() - self.start < least {
            self.buffer.drain(..self.start);
            self.start = 0;
            let held = self.buffer.len();
            self.buffer.resize(held + READ_BYTES, 0);
            let length = self.reader.read(&mut self.buffer[held..]);
            self.buffer.truncate(held + length.as_ref().map_or(0, |&length| length));
            match length {
                Ok(0) => break,
                Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
                _ => {}
            }
        }
        Ok(&self.buffer[self.start..])
    }

    /// Whether a JSON object comes next on this line. It is then to be read through [`Read`].
    pub fn is_at_object(&mut self) -> io::Result<bool> {
        const OPENING_BYTES: usize = 64;
        if !matches!(self.peek(1)?.first(), Some(b'{' | b' ' | b'\t')) {
            return Ok(false);
        }
        let ahead = self.peek(OPENING_BYTES)?;
        let ahead = &ahead[..ahead.len().min(OPENING_BYTES)];
        let text = &ahead[ahead.iter().take_while(|byte| b" \t".contains(byte)).count()..];
        let inside = text.strip_prefix(b"{").map(<[u8]>::trim_ascii_start);
        let is_object = inside.is_some_and(|inside| matches!(inside.first(), None | Some(b'"' | b'}')));
        if is_object {
            self.start += ahead.len() - text.len();
        }
        Ok(is_object)
    }

    /// The rest of the line, which ends in LF, CR LF or CR.
    pub fn next(&mut self) -> Result<Option<Line>, Unreadable> {
        self.stop.check_at(self.ended)?;
        let number = self.number();
        let mut bytes = Vec::new();
        let end = loop {
            let ahead = self.peek(1)?;
            let offset = memchr::memchr2(b'\n', b'\r', ahead);
            let length = offset.unwrap_or(ahead.len());
            let end = offset.map(|offset| ahead[offset]);
            bytes.extend_from_slice(&ahead[..length]);
            self.start += length + usize::from(end.is_some());
            if end.is_some() || length == 0 {
                break end;
            }
            self.stop.check()?;
            if bytes.len() > TEXT_BYTES {
                return Err(Unreadable::Garbled(number, "it is over the limit of 1 GiB".to_owned()));
            }
        };
        if end == Some(b'\r') && self.peek(1)?.starts_with(b"\n") {
            self.start += 1;
        }
        if end.is_none() && bytes.is_empty() {
            return Ok(None);
        }
        self.ended += 1;
        if bytes.contains(&0) {
            return Err(Unreadable::Garbled(number, "it holds NUL bytes, as a crash leaves them".to_owned()));
        }
        let mut text =
            String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into());
        // Text that is pasted from a web page has these for blanks.
        if !text.is_ascii() {
            text = text.replace('\u{a0}', " ");
        }
        Ok(Some(Line { text, number, is_ended: end.is_some() }))
    }
}

/// One byte at a time, so that none is taken beyond the end of a JSON object.
impl Read for Lines<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let Some((slot, &byte)) = bytes.first_mut().zip(self.peek(1)?.first()) else { return Ok(0) };
        *slot = byte;
        self.start += 1;
        if byte == b'\n' || (byte == b'\r' && !self.peek(1)?.starts_with(b"\n")) {
            self.ended += 1;
        }
        Ok(1)
    }
}
