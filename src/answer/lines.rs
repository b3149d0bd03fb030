//! An answer line by line, with a look ahead.

use std::collections::VecDeque;
use std::io::{self, BufRead, Chain, Cursor, Read};

use super::reading::Unreadable;
use crate::limits::TEXT_BYTES;
use crate::model::Domain;
use crate::stop::Stop;

pub struct Line {
    /// Without its line end. A byte that is no UTF-8 has been replaced.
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

    /// Whether it is mostly numbers, so that it may be a damaged row of values.
    pub fn resembles_row(&self) -> bool {
        let words = || {
            self.text.split(|c: char| c.is_whitespace() || ",;\"".contains(c)).filter(|word| !word.is_empty())
        };
        let is_number = |word: &str| word.parse::<f64>().is_ok_and(f64::is_finite);
        let numbers = words().filter(|word| is_number(word)).count();
        2 * numbers + usize::from(words().next().is_some_and(is_number)) > words().count()
    }
}

/// Bytes that were put back, and then the rest.
type Reader<'a> = Chain<Cursor<Vec<u8>>, Box<dyn BufRead + 'a>>;

fn with_nothing_put_back<'a>(rest: impl BufRead + 'a) -> Reader<'a> {
    Cursor::default().chain(Box::new(rest))
}

pub struct Lines<'a> {
    reader: Reader<'a>,
    ahead: VecDeque<Line>,
    count: usize,
    stop: &'a Stop,
}

impl<'a> Lines<'a> {
    pub fn new(reader: impl BufRead + 'a, stop: &'a Stop) -> Self {
        Self { reader: with_nothing_put_back(reader), ahead: VecDeque::new(), count: 0, stop }
    }

    pub fn next(&mut self) -> Result<Option<Line>, Unreadable> {
        self.ahead.pop_front().map_or_else(|| self.read(), |line| Ok(Some(line)))
    }

    /// The line that follows so many more, without taking any.
    pub fn peek(&mut self, skipped: usize) -> Result<Option<&Line>, Unreadable> {
        while self.ahead.len() <= skipped {
            let Some(line) = self.read()? else { return Ok(None) };
            self.ahead.push_back(line);
        }
        Ok(self.ahead.get(skipped))
    }

    /// Whether the first line that has not been looked at opens a JSON object. That line may be endless.
    pub fn is_at_object(&mut self) -> io::Result<bool> {
        const OPENING_BYTES: usize = 64;
        let buffered = self.reader.fill_buf()?;
        // A read may be as short as one byte.
        if buffered.len() < OPENING_BYTES && buffered.trim_ascii_start().starts_with(b"{") {
            let mut opening = Vec::new();
            self.reader.by_ref().take(OPENING_BYTES as u64).read_to_end(&mut opening)?;
            let (earlier, rest) =
                std::mem::replace(&mut self.reader, with_nothing_put_back(io::empty())).into_inner();
            opening.extend(&earlier.get_ref()[earlier.position() as usize..]);
            self.reader = Cursor::new(opening).chain(rest);
        }
        let start = self.reader.fill_buf()?;
        let start = &start[start.iter().take_while(|byte| b" \t".contains(byte)).count()..];
        let inside = start.strip_prefix(b"{").map(<[u8]>::trim_ascii_start);
        // The first key as we write them, and once they are sorted or reversed.
        let keys: [&[u8]; 4] = [b"\"solutions\"", b"\"complete\"", b"\"best\"", b"\"undecided\""];
        Ok(inside.is_some_and(|inside| inside.is_empty() || keys.iter().any(|key| inside.starts_with(key))))
    }

    /// The bytes after the lines that have been looked at, which are dropped. Also the number of those lines.
    pub fn bytes(&mut self) -> (&mut dyn Read, usize) {
        self.ahead.clear();
        (&mut self.reader, self.count)
    }

    /// A line ends in LF, CR LF or CR.
    fn read(&mut self) -> Result<Option<Line>, Unreadable> {
        self.stop.check_at(self.count)?;
        let mut bytes = Vec::new();
        let end = loop {
            let buffer = self.reader.fill_buf()?;
            let place = memchr::memchr2(b'\n', b'\r', buffer);
            let (length, end) = (place.unwrap_or(buffer.len()), place.map(|place| buffer[place]));
            bytes.extend_from_slice(&buffer[..length]);
            self.reader.consume(length + usize::from(end.is_some()));
            if end.is_some() || length == 0 {
                break end;
            }
            self.stop.check()?;
            if bytes.len() > TEXT_BYTES {
                return Err(Unreadable::Garbled(self.count + 1, "it is over the limit of 1 GiB".to_owned()));
            }
        };
        if end == Some(b'\r') && self.reader.fill_buf()?.starts_with(b"\n") {
            self.reader.consume(1);
        }
        if end.is_none() && bytes.is_empty() {
            return Ok(None);
        }
        self.count += 1;
        let mut text =
            String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into());
        // Joined files keep their byte-order marks, and DOS ends one with Ctrl-Z.
        if !text.is_ascii() || text.ends_with('\x1a') {
            text = text.replace(['\u{feff}', '\x1a'], "").replace('\u{a0}', " ");
        }
        Ok(Some(Line { text, number: self.count, is_ended: end.is_some() }))
    }
}
