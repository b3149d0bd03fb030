//! Bytes as people save them (gzip, UTF-16, code pages) to text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::GzDecoder;

use super::Source;
use crate::limits::TEXT_BYTES;

/// A gzip file that unzips to more than this is measured before it is held in memory.
const UNMEASURED_BYTES: usize = 16 << 20;

pub fn read_file(path: &Path) -> io::Result<Source> {
    let file = File::open(path)?;
    within_limit(file.metadata()?.len())?;
    read_stream(&path.to_string_lossy(), file)
}

pub fn read_stream(name: &str, reader: impl Read) -> io::Result<Source> {
    let mut bytes = read_up_to(reader, TEXT_BYTES)?;
    within_limit(bytes.len() as u64)?;
    if bytes.starts_with(&[0x1f, 0x8b]) {
        bytes = unzip(&bytes)?;
    }
    let text = to_text(bytes);
    within_limit(text.len() as u64)?;
    Ok(Source::new(name, text))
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
struct Members<'a>(GzDecoder<&'a [u8]>);

impl Read for Members<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (length, rest) = (self.0.read(buffer)?, *self.0.get_ref());
            if length > 0 || buffer.is_empty() || rest.iter().all(|&byte| byte == 0) {
                return Ok(length);
            }
            self.0 = GzDecoder::new(rest);
        }
    }
}

fn unzip(zipped: &[u8]) -> io::Result<Vec<u8>> {
    let damaged = |error| io::Error::new(io::ErrorKind::InvalidData, format!("damaged gzip data: {error}"));
    let open = || Members(GzDecoder::new(zipped));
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
    // A model starts with ASCII, so zero bytes give away a wide encoding that has no byte-order mark.
    match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => with(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => with(UTF_16BE),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| mixed_text(error.as_bytes())),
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
