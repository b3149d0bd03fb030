//! Bytes as people save them (gzip, UTF-16, code pages) to text.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::GzDecoder;

use super::Source;
use crate::limits::TEXT_BYTES;

/// A gzip file that unzips to more than this is measured before it is held in memory.
const UNMEASURED_BYTES: usize = 16 << 20;
const GZIP_START: &[u8] = &[0x1f, 0x8b];

pub fn read_file(path: &Path) -> io::Result<Source> {
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    within_limit(length)?;
    let mut bytes = Vec::with_capacity(length as usize + 1);
    file.take(TEXT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    decode(&path.to_string_lossy(), bytes)
}

pub fn read_stream(name: &str, reader: impl Read) -> io::Result<Source> {
    decode(name, read_up_to(reader, TEXT_BYTES)?)
}

fn decode(name: &str, mut bytes: Vec<u8>) -> io::Result<Source> {
    within_limit(bytes.len() as u64)?;
    if bytes.starts_with(GZIP_START) {
        bytes = unzip(&bytes)?;
    }
    let text = to_text(bytes);
    within_limit(text.len() as u64)?;
    Ok(Source::new(name, text))
}

/// The same decoding for a text of any length, as UTF-8. A legacy code page is left as it is.
pub fn text_stream<'a>(reader: impl Read + 'a) -> io::Result<impl BufRead + 'a> {
    /// Enough to tell the encodings apart.
    const START: usize = 7;
    fn with_start<'a>(mut reader: impl Read + 'a) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
        let start = read_up_to(&mut reader, START)?;
        Ok((start.clone(), Box::new(io::Cursor::new(start).chain(reader))))
    }
    let (mut start, mut bytes) = with_start(reader)?;
    if start.starts_with(GZIP_START) {
        (start, bytes) = with_start(Members::new(BufReader::new(bytes)))?;
    }
    let text: Box<dyn Read> = match wide_encoding(&start) {
        Some(Wide::Utf32(_)) => Box::new(io::Cursor::new(to_text(read_up_to(bytes, TEXT_BYTES)?))),
        wide => {
            let encoding = wide.map(|wide| if wide == Wide::Utf16(true) { UTF_16LE } else { UTF_16BE });
            Box::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(encoding)
                    .utf8_passthru(true)
                    .strip_bom(true)
                    .build(bytes),
            )
        }
    };
    Ok(BufReader::with_capacity(1 << 16, text))
}

/// Reads one byte more than `most` if there is one, so that the caller can tell.
fn read_up_to(reader: impl Read, most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(most as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn within_limit(length: u64) -> io::Result<()> {
    if length > TEXT_BYTES as u64 {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, "the text is over the limit of 1 GiB"));
    }
    Ok(())
}

/// The members of a gzip file, one after the other. Zeros after the last are padding, as from a tape or a block device.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Members<R> {
    fn new(zipped: R) -> Self {
        Self(Some(GzDecoder::new(zipped)))
    }
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let mut rest = self.0.take().expect("it has just been read").into_inner();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            self.0 = (!rest.fill_buf()?.is_empty()).then(|| GzDecoder::new(rest));
        }
        Ok(0)
    }
}

fn unzip(zipped: &[u8]) -> io::Result<Vec<u8>> {
    let damaged = |error| io::Error::new(io::ErrorKind::InvalidData, format!("damaged gzip data: {error}"));
    let open = || Members::new(zipped);
    let start = read_up_to(open(), UNMEASURED_BYTES).map_err(damaged)?;
    if start.len() <= UNMEASURED_BYTES {
        return Ok(start);
    }
    let length = io::copy(&mut open().take(TEXT_BYTES as u64 + 1), &mut io::sink()).map_err(damaged)?;
    within_limit(length)?;
    read_up_to(open(), TEXT_BYTES).map_err(damaged)
}

fn to_text(bytes: Vec<u8>) -> String {
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter().map(|&chunk| unit(chunk));
        units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let with = |encoding: &'static Encoding| encoding.decode_with_bom_removal(&bytes).0.into_owned();
    match wide_encoding(&bytes) {
        Some(Wide::Utf32(is_little)) => {
            utf32(if is_little { u32::from_le_bytes } else { u32::from_be_bytes })
        }
        Some(Wide::Utf16(is_little)) => with(if is_little { UTF_16LE } else { UTF_16BE }),
        None => String::from_utf8(bytes).unwrap_or_else(|error| mixed_text(error.as_bytes())),
    }
}

/// Each with whether it is little-endian.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wide {
    Utf16(bool),
    Utf32(bool),
}

/// A text starts with ASCII, so zero bytes give away a wide encoding that has no byte-order mark. Only in a comment
/// can the second character be any other, and so one stray zero is not taken for UTF-16.
fn wide_encoding(start: &[u8]) -> Option<Wide> {
    match start {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, _, _, _, 0, ..] => Some(Wide::Utf32(true)),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, 0, ..] => Some(Wide::Utf32(false)),
        [0xff, 0xfe, ..] | [b'#', 0, ..] | [1..=255, 0, _, 0, ..] => Some(Wide::Utf16(true)),
        [0xfe, 0xff, ..] | [0, b'#', ..] | [0, 1..=255, 0, ..] => Some(Wide::Utf16(false)),
        _ => None,
    }
}

/// Keeps what is UTF-8 and reads the rest as Windows-1252. Only comments can hold such bytes, so a
/// wrong guess at the code page changes no meaning.
fn mixed_text(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}
